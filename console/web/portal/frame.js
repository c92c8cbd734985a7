// What the portal's pages share. A member has its own firm; an operator or a regulator chooses one, and only reads.

/** @import { Page } from "../types.js" */
import { get } from "../api.js";
import { el, field, fill, form, input, offer, show } from "../dom.js";
import { adjust, anchor, go, param, path } from "../place.js";

/** @type {[path: string, title: string][]} */
export const PORTAL = [
  ["/portal/trades", "Trades"],
  ["/portal/assignments", "Assignments"],
  ["/portal/risk", "Risk"],
  ["/portal/reports", "Reports"],
];

/**
 * @param {Page} page
 * @returns {Page}
 */
export const portal = (page) => (context) => {
  const inner = page(context);
  if (context.session.role === "member")
    return { node: el("div", { class: "page portal" }, inner.node), follow: inner.follow };

  const [known, firm] = [el("datalist", { id: "firms" }), input({ list: "firms", size: 14 })];
  const [tabs, waiting] = [el("nav", { "aria-label": "The portal" }), el("p", { class: "state" }, "Choose a firm.")];
  const choose = () => {
    if (firm.value.trim() !== param("firm")) go({ firm: firm.value.trim(), member: null, before: null, offset: null });
  };
  const suggest = async () => {
    const found = await get(
      "/api/firms",
      { day: param("day"), prefix: firm.value === param("firm") ? "" : firm.value },
      context,
    ).catch(() => null);
    const names = found?.firms.filter((row) => !row.owner).map((row) => row.name) ?? [];
    offer(known, names);
    return names;
  };
  firm.addEventListener("change", choose);
  for (const name of ["focus", "input"]) firm.addEventListener(name, suggest);
  if (!param("firm"))
    suggest().then(([first]) => first && !context.signal.aborted && !param("firm") && adjust({ firm: first }));

  const follow = () => {
    const tab = (/** @type {string[]} */ [target = "", title]) => {
      const node = anchor(target, { firm: param("firm") }, title);
      if (target === path()) node.setAttribute("aria-current", "page");
      return node;
    };
    fill(tabs, PORTAL.map(tab));
    show(firm, param("firm"));
    inner.node.hidden = !param("firm");
    waiting.hidden = !inner.node.hidden;
    if (param("firm")) inner.follow();
  };
  const toolbar = el(
    "div",
    { class: "toolbar" },
    tabs,
    form(choose, {}, field("Firm", firm), known),
    el("span", { class: "dim" }, "As the firm sees it, read-only."),
  );
  return { node: el("div", { class: "page portal" }, toolbar, waiting, inner.node), follow };
};
