// The option chain: calls, strike, puts. Only the rows in view exist, and only their quotes are asked for again.

/** @import { Api } from "../types.js" */
/** @import { Options } from "../api.js" */
import { get } from "../api.js";
import { el, fill, offer, select, show } from "../dom.js";
import { classStatus, count, NONE } from "../format.js";
import { Panel } from "../panel.js";
import { adjust, param } from "../place.js";

/** As in pages.css. */
const ROW_PX = 22;
/** So many rows beyond each edge are ready before they are scrolled to. */
const SPARE_ROWS = 12;
const PAGE_ROWS = 1_000;
/** A class has room for this many rows here, and the API pages through any more. */
const MAX_ROWS = 50_000;
const HEADINGS = ["Vol", "Last", "Size", "Bid", "Ask", "Size"];
const CLASSES = ["wide dim", "wide", "dim", "bid", "offer", "dim"];
const CELLS = [...CLASSES, "expiry", "strike", ...CLASSES.slice(2), "wide", "wide dim"];

/**
 * Its volume, its last price, and then its market.
 * @param {Api["ChainSeries"] | null} series
 * @param {"ebbo" | "nbbo"} which
 */
function figures(series, which) {
  if (!series) return HEADINGS.map(() => "");
  const { bid, offer: ask } = series[which];
  const last = series.state === "auction" || series.state === "opening" ? series.state : (series.last ?? NONE);
  return [
    series.volume ? count(series.volume) : NONE,
    last,
    bid ? count(bid.size) : "",
    bid?.price ?? NONE,
    ask?.price ?? NONE,
    ask ? count(ask.size) : "",
  ];
}

export class Chain {
  /** @type {Api["ChainRow"][]} */
  #rows = [];
  #class = "";
  /** The middle of the underlying's market. */
  #spot = Number.NaN;
  /** Each shows the rows whose place is its own, modulo their number. @type {HTMLElement[]} */
  #lines = [];
  #canvas = el("div", { class: "canvas", role: "rowgroup" });
  #expiry = select([], { "aria-label": "Go to an expiry" });
  #which = select(
    [
      ["ebbo", "This exchange (EBBO)"],
      ["nbbo", "National (NBBO)"],
    ],
    { "aria-label": "Whose quotes" },
  );
  #grid;
  #choose;
  #instrument;

  /**
   * @param {AbortSignal} signal
   * @param {() => string | undefined} instrument the one that is chosen
   * @param {(name: string) => void} choose
   */
  constructor(signal, instrument, choose) {
    const titles = [...HEADINGS, "Expiry", "Strike", ...HEADINGS.slice(2), "Last", "Vol"];
    const head = el(
      "div",
      { class: "head", role: "rowgroup" },
      el("div", { class: "sides", "aria-hidden": "true" }, el("b", {}, "Calls"), el("b", {}, "Puts")),
      el(
        "div",
        { class: "line", role: "row" },
        titles.map((title, at) => el("span", { role: "columnheader", class: CELLS[at] }, title)),
      ),
    );
    this.#grid = el(
      "div",
      { class: "grid", role: "grid", tabindex: 0, "aria-label": "Option chain" },
      head,
      this.#canvas,
    );
    this.#choose = choose;
    this.#instrument = instrument;
    this.panel = new Panel("Chain", "chain", this.#grid);
    this.panel.tools.append(this.#expiry, this.#which);
    this.#grid.addEventListener("scroll", () => this.#draw(false), { passive: true });
    this.#grid.addEventListener("click", (event) => this.#click(event));
    this.#grid.addEventListener("keydown", (event) => this.#press(event));
    this.#expiry.addEventListener("change", () => this.#centre(this.#atTheMoney(this.#expiry.value)));
    this.#which.addEventListener("change", () => adjust({ quotes: this.#which.value === "nbbo" ? "nbbo" : null }));
    const resizes = new ResizeObserver(() => this.#draw(true));
    resizes.observe(this.#grid);
    signal.addEventListener("abort", () => resizes.disconnect());
  }

  follow() {
    show(this.#which, param("quotes") === "nbbo" ? "nbbo" : "ebbo");
    this.#draw(true);
  }

  /**
   * @param {string} name the class
   * @param {Options} options
   */
  async load(name, options) {
    const query = { day: param("day"), class: name };
    const offset = name === this.#class ? Math.max(0, this.#first() - SPARE_ROWS) : 0;
    const chain = await get(
      "/api/chain",
      { ...query, offset, limit: Math.min(PAGE_ROWS, this.#lines.length + 2 * SPARE_ROWS) },
      options,
    );
    const total = Math.min(chain.total, MAX_ROWS);
    this.#spot = chain.underlying ? (Number(chain.underlying[0]) + Number(chain.underlying[1])) / 2 : Number.NaN;
    const underlying = chain.underlying && ` ${chain.underlying.join(" / ")}`;
    fill(
      this.panel.note,
      el("b", {}, chain.class),
      underlying,
      " ",
      classStatus(chain.status),
      ` ${count(chain.total)} strikes`,
    );
    if (name === this.#class && total === this.#rows.length) {
      for (const [at, row] of chain.rows.slice(0, total - offset).entries()) this.#rows[offset + at] = row;
      this.panel.empty(!total && "No series is listed in this class.");
      return this.#draw(true);
    }
    // All of it is fetched once, so that no scroll ever meets a blank row.
    const rows = [];
    for (let at = 0; at < total; at += PAGE_ROWS)
      rows.push(...(await get("/api/chain", { ...query, offset: at, limit: PAGE_ROWS }, options)).rows);
    const isNew = name !== this.#class;
    [this.#rows, this.#class] = [rows, name];
    this.#canvas.style.height = `${rows.length * ROW_PX}px`;
    this.#grid.setAttribute("aria-rowcount", String(rows.length + 1));
    offer(this.#expiry, [...new Set(rows.map((row) => row.expiry))]);
    this.panel.empty(!total && "No series is listed in this class.");
    if (isNew) this.#start();
    this.#draw(true);
  }

  #start() {
    const [chosen] = this.#chosen();
    const at = chosen < 0 ? this.#atTheMoney(this.#rows[0]?.expiry) : chosen;
    this.#centre(at);
    const series = this.#rows[at]?.call ?? this.#rows[at]?.put;
    if (series && !this.#instrument()) this.#choose(series.name);
  }

  /** @returns {[at: number, right: "call" | "put"]} */
  #chosen() {
    const name = this.#instrument();
    const at = name ? this.#rows.findIndex((row) => row.call?.name === name || row.put?.name === name) : -1;
    return [at, name && this.#rows[at]?.put?.name === name ? "put" : "call"];
  }

  /** @param {string | undefined} expiry */
  #atTheMoney(expiry) {
    const at = this.#rows.findIndex((row) => row.expiry === expiry && Number(row.strike) >= this.#spot);
    return at < 0 ? this.#rows.findIndex((row) => row.expiry === expiry) : at;
  }

  /** @param {number} at */
  #centre(at) {
    this.#grid.scrollTop = (at + 1.5) * ROW_PX - this.#grid.clientHeight / 2;
  }

  #first() {
    return Math.max(0, Math.floor(this.#grid.scrollTop / ROW_PX) - SPARE_ROWS);
  }

  /** @param {boolean} isWhole whether rows that were in view already may have changed */
  #draw(isWhole) {
    // All is measured before anything is changed, so that the page is laid out once in a frame.
    const [first, top, shown] = [
      this.#first(),
      this.#grid.scrollTop / ROW_PX,
      Math.ceil(this.#grid.clientHeight / ROW_PX),
    ];
    if (this.#lines.length !== shown + 2 * SPARE_ROWS) {
      const line = () =>
        el(
          "div",
          { role: "row" },
          CELLS.map((names) => el("span", { role: "gridcell", class: names }, "")),
        );
      this.#lines = Array.from({ length: shown + 2 * SPARE_ROWS }, line);
      this.#canvas.replaceChildren(...this.#lines);
    }
    for (let at = first; at < first + this.#lines.length; at++) {
      const line = this.#lines[at % this.#lines.length];
      if (line && (isWhole || line.ariaRowIndex !== String(at + 2))) this.#paint(line, at);
    }
    const middle = this.#rows[Math.min(this.#rows.length - 1, Math.floor(top + shown / 2) - 1)];
    if (middle && document.activeElement !== this.#expiry && this.#expiry.value !== middle.expiry)
      this.#expiry.value = middle.expiry;
  }

  /**
   * @param {HTMLElement} line
   * @param {number} at
   */
  #paint(line, at) {
    const [row, name] = [this.#rows[at], this.#instrument()];
    line.hidden = !row;
    line.ariaRowIndex = String(at + 2);
    if (!row) return;
    const which = this.#which.value === "nbbo" ? "nbbo" : "ebbo";
    const [put, before, strike] = [figures(row.put, which), this.#rows[at - 1], Number(row.strike)];
    const texts = [
      ...figures(row.call, which),
      row.root ? `${row.expiry.slice(2)} ${row.root}` : row.expiry,
      row.strike,
      ...put.slice(2),
      put[1],
      put[0],
    ];
    for (const [column, cell] of [...line.children].entries()) {
      const text = /** @type {Text} */ (cell.firstChild);
      if (text.data !== texts[column]) text.data = texts[column] ?? "";
    }
    const states = {
      line: true,
      "new-expiry": before && before.expiry !== row.expiry,
      "call-in": strike < this.#spot,
      "put-in": strike > this.#spot,
      "call-chosen": name && row.call?.name === name,
      "put-chosen": name && row.put?.name === name,
    };
    line.className = Object.entries(states)
      .flatMap(([state, holds]) => (holds ? [state] : []))
      .join(" ");
    line.ariaSelected = String(line.className.includes("chosen"));
    line.style.top = `${at * ROW_PX}px`;
  }

  /** @param {MouseEvent} event */
  #click({ target }) {
    const line = target instanceof Element && this.#canvas.contains(target) ? target.closest(".line") : null;
    const row = this.#rows[Number(line?.ariaRowIndex) - 2];
    const isPut =
      [...(line?.children ?? [])].indexOf(/** @type {Element} */ (target)) >= CELLS.length - HEADINGS.length;
    const series = isPut ? row?.put : row?.call;
    if (series) this.#choose(series.name);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const [from, chosen] = this.#chosen();
    const [page, last] = [Math.floor(this.#grid.clientHeight / ROW_PX) - 3, this.#rows.length - 1];
    const step = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -page,
      PageDown: page,
      Home: -last,
      End: last,
      ArrowLeft: 0,
      ArrowRight: 0,
    }[event.key];
    if (step === undefined || event.altKey) return;
    event.preventDefault();
    const at = Math.max(0, Math.min(last, from + step));
    const right = event.key === "ArrowLeft" ? "call" : event.key === "ArrowRight" ? "put" : chosen;
    const series = this.#rows[at]?.[right] ?? this.#rows[at]?.call ?? this.#rows[at]?.put;
    if (series) this.#choose(series.name);
    this.#grid.scrollTop = Math.min(
      at * ROW_PX,
      Math.max(this.#grid.scrollTop, (at + 3) * ROW_PX - this.#grid.clientHeight),
    );
  }
}
