// An explanation, in the words of `beryl explain`. Each of its steps leads to its moment.

/** @import { Child, Story as Told } from "../types.js" */
/** @import { Options } from "../api.js" */
import { get } from "../api.js";
import { el, fill, form, input, show } from "../dom.js";
import { Panel } from "../panel.js";
import { go, param } from "../place.js";
import { Pager } from "../table.js";

export class Story {
  #text = el("div", { class: "told" });
  #id = input({ placeholder: "1-7, MPID:ID, auction:3", "aria-label": "Explain", size: 22 });
  #pager = new Pager("steps", 100);
  #shown = "";
  #moment;
  panel = new Panel("Explanation", "story", this.#text);

  /** @param {(seq: number, instrument: string | undefined, label: string) => Child} moment makes a link to one */
  constructor(moment) {
    this.#moment = moment;
    this.panel.tools.append(
      this.#pager.node,
      form(
        () =>
          go({
            explain: this.#id.value.trim(),
            steps: null,
            ...(this.#id.value.trim() && { at: null, from: null, to: null }),
          }),
        {},
        this.#id,
      ),
    );
  }

  /** Where the story that is shown begins. @type {{ at?: number, instrument?: string }} */
  start = {};

  /** @param {Options} options */
  async load(options) {
    const [id, query] = [param("explain"), this.#pager.query];
    const key = `${id} ${query.offset}`;
    show(this.#id, id);
    if (key === this.#shown) return;
    this.#shown = "";
    this.start = {};
    if (!id)
      return this.panel.empty("Click a trade or an order, or drag the cursor onto a trade, to read why it happened.");
    this.panel.loading(`Replaying the day to explain ${id}`);
    const { story, text, steps } = await get("/api/explain", { day: param("day"), id, ...query }, options);
    const told = /** @type {Told} */ (story);
    this.start = { at: told.steps[0]?.seq, instrument: told.series ?? told.strategy ?? undefined };
    const [title, ...parts] = text.trimEnd().split("\n\n");
    fill(
      this.#text,
      el("h3", {}, title),
      parts.map((part) => this.#part(part.split("\n"), this.start.instrument)),
    );
    this.#pager.set(steps);
    this.#shown = key;
    this.panel.ready();
  }

  /**
   * @param {string[]} lines
   * @param {string | undefined} instrument
   */
  #part(lines, instrument) {
    const [, label, seq, command] = /^(seq (\d+) at \S+): (.*)$/.exec(lines[0] ?? "") ?? [];
    const heading = label && el("h4", {}, this.#moment(Number(seq), instrument, label), " ", el("code", {}, command));
    // A table keeps its columns, and a sentence wraps.
    const line = (/** @type {string} */ text) => {
      const own = label ? text.slice(2) : text;
      if (/\S {2}/.test(own)) return el("p", { class: "row" }, own);
      return el("p", { class: own.startsWith(" ") ? "within" : null }, own.trimStart());
    };
    return el("section", {}, heading, lines.slice(label ? 1 : 0).map(line));
  }
}
