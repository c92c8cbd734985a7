// The classes and the firms, with an operator's controls. Each asks first, and is journaled under the user's name.

/** @import { Api, Child } from "../types.js" */
import { get, post } from "../api.js";
import { confirm } from "../dialog.js";
import { badge, button, el, field, fill, input, select, show } from "../dom.js";
import { blocked, classStatus, count } from "../format.js";
import { Panel } from "../panel.js";
import { adjust, anchor, param } from "../place.js";
import { Pager, Table } from "../table.js";

const EVERY_MS = 1_000;

/** @param {Api["Journaled"]} done */
const journaled = ({ command, seq }) => `Journaled: ${command}${seq ? `, at #${count(seq)}` : ""}`;

/**
 * @param {Api["Session"]} session
 * @param {string} text
 */
export const warning = (session, text) => [
  el("p", {}, text),
  el("p", { class: "dim" }, `This is journaled under the name ${session.user}@console.`),
];

/**
 * @param {string} name in the address
 * @param {string} label
 * @param {string} page the pager's name
 */
function filter(name, label, page) {
  const node = input({ type: "search", placeholder: "Filter", "aria-label": label, size: 10 });
  node.addEventListener("input", () => adjust({ [name]: node.value.trim(), [page]: null }));
  return node;
}

/**
 * @param {Api["Session"]} session
 * @param {"halt" | "resume"} verb
 * @param {string} [name] without one it is asked for, so that a halt need not wait for the list
 */
function trading(session, verb, name) {
  const [title, typed] = [
    verb === "halt" ? "Halt" : "Resume",
    input({ required: true, placeholder: "A class, or * for all" }),
  ];
  const text =
    verb === "halt"
      ? "Trading stops at once, and every quote is pulled."
      : "Trading reopens through the Opening Process, after the halt notice, which is 20 seconds unless it has been set otherwise.";
  const act = () => post(`/api/${verb}`, { class: name ?? typed.value.trim() }).then(journaled);
  confirm(
    { title: `${title} ${name ?? "trading"}?`, verb: title, isGrave: verb === "halt", act },
    warning(session, text),
    !name && field("Class", typed),
  );
}

/**
 * @param {Api["Session"]} session
 * @param {string} firm
 * @param {boolean} on
 */
function kill(session, firm, on) {
  const text = on
    ? "Its orders and quotes are cancelled, and new ones are refused until the switch is released."
    : "It may send orders and quotes again. Nothing that was cancelled comes back.";
  const act = () => post("/api/kill", { firm, on }).then(journaled);
  confirm(
    {
      title: on ? `Stop ${firm} with the kill switch?` : `Release the kill switch of ${firm}?`,
      verb: on ? "Kill" : "Release",
      isGrave: on,
      act,
    },
    warning(session, text),
  );
}

/**
 * @param {Api["Session"]} session
 * @param {Api["Firm"]} firm
 */
function reset(session, firm) {
  const control = select([
    ["rpm", "Risk Protection Monitor"],
    ["arm2", "ARM²"],
    ["block", "Mass cancel or purge block"],
  ]);
  const member = select(firm.owner ? [firm.owner] : [["", "The whole firm"], ...firm.members]);
  const name = input({ placeholder: "Every class" });
  const [block] = firm.blocks;
  if (block && !block.reason.startsWith("rpm")) {
    control.value = block.reason.startsWith("arm") ? "arm2" : "block";
    member.value = block.member ?? "";
  }
  const follow = () => {
    name.disabled = control.value !== "arm2" || !member.value;
  };
  for (const choice of [control, member]) choice.addEventListener("change", follow);
  follow();
  const act = () => {
    const kind = /** @type {"rpm" | "arm2" | "block"} */ (control.value);
    return post("/api/risk-reset", {
      control: kind,
      firm: firm.name,
      member: member.value || null,
      class: (!name.disabled && name.value.trim()) || null,
    }).then(journaled);
  };
  const text = warning(session, "Reset a control only once the firm has asked for it.");
  confirm(
    { title: `Reset a risk control of ${firm.name}?`, verb: "Reset", act },
    text,
    field("Control", control),
    field("MPID", member),
    field("Class", name),
  );
}

/**
 * @param {Api["Session"]} session
 * @param {AbortSignal} signal
 * @param {(name: string, alerts: Api["Alert"][]) => void} alert
 */
export function controls(session, signal, alert) {
  const day = param("day");
  const mayAct = session.role === "operator" && session.live && (day ?? session.days[0]) === session.days[0];
  /**
   * @param {string} verb
   * @param {string} name
   * @param {() => void} act
   * @returns {Child}
   */
  const action = (verb, name, act) => mayAct && button(verb, act, { "aria-label": `${verb} ${name}` });
  /**
   * @param {number} number
   * @param {string} text
   * @returns {Api["Alert"][]}
   */
  const counted = (number, text) => (number ? [{ severity: "warning", text: `${text}: ${count(number)}.` }] : []);

  const classTable = new Table(
    (/** @type {Api["Class"]} */ row) => row.name,
    [
      ["Class", (row) => anchor("/market", { class: row.name }, row.name)],
      ["Status", (row) => [classStatus(row.status), row.reason && el("span", { class: "dim" }, ` ${row.reason}`)]],
      ["Series", (row) => count(row.series), "num"],
      [
        "",
        (row) =>
          row.manually_halted
            ? action("Resume", row.name, () => trading(session, "resume", row.name))
            : action("Halt", row.name, () => trading(session, "halt", row.name)),
        "actions",
      ],
    ],
  );
  const [classes, classPager, classFilter] = [
    new Panel("Classes", "classes", classTable.node),
    new Pager("classes", 50),
    filter("class", "Filter the classes", "classes"),
  ];
  fill(
    classes.tools,
    classPager.node,
    classFilter,
    mayAct && [button("Halt…", () => trading(session, "halt")), button("Resume…", () => trading(session, "resume"))],
  );
  const loadClasses = classes.feed(
    signal,
    async (options) => {
      const found = await get("/api/classes", { day, prefix: param("class"), ...classPager.query }, options);
      classTable.set(found.classes);
      classPager.set(found.total);
      classes.empty(!found.classes.length && (param("class") ? "No class starts so." : "No class is listed."));
      alert("classes", [
        ...(found.fault ? [/** @type {const} */ ({ severity: "critical", text: found.fault })] : []),
        ...counted(found.halted, "Classes that are halted"),
      ]);
    },
    EVERY_MS,
  );

  /** @type {Api["Firm"][]} */
  let latest = [];
  /** @param {Api["Firm"]} row */
  const firmActions = (row) => {
    const isKilled = row.blocks.some((block) => block.reason === "kill-switch");
    const resetNow = () => reset(session, latest.find((firm) => firm.name === row.name) ?? row);
    return [
      action("Reset", row.name, resetNow),
      !row.owner && action(isKilled ? "Release" : "Kill", row.name, () => kill(session, row.name, !isKilled)),
    ];
  };
  const firmTable = new Table(
    (/** @type {Api["Firm"]} */ row) => row.name,
    [
      ["Firm", (row) => (row.owner ? `${row.name} (group)` : anchor("/portal/risk", { firm: row.name }, row.name))],
      ["MPIDs", (row) => row.members.slice(0, 3).join(" ") + (row.members.length > 3 ? " …" : ""), "rest wide dim"],
      [
        "State",
        (row) =>
          row.blocks.length
            ? [row.blocks.slice(0, 2).map(blocked), row.blocks.length > 2 && " …"]
            : badge("good", "clear"),
      ],
      ["", firmActions, "actions"],
    ],
  );
  const [firms, firmPager, firmFilter] = [
    new Panel("Firms", "firms", firmTable.node),
    new Pager("firms", 50),
    filter("name", "Filter the firms", "firms"),
  ];
  firms.tools.append(firmPager.node, firmFilter);
  const loadFirms = firms.feed(
    signal,
    async (options) => {
      const found = await get("/api/firms", { day, prefix: param("name"), ...firmPager.query }, options);
      latest = found.firms;
      firmTable.set(latest);
      firmPager.set(found.total);
      firms.empty(!latest.length && (param("name") ? "No firm starts so." : "No member is admitted."));
      alert("firms", counted(found.blocked, "Firms that a risk control blocks"));
    },
    EVERY_MS,
  );

  const follow = () => {
    show(classFilter, param("class"));
    show(firmFilter, param("name"));
    loadClasses();
    loadFirms();
  };
  return { nodes: [classes.node, firms.node], follow };
}
