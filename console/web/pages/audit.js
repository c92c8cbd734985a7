// The audit and the bisect. Each replays the day when it is asked to, and links what it finds to that moment.

/** @import { Api, Page } from "../types.js" */
import { get } from "../api.js";
import { badge, button, el, field, fill, form, input, offer, select, show } from "../dom.js";
import { clock, count } from "../format.js";
import { Panel } from "../panel.js";
import { anchor, go, param, pin } from "../place.js";
import { Pager, Table } from "../table.js";

/** @param {AbortSignal} signal */
function auditor(signal) {
  const findings = new Table(
    (/** @type {Api["Finding"] & { at: number }} */ row) => row.at,
    [
      ["Moment", (row) => anchor("/travel", { at: row.seq }, `#${count(row.seq)}`), "num"],
      ["Time", (row) => clock(row.time), "num wide"],
      ["Check", (row) => row.check],
      ["Rule", (row) => row.rule, "wide"],
      ["Finding", (row) => row.cause, "prose"],
    ],
  );
  const checks = new Table(
    (/** @type {Api["Tally"]} */ row) => row.check,
    [
      ["Check", (row) => row.check],
      ["Cases", (row) => count(row.cases), "num"],
      ["Findings", (row) => (row.findings ? badge("bad", count(row.findings)) : "0"), "num"],
    ],
  );
  const [verdict, pager] = [el("p", { class: "verdict" }), new Pager("findings", 100)];
  const panel = new Panel("Audit", "auditor", verdict, findings.node, checks.node);
  let shown = "";
  const load = panel.feed(signal, async (options) => {
    if (!param("audit"))
      return panel.empty(
        "The audit holds every event of the day to the rules, with logic that the engine does not share.",
      );
    if (shown === String(pager.query.offset)) return panel.ready();
    panel.loading("Replaying and auditing the day");
    const found = await get("/api/audit", { day: param("day"), ...pager.query }, options);
    pin({ day: found.day });
    const text = `${found.total ? count(found.total) : "No"} finding${found.total === 1 ? "" : "s"} in ${count(found.commands)} commands`;
    fill(
      verdict,
      badge(found.total ? "bad" : "good", text),
      found.fault && badge("bad", `It stopped there: ${found.fault}`),
    );
    findings.set(found.findings.map((finding, at) => ({ ...finding, at })));
    findings.node.hidden = !found.total;
    checks.set(found.checks);
    pager.set(found.total);
    shown = String(pager.query.offset);
    panel.ready();
  });
  const run = () => {
    shown = "";
    go({ audit: "run", findings: null });
  };
  panel.tools.append(pager.node, button("Run the audit", run, { class: "primary" }));
  return { panel, load };
}

/**
 * A line that the other side lacks is starred.
 * @param {Api["Account"]} account
 * @param {string} title
 * @param {Api["Account"] | undefined} other
 */
function account({ command, events, crash }, title, other) {
  const lines = events.map((line) =>
    other && !other.events.includes(line) ? el("p", { class: "differs" }, `* ${line}`) : el("p", {}, `  ${line}`),
  );
  return el(
    "section",
    {},
    el("h4", {}, title, " ", el("code", {}, command)),
    lines.length ? lines : el("p", { class: "dim" }, "No events."),
    crash && badge("bad", `Crashed: ${crash}`),
  );
}

/** @param {AbortSignal} signal */
function bisector(signal) {
  const result = el("div", { class: "told" });
  const panel = new Panel("Bisect", "bisector", result);
  const [against, until] = [select([]), input({ required: true, placeholder: "expect resting EEM1:B7", size: 36 })];
  const compare = el("button", { disabled: true }, "Compare");
  let shown = "";
  /** @param {{ against: string | null, until: string | null }} query */
  const run = (query) => {
    shown = "";
    go(query);
  };
  const forms = [
    form(
      () => run({ against: against.value, until: null }),
      {},
      field("Find the first difference from", against),
      compare,
    ),
    form(
      () => run({ against: null, until: until.value.trim() }),
      {},
      field("Or find where this stops holding", until),
      el("button", {}, "Find"),
    ),
  ];
  panel.body.before(el("div", { class: "toolbar" }, forms));
  const load = panel.feed(signal, async (options) => {
    const query = { against: param("against"), until: param("until") };
    const { witnesses } = await get("/api/witnesses", { day: param("day") }, options);
    offer(against, witnesses.length ? witnesses : [["", "No other journal: start the console with --against"]]);
    against.disabled = compare.disabled = !witnesses.length;
    if (query.against) show(against, query.against);
    show(until, query.until);
    if (!query.against && !query.until)
      return panel.empty("A bisect names the one command at which things first went differently.");
    if (shown === JSON.stringify(query)) return panel.ready();
    panel.loading("Replaying the day");
    const { day, verdict, seq, accounts, notes } = await get("/api/bisect", { day: param("day"), ...query }, options);
    pin({ day });
    fill(
      result,
      el(
        "p",
        { class: "verdict" },
        badge(seq ? "bad" : "plain", verdict),
        seq !== null && anchor("/travel", { at: seq }, `Go to #${count(seq)}`),
      ),
      accounts.map((one, at) => account(one, at ? "The other" : "This journal", accounts[1 - at])),
      notes.map((note) => el("p", { class: "dim" }, note)),
    );
    shown = JSON.stringify(query);
    panel.ready();
  });
  return { panel, load };
}

/** @type {Page} */
export function audit({ signal }) {
  const parts = [auditor(signal), bisector(signal)];
  const follow = () => {
    for (const part of parts) part.load();
  };
  return {
    node: el(
      "div",
      { class: "page audit" },
      parts.map((part) => part.panel.node),
    ),
    follow,
  };
}
