// The keyboard: each page's keys, moving through tables, and the list of them all.

import { open } from "./dialog.js";
import { button, el } from "./dom.js";

/** @typedef {[keys: string, does: string, act: () => void]} Binding `Shift+` goes before a key that has no other sign */

/** @type {Set<Binding[]>} */
const bound = new Set();
/** @type {Record<string, string>} */
const ARROWS = { Left: "←", Right: "→", Up: "↑", Down: "↓" };
const TABLE_KEYS = [
  ["↑ ↓", "Move through a table or the chain"],
  ["Enter", "Open the row"],
  ["Esc", "Leave a field, or close a dialog"],
];

/**
 * @param {AbortSignal} signal
 * @param {Binding[]} bindings
 */
export function bind(signal, bindings) {
  bound.add(bindings);
  signal.addEventListener("abort", () => bound.delete(bindings));
}

export function help() {
  const named = [...bound]
    .flat()
    .map(([keys, does]) => [keys.replace(/Arrow(\w+)/g, (_, way) => ARROWS[way] ?? way), does]);
  const rows = [...named, ...TABLE_KEYS].map(([keys, does]) => [el("dt", {}, el("kbd", {}, keys)), el("dd", {}, does)]);
  open("Keys", (close) => [el("dl", { class: "keys" }, rows), el("footer", {}, button("Close", close))]);
}

/**
 * @param {KeyboardEvent} event
 * @param {HTMLTableRowElement} row
 */
function moveInTable(event, row) {
  const next = { ArrowUp: row.previousElementSibling, ArrowDown: row.nextElementSibling }[event.key];
  const opener = event.key === "Enter" && event.target === row && row.querySelector("a, button");
  if (next instanceof HTMLElement) next.focus();
  if (opener instanceof HTMLElement) opener.click();
  return next !== undefined || Boolean(opener);
}

addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (
    event.defaultPrevented ||
    event.ctrlKey ||
    event.metaKey ||
    event.altKey ||
    document.querySelector("dialog[open]")
  )
    return;
  if (target instanceof HTMLElement && target.matches("input, select")) {
    if (key === "Escape") target.blur();
    return;
  }
  const row = target instanceof Element ? target.closest("tr") : null;
  const name = event.shiftKey && key.length > 1 ? `Shift+${key}` : key;
  const binding = [...bound].flat().find(([keys]) => keys.split(" ").includes(name));
  if (row && moveInTable(event, row)) event.preventDefault();
  else if (binding) {
    event.preventDefault();
    binding[2]();
  }
});
