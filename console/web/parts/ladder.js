// A book: every order and quote in priority, with the away markets among them, and any auction or routes.

/** @import { Api, Book, Booked, Child, Held } from "../types.js" */
import { badge, el, fill } from "../dom.js";
import { classStatus, clock, contract, count, market } from "../format.js";
import { Panel } from "../panel.js";
import { Pager, Table } from "../table.js";

/** @typedef {{ side: "bid" | "offer", price: string, size: number, isFirst?: boolean } & ({ own: Booked } | { away: string, isIgnored: boolean })} Rung */

/**
 * Best first. At one price, this exchange's interest comes before the away markets.
 * @param {Book} book
 * @param {"bid" | "offer"} side
 */
function rungs(book, side) {
  /** @type {Rung[]} */
  const all = (side === "bid" ? book.bids : book.offers).map((own) => ({ side, price: own.book, size: own.open, own }));
  for (const away of book.away ?? []) {
    const quote = away[side];
    if (quote) all.push({ side, ...quote, away: away.market, isIgnored: away.self_help });
  }
  /** @param {Rung} rung a market order has no figure, and is best */
  const rank = ({ price }) =>
    Number.isNaN(Number(price)) ? -Number.MAX_VALUE : Number(price) * (side === "bid" ? -1 : 1);
  return all.sort((one, other) => rank(one) - rank(other)).map((rung, at) => ({ ...rung, isFirst: !at }));
}

export class Ladder {
  pager = new Pager("depth", 100);
  #summary = el("div", { class: "summary" });
  #extras = el("div");
  #scroller = el("div", { class: "scroller" });
  #name = "";
  #table;
  #held;
  #explain;

  /** @param {(id: string, label?: string) => Child} explain makes a link to a story */
  constructor(explain) {
    /** @param {{ interest: string, id: string | null }} holder a standard quote has no story */
    const who = ({ interest, id }) => (id === null ? `${interest.split("/")[0]} quote` : explain(interest));
    /** @param {Rung} rung */
    const shown = (rung) => {
      if (!("own" in rung)) return rung.isIgnored && badge("warn", "self-help");
      return rung.own.hidden && badge("warn", rung.own.display ? `hidden, shown at ${rung.own.display}` : "hidden");
    };
    this.#table = new Table(
      (/** @type {Rung} */ rung) => `${rung.side} ${"own" in rung ? rung.own.interest : rung.away}`,
      [
        ["Bid", (rung) => rung.side === "bid" && count(rung.size), "num bid"],
        ["Price", (rung) => rung.price, "num price"],
        ["Offer", (rung) => rung.side === "offer" && count(rung.size), "num offer"],
        ["Who", (rung) => ["own" in rung ? who(rung.own) : `${rung.away} (away)`, " ", shown(rung)], "who"],
        ["Tier", (rung) => "own" in rung && rung.own.tier, "wide dim"],
        ["Since", (rung) => "own" in rung && clock(rung.own.since.time), "num wide dim"],
      ],
      (rung) => `${rung.side}-rung${"away" in rung ? " away" : ""}${rung.isFirst ? " best" : ""}`,
    );
    this.#held = new Table(
      (/** @type {Held} */ held) => held.interest,
      [
        ["In the auction", who],
        ["Role", (held) => held.role],
        ["Side", (held) => held.side],
        ["Size", (held) => count(held.open), "num"],
        ["Limit", (held) => held.limit, "num"],
      ],
    );
    this.#explain = explain;
    this.panel = new Panel("Book", "ladder", this.#summary, this.#scroller);
    this.panel.tools.append(this.pager.node);
  }

  /** @param {Api["Ladder"]} ladder */
  set(ladder) {
    const book = /** @type {Book} */ (ladder.book);
    const name = book.series ?? book.strategy ?? "";
    const markets = { EBBO: book.ebbo, NBBO: book.nbbo, Top: book.top, icEBBO: book.icebbo, cNBBO: book.cnbbo };
    const { auction } = book;
    fill(this.panel.note, book.symbol ? contract(book.symbol) : name);
    fill(
      this.#summary,
      Object.entries(markets).map(([label, sides]) => sides && el("span", {}, el("small", {}, label), market(sides))),
      classStatus(book.status),
      book.status === "open" &&
        book.open === false &&
        badge("warn", book.opening_price ? `opening at ${book.opening_price}` : "series shut"),
      book.condition && book.condition !== "regular" && badge("warn", book.condition),
      auction &&
        el(
          "span",
          {},
          badge("note", `${auction.mechanism} to ${auction.side} at ${auction.price}`),
          " ",
          this.#explain(`auction:${auction.id}`),
        ),
    );
    const all = [...rungs(book, "offer").reverse(), ...rungs(book, "bid")];
    this.#table.set(all);
    this.#held.set(auction?.interest ?? []);
    const routes = (book.routes ?? []).map((route) =>
      el(
        "p",
        {},
        this.#explain(route.interest),
        ` has ${count(route.quantity)} routed to ${route.market} at ${route.price}`,
      ),
    );
    fill(
      this.#extras,
      routes,
      !all.length && el("p", { class: "state" }, "Nothing rests here, and no away market quotes it."),
    );
    const parts = [auction && this.#held.node, all.length > 0 && this.#table.node, this.#extras].filter(
      (part) => part instanceof Node,
    );
    if (parts.length !== this.#scroller.children.length || parts.some((part) => !part.parentNode))
      this.#scroller.replaceChildren(...parts);
    this.pager.set(Math.max(ladder.bids, ladder.offers));
    this.panel.ready();
    if (name !== this.#name) this.#centre();
    this.#name = name;
  }

  #centre() {
    const best = [...this.#scroller.querySelectorAll(".best")].at(-1)?.getBoundingClientRect().top ?? 0;
    const { top, height } = this.#scroller.getBoundingClientRect();
    this.#scroller.scrollTop += best - top - height / 2;
  }
}
