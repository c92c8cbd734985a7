// One command and its events. Each order, trade and auction in them leads to its story.

/** @import { Api, Child, Event } from "../types.js" */
import { el, fill } from "../dom.js";
import { clock, count } from "../format.js";
import { Panel } from "../panel.js";

const STAMP = ["seq", "time", "epoch", "event"];
const PARTIES = ["order", "to", "interest", "buy", "sell"];

/**
 * What `beryl explain` calls the thing in a field, if it has a story.
 * @param {string} kind
 * @param {string} key
 * @param {string} value
 */
function subject(kind, key, value) {
  if (key === "trade" ? kind !== "opened" : key === "id" && kind.endsWith("trade")) return value;
  if (key === "id" && kind.startsWith("auction")) return `auction:${value}`;
  // A quote is MPID/INSTRUMENT/SIDE, and an order MPID:ID.
  return PARTIES.includes(key) && value.includes(":") && !/\/(buy|sell)$/.test(value) ? value : undefined;
}

export class Step {
  #command = el("code", { class: "command" });
  #events = el("ol", { class: "events" });
  panel = new Panel("Command", "step", this.#command, this.#events);
  #explain;

  /** @param {(id: string, label?: string) => Child} explain makes a link to a story */
  constructor(explain) {
    this.#explain = explain;
  }

  /** @param {Api["Moment"]} moment */
  set(moment) {
    const more = moment.event_count - moment.events.length;
    fill(this.panel.note, `#${count(moment.seq)} at ${clock(moment.time, 9)}`);
    fill(this.#command, moment.command);
    fill(
      this.#events,
      /** @type {Event[]} */ (moment.events).map((event) => this.#line(event)),
      !moment.event_count && el("li", { class: "dim" }, "It has no events."),
      more > 0 && el("li", { class: "dim" }, `And ${count(more)} more, which beryl replay prints.`),
    );
    this.panel.ready();
  }

  /** @param {Event} event */
  #line(event) {
    const fields = Object.entries(event).filter(([key, value]) => !STAMP.includes(key) && value !== "-");
    const shown = fields.map(([key, value]) => {
      const id = subject(event.event, key, String(value));
      return [" ", el("span", {}, el("small", {}, key), id ? this.#explain(id, String(value)) : String(value))];
    });
    return el("li", {}, el("b", {}, event.event), shown);
  }
}
