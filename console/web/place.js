// The address is the state of the page, so that any view can go into an incident report.

/** @import { Child } from "./types.js" */
import { address } from "./api.js";
import { el } from "./dom.js";

/** @typedef {Record<string, string | number | null | undefined>} Changes */

/** Browsers ignore a page that rewrites its address much more often. */
const REWRITE_EVERY_MS = 120;

let here = new URL(location.href);
let rewrite = 0;

/** It tells of each `move`. */
export const moves = new EventTarget();

export const path = () => here.pathname;

/** @param {string} name */
export const param = (name) => here.searchParams.get(name) ?? undefined;

/** @param {string} name */
export const numberParam = (name) => (/^\d+$/.test(param(name) ?? "") ? Number(param(name)) : undefined);

/** The whole address, which the browser's own may be a moment behind. */
export const href = () => here.href;

/** @param {Changes} changes */
const changed = (changes) => address(here.pathname, { ...Object.fromEntries(here.searchParams), ...changes });

/**
 * Writes down what the page has settled on.
 * @param {Changes} changes
 */
export function pin(changes) {
  here = new URL(changed(changes), here);
  if (rewrite) return;
  rewrite = setTimeout(() => {
    rewrite = 0;
    history.replaceState(null, "", here);
  }, REWRITE_EVERY_MS);
}

/** @param {string} pathname the page that this address stands for */
export function settle(pathname) {
  here.pathname = pathname;
  pin({ link: null });
}

/**
 * A small move, such as a step, which Back passes over.
 * @param {Changes} changes
 */
export function adjust(changes) {
  pin(changes);
  moves.dispatchEvent(new Event("move"));
}

/** @param {string | Changes} target an address, or changes to this one */
export function go(target) {
  history.replaceState(null, "", here);
  here = new URL(typeof target === "string" ? target : changed(target), here);
  history.pushState(null, "", here);
  moves.dispatchEvent(new Event("move"));
}

/**
 * A link to another view, of this day unless it names one.
 * @param {string} target
 * @param {Changes} query
 * @param {Child[]} children
 */
export const anchor = (target, query, ...children) =>
  el("a", { href: address(target, { day: param("day"), ...query }) }, children);

addEventListener("popstate", () => {
  here = new URL(location.href);
  moves.dispatchEvent(new Event("move"));
});

addEventListener("click", (event) => {
  const target = event.target instanceof Element ? event.target.closest("a") : null;
  const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (
    target &&
    isPlain &&
    !target.download &&
    target.href.startsWith(`${location.origin}/`) &&
    !target.pathname.startsWith("/api/")
  ) {
    event.preventDefault();
    go(target.href);
  }
});
