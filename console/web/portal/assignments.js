// A market maker's classes, and its own changes to them for the next trading day.

/** @import { Api, Page } from "../types.js" */
import { get, post } from "../api.js";
import { confirm } from "../dialog.js";
import { badge, button, el, fill, input, offer, select, show } from "../dom.js";
import { NONE } from "../format.js";
import { Panel } from "../panel.js";
import { adjust, param } from "../place.js";
import { Pager, Table } from "../table.js";

const EVERY_MS = 1_500;

/** @param {boolean} isAssigned */
const state = (isAssigned) => (isAssigned ? badge("good", "assigned") : NONE);

/** @type {Page} */
export function assignments({ session, signal }) {
  /** @type {Api["Assignments"] | undefined} */
  let latest;
  /**
   * @param {string} name
   * @param {boolean} on
   */
  const change = (name, on) => {
    const [member, day] = [latest?.member ?? "", latest?.effective];
    const act = () =>
      post("/api/portal/assignments", { member, class: name, on }).then(
        () => `${member} ${on ? "has" : "gives up"} ${name} from ${day}`,
      );
    const text = on
      ? `From ${day}, ${member} may quote ${name}, and has a market maker's obligations there.`
      : `From ${day}, ${member} may no longer quote ${name}.`;
    confirm({ title: `${on ? "Take" : "Give up"} ${name}?`, verb: on ? "Take" : "Give up", act }, el("p", {}, text));
  };
  /** @param {Api["Assignment"]} row */
  const action = (row) => {
    if (row.primary) return el("span", { class: "dim" }, "PLMM: the exchange assigns it");
    const verb = row.next_day ? "Give up" : "Take";
    return (
      session.role === "member" &&
      latest?.effective &&
      button(verb, () => change(row.class, !row.next_day), { "aria-label": `${verb} ${row.class}` })
    );
  };
  const table = new Table(
    (/** @type {Api["Assignment"]} */ row) => row.class,
    [
      ["Class", (row) => el("b", {}, row.class)],
      ["This trading day", (row) => state(row.today)],
      [
        "The next",
        (row) => [
          state(row.next_day),
          row.today !== row.next_day && [" ", badge("note", row.next_day ? "taken" : "given up")],
        ],
      ],
      ["", action, "actions"],
    ],
  );
  const [panel, pager] = [new Panel("Assignments", "assignments", table.node), new Pager("offset", 100)];
  const [member, prefix] = [
    select([], { "aria-label": "Market maker", hidden: true }),
    input({ type: "search", placeholder: "Filter", "aria-label": "Filter the classes", size: 10 }),
  ];
  member.addEventListener("change", () => adjust({ member: member.value }));
  prefix.addEventListener("input", () => adjust({ class: prefix.value.trim(), offset: null }));
  panel.tools.append(pager.node, member, prefix);

  const load = panel.feed(
    signal,
    async (options) => {
      latest = await get(
        "/api/portal/assignments",
        { firm: param("firm"), member: param("member"), prefix: param("class"), ...pager.query },
        options,
      );
      offer(member, latest.members);
      show(member, latest.member);
      member.hidden = prefix.hidden = !latest.member;
      table.set(latest.classes);
      pager.set(latest.total);
      const hours = latest.effective
        ? `A change holds from ${latest.effective}, if it is made before 18:00 ET.`
        : "No change is taken now.";
      fill(panel.note, latest.member && `${latest.as_of.day}, and then ${latest.next_day}. ${hours}`);
      panel.empty(
        latest.member
          ? !latest.classes.length && "No class starts so."
          : "The firm has no market maker. Only an LMM or an RMM is assigned classes.",
      );
    },
    session.live ? EVERY_MS : undefined,
  );
  const follow = () => {
    show(prefix, param("class"));
    load();
  };
  return { node: panel.node, follow };
}
