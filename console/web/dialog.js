// Confirmations, and word of what came of them.

/** @import { Child } from "./types.js" */
import { Problem } from "./api.js";
import { badge, button, el, fill, form } from "./dom.js";

const TOAST_MS = 8_000;
const toasts = el("div", { class: "toasts", role: "status" });

/**
 * @param {string} text
 * @param {"good" | "bad"} [tone]
 */
export function toast(text, tone = "good") {
  if (!toasts.isConnected) document.body.append(toasts);
  const node = el("p", {}, badge(tone, text));
  toasts.replaceChildren(...[...toasts.children].slice(-2), node);
  setTimeout(() => node.remove(), TOAST_MS);
}

/**
 * @param {string} title
 * @param {(close: () => void) => Child} content
 */
export function open(title, content) {
  const dialog = el("dialog", { "aria-label": title }, el("h2", {}, title));
  dialog.append(
    el(
      "div",
      {},
      content(() => dialog.close()),
    ),
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Nothing is done until the user agrees. A refusal is shown in the dialog, which keeps what was typed.
 * @param {{ title: string, verb: string, isGrave?: boolean, act: () => Promise<string> }} action gives what to say of it
 * @param {Child[]} content
 */
export function confirm({ title, verb, isGrave, act }, ...content) {
  open(title, (close) => {
    const problem = el("p", { class: "problem", role: "alert" });
    const agree = el("button", { class: isGrave ? "grave" : "primary" }, verb);
    const submit = async () => {
      agree.disabled = true;
      fill(problem, el("span", { class: "spinner" }), "Waiting for the exchange…");
      try {
        toast(await act());
        close();
      } catch (error) {
        const isUnsure = error instanceof Problem && error.kind === "disconnected";
        const text = error instanceof Error ? error.message : String(error);
        fill(problem, badge("bad", isUnsure ? `${text}, so this may or may not have been done.` : text));
        agree.disabled = false;
      }
    };
    // Cancel has the focus unless there is something to type, so that a second Enter does no harm.
    return form(submit, {}, content, problem, el("footer", {}, button("Cancel", close), agree));
  });
}
