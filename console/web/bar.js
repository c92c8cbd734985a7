// The bar above every page: where to go, which day, how fresh the figures are, and who is signed in.

/** @import { Api } from "./types.js" */
import { link, signOut } from "./api.js";
import { toast } from "./dialog.js";
import { badge, button, el, fill, offer, select, show } from "./dom.js";
import { clock, count } from "./format.js";
import { bind, help } from "./keys.js";
import { anchor, go, href, param, path } from "./place.js";

/** A tracker that is this many commands behind is said to be catching up. */
const BEHIND = 50_000;

document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  localStorage.setItem("theme", dataset.theme);
}

/** @param {string | undefined} latest the day that an address without one shows now, and will not tomorrow */
async function copyAddress(latest) {
  const address = new URL(href());
  if (latest && !param("day") && path() !== "/operations") address.searchParams.set("day", latest);
  // A browser keeps its clipboard from pages that are neither local nor encrypted.
  const copied = navigator.clipboard?.writeText(address.href) ?? Promise.reject();
  await copied.then(
    () => toast("The address of this view is copied"),
    () => toast("Copy the address from the browser's own bar", "bad"),
  );
}

/**
 * @param {Api["Session"]} session
 * @param {[path: string, title: string, under: string][]} tabs each is the current one for paths that start with `under`
 * @param {AbortSignal} signal
 */
export function bar(session, tabs, signal) {
  const nav = el("nav", { "aria-label": "Pages" });
  const days = select([], { "aria-label": "Trade date" });
  const [state, banner] = [
    el("span", { class: "link-state" }),
    el("p", { class: "banner", role: "alert", hidden: true }),
  ];
  const who = el("span", { class: "who" }, el("b", {}, session.user), ` ${session.firm ?? session.role}`);
  const tools = [
    button("Copy link", () => copyAddress(session.days[0]), { class: "wide" }),
    button("◐", switchTheme, { "aria-label": "Switch between light and dark", title: "Light or dark" }),
    button("?", help, { "aria-label": "Keys", title: "Keys", class: "wide" }),
    button("Sign out", () =>
      signOut().then(
        () => location.reload(),
        (error) => toast(error.message, "bad"),
      ),
    ),
  ];
  const brand = el("span", { class: "brand" }, el("img", { src: "/web/icon.svg", alt: "" }), "Beryl");
  const node = el(
    "header",
    { class: "bar" },
    brand,
    nav,
    el("div", { class: "status" }, days, state),
    el("div", { class: "own" }, who, tools),
  );

  /** @type {Api["AsOf"] | undefined} */
  let asOf;
  /** @type {Date | undefined} */
  let lostAt;
  const tell = () => {
    const isLive = session.live && (asOf?.day ?? session.days[0]) === session.days[0];
    let status = isLive ? badge("note", "Live") : badge("plain", "Journal");
    if (asOf && asOf.behind > BEHIND) status = badge("warn", `${count(asOf.behind)} behind`);
    fill(
      state,
      lostAt ? badge("bad", "Disconnected") : status,
      asOf && el("span", {}, `${clock(asOf.time, 0)} ET · #${count(asOf.seq)}`),
    );
    const lost =
      lostAt &&
      `The console has not answered since ${lostAt.toLocaleTimeString("en-GB", { timeZone: "America/New_York" })} ET. These figures are old. It keeps trying.`;
    const stopped =
      asOf?.stopped &&
      `The journal cannot be read beyond sequence ${count(asOf.seq)}. This is the day as far as there.`;
    fill(banner, badge("bad", lost || stopped || ""));
    banner.hidden = !(lost || stopped);
    document.body.classList.toggle("stale", Boolean(lostAt));
  };
  /** @type {Record<string, (event: Event) => void>} */
  const news = {
    lost: () => {
      lostAt ??= new Date();
    },
    reached: () => {
      lostAt = undefined;
    },
    "as-of": (event) => {
      asOf = /** @type {CustomEvent} */ (event).detail;
    },
  };
  for (const [name, note] of Object.entries(news)) {
    link.addEventListener(name, note, { signal });
    link.addEventListener(name, tell, { signal });
  }
  days.addEventListener("change", () =>
    go({ day: days.value, at: null, from: null, to: null, explain: null, before: null }),
  );
  bind(signal, [
    ...tabs.map(
      ([, title], at) =>
        /** @type {import("./keys.js").Binding} */ ([
          String(at + 1),
          title,
          () => nav.querySelectorAll("a")[at]?.click(),
        ]),
    ),
    [
      "/",
      "Go to the page's first field",
      () => /** @type {HTMLInputElement | null} */ (document.querySelector("main input"))?.select(),
    ],
    ["c", "Copy this view's address", () => copyAddress(session.days[0])],
    ["d", "Light or dark", switchTheme],
    ["?", "This list", help],
  ]);

  const follow = () => {
    const tab = (/** @type {(typeof tabs)[0]} */ [target, title, under]) => {
      // The portal keeps its firm, and the market and time travel their instrument.
      const kept = target.startsWith("/portal")
        ? { firm: param("firm") }
        : ["/market", "/travel"].includes(target) && { instrument: param("instrument") };
      const node = anchor(target, { ...kept }, title);
      if (path().startsWith(under)) node.setAttribute("aria-current", "page");
      return node;
    };
    fill(nav, tabs.map(tab));
    const [latest, ...earlier] = session.days;
    offer(days, [["", latest ?? "No day yet"], ...earlier]);
    show(days, param("day") === latest ? "" : param("day"));
    tell();
  };
  return { nodes: [node, banner], follow };
}
