// A firm's own trades, and its same-side clearing corrections.

/** @import { Api, Page } from "../types.js" */
import { get, post } from "../api.js";
import { confirm } from "../dialog.js";
import { badge, button, el, field, fill, form, input, select, show } from "../dom.js";
import { clock, count, NONE, shorthand } from "../format.js";
import { Panel } from "../panel.js";
import { go, param } from "../place.js";
import { Older, Table } from "../table.js";

const EVERY_MS = 1_500;

/** @param {Api["Fill"]} row */
const shortId = (row) => row.trade.replace(`${row.time.slice(0, 10)}/`, "");

/** @param {Api["Fill"]} row */
function correct(row) {
  const part = select(row.parts.map((one, at) => [String(at + 1), `Part ${at + 1}: ${count(one.quantity)} contracts`]));
  const number = () => input({ type: "number", min: 1, max: 99_999, placeholder: "None" });
  const [split, giveUp, cmta] = [input({ type: "number", min: 1, placeholder: "All of them" }), number(), number()];
  const [account, position] = [input({ maxlength: 10, placeholder: "None" }), select(["open", "close"])];
  const follow = () => {
    const terms = row.parts[Number(part.value) - 1];
    if (!terms) return;
    [giveUp.value, cmta.value] = [String(terms.give_up ?? ""), String(terms.cmta ?? "")];
    [account.value, position.value] = [terms.account, terms.position];
    [split.max, split.value, split.disabled] = [String(terms.quantity - 1), "", terms.quantity < 2];
  };
  part.addEventListener("change", follow);
  follow();
  const act = async () => {
    const where = { trade: row.trade, side: row.side, part: Number(part.value), split: Number(split.value) || null };
    // Only what was changed here is sent, so that a colleague's correction meanwhile stands.
    const was = row.parts[where.part - 1];
    /** @type {<T>(now: T, before: T | undefined) => T | null} */
    const changed = (now, before) => (now === before ? null : now);
    const terms = {
      give_up: changed(Number(giveUp.value), was?.give_up ?? 0),
      cmta: changed(Number(cmta.value), was?.cmta ?? 0),
      account: changed(account.value, was?.account),
      position: changed(position.value, was?.position),
    };
    if (!where.split && Object.values(terms).every((term) => term === null))
      throw new Error("Nothing has been changed.");
    await post("/api/portal/corrections", { ...where, ...terms });
    return `Trade ${shortId(row)} is corrected`;
  };
  confirm(
    { title: `Correct trade ${shortId(row)}`, verb: "Correct", act },
    el(
      "p",
      {},
      `${row.member} ${row.side === "buy" ? "bought" : "sold"} ${count(row.quantity)} ${row.series} at ${row.price}. This changes only where your side clears.`,
    ),
    el(
      "div",
      { class: "fields" },
      field("Part", part),
      field("Contracts to split off", split),
      field("Give-up", giveUp),
      field("CMTA", cmta),
      field("Account", account),
      field("Position", position),
    ),
  );
}

/** @type {Page} */
export function trades({ session, signal }) {
  let isCorrectable = false;
  /** @type {Api["Fill"][]} */
  let rows = [];
  /** @param {Api["Fill"]} row */
  const key = (row) => `${row.trade} ${row.side}`;
  /** @param {(part: Api["Part"]) => string | number | null} term */
  const each = (term) => (/** @type {Api["Fill"]} */ row) =>
    row.parts.map((part) => el("div", {}, String(term(part) || NONE)));
  /** @param {Api["Fill"]} row */
  const action = (row) => {
    const act = () => correct(rows.find((now) => key(now) === key(row)) ?? row);
    return (
      isCorrectable &&
      row.status !== "nullified" &&
      button("Correct", act, { "aria-label": `Correct the ${row.side} side of ${shortId(row)}` })
    );
  };
  const table = new Table(key, [
    ["Trade", (row) => (row.time.startsWith(param("day") ?? session.days[0] ?? "") ? shortId(row) : row.trade)],
    ["Time", (row) => clock(row.time), "num wide"],
    ["Side", (row) => el("span", { class: row.side === "buy" ? "bid" : "offer" }, row.side)],
    [
      "Contract",
      (row) => [
        el("span", { class: "wide", title: row.series }, `${row.class} ${row.expiry} ${row.strike} ${row.right}`),
        el("span", { class: "narrow" }, `${row.class} ${shorthand([{ ...row, ratio: 1 }])}`),
      ],
      "wraps",
    ],
    [
      "Price",
      (row) => [
        row.status !== "executed" && badge(row.status === "nullified" ? "bad" : "warn", row.status),
        " ",
        row.price,
      ],
      "num",
    ],
    ["Size", each((part) => count(part.quantity)), "num"],
    ["Give-up", each((part) => part.give_up), "num wide"],
    ["CMTA", each((part) => part.cmta), "num wide"],
    ["Account", each((part) => part.account)],
    ["Position", each((part) => part.position), "wide"],
    ["MPID", (row) => row.member, "wide"],
    ["Order", (row) => row.order ?? "quote", "wide"],
    ["Origin", (row) => row.origin, "wide dim"],
    ["Liquidity", (row) => row.liquidity, "wide dim"],
    ["Fee", (row) => row.fee, "num wide dim"],
    ["", action, "actions"],
  ]);
  const [panel, older] = [new Panel("Trades", "fills", table.node), new Older("before")];
  panel.tools.append(older.node);

  const filters = /** @type {const} */ ([
    ["symbol", "Class or series", input({ size: 22 })],
    ["side", "Side", select([["", "Either"], "buy", "sell"])],
    ["member", "MPID", input({ size: 7 })],
    ["account", "Account", input({ size: 10 })],
    ["order", "Order id", input({ size: 10 })],
    ["trade", "Trade id", input({ size: 8, placeholder: "1-7" })],
    ["from", "From", input({ size: 8, placeholder: "09:30" })],
    ["to", "To", input({ size: 8, placeholder: "16:00" })],
  ]);
  /** @param {boolean} isClear */
  const search = (isClear) =>
    go({
      ...Object.fromEntries(filters.map(([name, , control]) => [name, isClear ? null : control.value.trim()])),
      before: null,
    });
  const fields = filters.map(([, label, control]) => field(label, control));
  panel.body.before(
    el(
      "div",
      { class: "toolbar" },
      form(
        () => search(false),
        {},
        fields,
        el("button", { class: "primary" }, "Search"),
        button("Clear", () => search(true)),
      ),
    ),
  );

  const load = panel.feed(
    signal,
    async (options) => {
      const query = Object.fromEntries(filters.map(([name]) => [name, param(name)]));
      const found = await get(
        "/api/portal/trades",
        { ...query, day: param("day"), firm: param("firm"), before: older.before },
        options,
      );
      [rows, isCorrectable] = [found.fills, found.correctable && session.role === "member"];
      table.set(rows);
      older.set(found.next);
      fill(
        panel.note,
        el("b", {}, found.firm),
        ` on ${found.as_of.day}. `,
        found.correctable ? "Corrections are taken from 09:30 until the day ends." : "No corrections are taken here.",
      );
      const none = Object.values(query).some(Boolean)
        ? "No trade matches this search."
        : "The firm has no trades on this day.";
      panel.empty(!rows.length && (found.next ? "None of these trades matches. Older ones may." : none));
    },
    session.live ? EVERY_MS : undefined,
  );
  const follow = () => {
    for (const [name, , control] of filters) show(control, param(name));
    load();
  };
  return { node: panel.node, follow };
}
