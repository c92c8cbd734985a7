// A titled part of a page, which loads what it shows, and says when it is loading, empty or has failed.

/** @import { Child } from "./types.js" */
/** @import { Options } from "./api.js" */
import { Problem } from "./api.js";
import { badge, el, fill } from "./dom.js";

export class Panel {
  heading = el("h2");
  note = el("span", { class: "note" });
  tools = el("div", { class: "tools" });
  body = el("div", { class: "body" });
  #state = el("p", { class: "state", role: "status" });

  /**
   * @param {string} title
   * @param {string} name its class, by which the page lays it out
   * @param {Child[]} content
   */
  constructor(title, name, ...content) {
    fill(this.heading, title);
    fill(this.body, content);
    const header = el("header", {}, this.heading, this.note, this.tools);
    this.node = el("section", { class: `panel ${name}`, "aria-label": title }, header, this.body, this.#state);
    this.loading();
  }

  /** @param {Child} text in place of the content */
  empty(text) {
    fill(this.#state, text);
    this.#state.hidden = !text;
    this.body.hidden = Boolean(text);
  }

  ready() {
    this.empty(null);
  }

  /** @param {string} [text] */
  loading(text = "Loading") {
    this.empty([el("span", { class: "spinner" }), `${text}…`]);
  }

  /** @param {unknown} error */
  fail(error) {
    // The banner tells of that, and the last figures are better than none.
    const isPassing = error instanceof Problem && ["disconnected", "busy", "too-many"].includes(error.kind);
    if (!isPassing || this.body.hidden)
      this.empty(badge("warn", error instanceof Error ? error.message : String(error)));
    if (!(error instanceof Problem)) reportError(error);
  }

  /**
   * Gives a function that loads the panel afresh. One load runs at a time, and of those asked for meanwhile only the
   * last. With `everyMs` it loads again and again; without, only after a lost connection.
   * @param {AbortSignal} signal
   * @param {(options: Options) => Promise<unknown>} load
   * @param {number} [everyMs]
   */
  feed(signal, load, everyMs) {
    let [isRunning, isWanted, timer] = [false, false, 0];
    /** @param {Problem} problem */
    const progress = (problem) =>
      this.loading(problem.percent == null ? problem.message : `${problem.message}: ${problem.percent}%`);
    const run = async () => {
      clearTimeout(timer);
      isWanted = true;
      if (isRunning) return;
      isRunning = true;
      let pauseMs = everyMs;
      while (isWanted && !signal.aborted) {
        isWanted = false;
        await load({ signal, progress }).catch((error) => {
          if (signal.aborted) return;
          if (error instanceof Problem && error.kind === "disconnected") pauseMs = 1_000;
          this.fail(error);
        });
      }
      isRunning = false;
      const again = () => (document.hidden ? addEventListener("visibilitychange", run, { once: true, signal }) : run());
      if (pauseMs && !signal.aborted) timer = setTimeout(again, pauseMs);
    };
    return run;
  }
}
