// A firm's risk settings, how much of each is used, and what blocks it.

/** @import { Api, Page } from "../types.js" */
import { get } from "../api.js";
import { badge, el, fill } from "../dom.js";
import { blocked, count, duration, NONE } from "../format.js";
import { Panel } from "../panel.js";
import { param } from "../place.js";
import { Pager, Table } from "../table.js";

const EVERY_MS = 1_000;

/** @type {Record<string, string>} */
const CONTROLS = {
  "order-limits": "Order Monitor",
  rpm: "Risk Protection Monitor",
  arm: "ARM",
  arm2: "ARM²",
  roq: "Reset on Quote",
  ssp: "Single Side Protection",
};

/** @param {Api["Gauge"]} gauge */
function usage({ used, limit }) {
  if (used === null || !limit) return null;
  const share = el("span", { class: "share" }, `${Math.floor((100 * used) / limit)}%`);
  return [el("meter", { min: 0, max: limit, value: used, low: limit * 0.75, high: limit * 0.9, optimum: 0 }), share];
}

/** @type {Page} */
export function risk({ session, signal }) {
  const table = new Table(
    (/** @type {Api["Gauge"]} */ row) =>
      JSON.stringify([row.control, row.who, row.class, row.market, row.metric, row.measure]),
    [
      [
        "Control",
        (row) => [
          CONTROLS[row.control] ?? row.control,
          el("span", { class: "narrow dim" }, `${row.who} ${row.class ?? ""}`),
        ],
        "wraps",
      ],
      ["Whose", (row) => row.who, "wide"],
      ["Class", (row) => row.class ?? "all", "wide"],
      [
        "Counts",
        (row) => [
          row.measure !== "switch" && row.measure,
          el("span", { class: "dim" }, ` ${row.market ?? (row.metric === row.measure ? "" : (row.metric ?? ""))}`),
        ],
        "wraps",
      ],
      ["Limit", (row) => (row.measure !== "switch" ? count(row.limit) : row.limit ? "on" : "off"), "num"],
      ["Over", (row) => (row.period_ms === null ? NONE : duration(row.period_ms * 1_000)), "num wide"],
      ["Used", (row) => count(row.used), "num"],
      ["", usage, "wide"],
      ["Beyond it", (row) => row.response, "wide dim"],
    ],
  );
  const [blocks, pager] = [el("ul", { class: "alert-list" }), new Pager("offset", 100)];
  const panel = new Panel("Risk settings and usage", "gauges", blocks, table.node);
  panel.tools.append(pager.node);
  fill(panel.note, "The exchange's operators change a setting, or reset a control, at the firm's request.");
  const follow = panel.feed(
    signal,
    async (options) => {
      const found = await get("/api/portal/risk", { day: param("day"), firm: param("firm"), ...pager.query }, options);
      const items = found.blocks.map((block) => el("li", {}, blocked(block), " ", block.meaning));
      fill(blocks, items.length ? items : el("li", {}, badge("good", "Nothing blocks the firm.")));
      table.set(found.gauges);
      pager.set(found.total);
      panel.ready();
    },
    session.live ? EVERY_MS : undefined,
  );
  return { node: panel.node, follow };
}
