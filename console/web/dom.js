// Making elements. Text goes in as text nodes, and nothing here reads markup, so what a member wrote stays text.

/** @import { Child } from "./types.js" */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined>} [attributes]
 * @param {Child[]} children
 */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) node.setAttribute(name, value === true ? "" : String(value));
  }
  node.append(...flatten(children));
  return node;
}

/**
 * @param {Child} child
 * @returns {(Node | string)[]}
 */
function flatten(child) {
  if (Array.isArray(child)) return child.flatMap(flatten);
  return child === false || child == null ? [] : [child];
}

/**
 * Replaces what a node holds, unless that is the same, so that a refresh takes away no focus and no selection.
 * @param {Element} node
 * @param {Child[]} children
 */
export function fill(node, ...children) {
  const fresh = el("div", {}, children).childNodes;
  const old = node.childNodes;
  if (fresh.length !== old.length || [...fresh].some((child, at) => !child.isEqualNode(old[at] ?? null))) {
    node.replaceChildren(...fresh);
  }
}

/**
 * @param {Child} label
 * @param {() => void} act
 * @param {Parameters<typeof el>[1]} [attributes]
 */
export function button(label, act, attributes = {}) {
  const node = el("button", { type: "button", ...attributes }, label);
  node.addEventListener("click", act);
  return node;
}

/**
 * A control with its label.
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  return el("label", { class: "field" }, el("span", {}, label), control);
}

/** @param {Parameters<typeof el>[1]} attributes */
export function input(attributes) {
  const node = el("input", { autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });
  // A browser's own width for so many characters varies widely with the font.
  node.style.setProperty("--size", String(node.size));
  return node;
}

/**
 * @param {HTMLSelectElement | HTMLDataListElement} node
 * @param {(string | [value: string, label: string])[]} choices
 */
export function offer(node, choices) {
  const pairs = choices.map((choice) => (typeof choice === "string" ? [choice, choice] : choice));
  fill(
    node,
    pairs.map(([value, label]) => el("option", { value }, label)),
  );
}

/**
 * @param {Parameters<typeof offer>[1]} choices
 * @param {Parameters<typeof el>[1]} [attributes]
 */
export function select(choices, attributes) {
  const node = el("select", attributes);
  offer(node, choices);
  return node;
}

/**
 * @param {() => void} submit
 * @param {Parameters<typeof el>[1]} attributes
 * @param {Child[]} children
 */
export function form(submit, attributes, ...children) {
  const node = el("form", attributes, children);
  node.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return node;
}

/**
 * Shows a value, unless the user is typing another.
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {string | null | undefined} value
 */
export function show(control, value) {
  if (control instanceof HTMLSelectElement || document.activeElement !== control) control.value = value ?? "";
}

/** @type {Record<string, string>} */
const SIGNS = { good: "✓", warn: "▲", bad: "✕", note: "●", plain: "" };

/**
 * A state, with a sign beside its colour.
 * @param {"good" | "warn" | "bad" | "note" | "plain"} tone
 * @param {string} text
 * @param {string} [title]
 */
export function badge(tone, text, title) {
  const sign = SIGNS[tone] && el("i", { "aria-hidden": "true" }, SIGNS[tone]);
  return el("span", { class: `badge ${tone}`, title }, sign, text);
}
