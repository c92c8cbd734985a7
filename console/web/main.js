// Signing in, and showing the page that the address names.

/** @import { Api, Page } from "./types.js" */
import { get, link, Problem } from "./api.js";
import { bar } from "./bar.js";
import { el, fill } from "./dom.js";
import { audit } from "./pages/audit.js";
import { market } from "./pages/market.js";
import { operations } from "./pages/operations.js";
import { travel } from "./pages/travel.js";
import { anchor, moves, param, path, settle } from "./place.js";
import { assignments } from "./portal/assignments.js";
import { PORTAL, portal } from "./portal/frame.js";
import { reports } from "./portal/reports.js";
import { risk } from "./portal/risk.js";
import { trades } from "./portal/trades.js";
import { signIn } from "./sign-in.js";

const SESSION_EVERY_MS = 3_000;

/** @type {Record<string, [title: string, page: Page]>} */
const PAGES = {
  "/operations": ["Operations", operations],
  "/market": ["Market", market],
  "/travel": ["Time travel", travel],
  "/audit": ["Audit", audit],
  "/portal/trades": ["Trades", portal(trades)],
  "/portal/assignments": ["Assignments", portal(assignments)],
  "/portal/risk": ["Risk", portal(risk)],
  "/portal/reports": ["Reports", portal(reports)],
};

/** @type {Parameters<typeof bar>[1]} */
const STAFF_TABS = [
  ["/operations", "Operations", "/operations"],
  ["/market", "Market", "/market"],
  ["/travel", "Time travel", "/travel"],
  ["/audit", "Audit", "/audit"],
  ["/portal/trades", "Portal", "/portal"],
];

/** @type {Page} */
const notForMembers = () => ({
  node: el(
    "p",
    { class: "state" },
    "This page is for operators and regulators. ",
    anchor("/portal/trades", {}, "Go to your firm's trades"),
  ),
  follow() {},
});

/** @type {Page} */
const missing = () => ({ node: el("p", { class: "state" }, "There is no such page."), follow() {} });

/** @type {AbortController | undefined} */
let visit;

/** @param {Api["Session"]} session */
function enter(session) {
  visit = new AbortController();
  const [{ signal }, isMember] = [visit, session.role === "member"];
  const top = bar(session, isMember ? PORTAL.map(([target, title]) => [target, title, target]) : STAFF_TABS, signal);
  const main = el("main");
  document.body.replaceChildren(...top.nodes, main);

  /** @type {{ key: string, stop: AbortController, page: ReturnType<Page> } | undefined} */
  let current;
  const follow = () => {
    if (path() === "/") settle(isMember ? "/portal/trades" : session.live ? "/operations" : "/travel");
    const [title, page] = PAGES[path()] ?? ["No such page", missing];
    // Nothing that a page knows of one day is good for another.
    const key = `${path()} ${param("day") ?? session.days[0]}`;
    if (current?.key !== key) {
      current?.stop.abort();
      const stop = new AbortController();
      const make = isMember && page !== missing && !path().startsWith("/portal") ? notForMembers : page;
      current = { key, stop, page: make({ session, signal: AbortSignal.any([signal, stop.signal]) }) };
      main.replaceChildren(current.page.node);
      document.title = `${title} · Beryl`;
    }
    top.follow();
    current.page.follow();
  };
  moves.addEventListener("move", follow, { signal });
  follow();

  const learnDays = async () => {
    const { days } = await get("/api/session", undefined, { signal }).catch(() => session);
    if (days[0] === session.days[0]) return;
    session.days = days;
    follow();
  };
  const timer = setInterval(learnDays, SESSION_EVERY_MS);
  /** @param {Event} event */
  const noteRoll = (event) => /** @type {CustomEvent} */ (event).detail.day > (session.days[0] ?? "") && learnDays();
  link.addEventListener("as-of", noteRoll, { signal });
  signal.addEventListener("abort", () => clearInterval(timer));
}

async function start() {
  try {
    enter(await get("/api/session"));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.kind === "sign-in") return;
    fill(document.body, el("p", { class: "state" }, `${error.message}. Trying again…`));
    setTimeout(start, SESSION_EVERY_MS);
  }
}

link.addEventListener("signed-out", (event) => {
  visit?.abort();
  if (!document.querySelector(".sign-in")) signIn(/** @type {CustomEvent<Problem>} */ (event).detail.message, start);
});
start();
