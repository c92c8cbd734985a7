// The chart of a day, which the server draws, and the cursor that is dragged across it.

/** @import { Api } from "../types.js" */
import { el, fill } from "../dom.js";
import { count } from "../format.js";

/** The cursor takes to a trade that is this near. */
const SNAP_PX = 8;
const LEGEND = {
  nbb: "NBB",
  nbo: "NBO",
  ebb: "Exchange bid",
  ebo: "Exchange offer",
  trade: "Trade",
  halt: "Halt",
  auction: "Auction",
  failover: "Failover",
};

export const legend = () =>
  Object.entries(LEGEND).map(([name, label]) => el("span", { class: `legend ${name}` }, label));

export class Chart {
  #picture = el("div", { class: "picture" });
  #label = el("span");
  #cursor = el("div", { class: "cursor", hidden: true }, this.#label);
  #hint = el("div", { class: "hint", hidden: true });
  node = el(
    "div",
    { class: "plot", role: "slider", tabindex: 0, "aria-label": "Moment" },
    this.#picture,
    this.#cursor,
    this.#hint,
  );
  isDragging = false;
  /** @type {Api["Chart"] | undefined} */
  chart;
  #seq = 0;

  /** @param {(seq: number, trade?: string) => void} move a trade is given once the cursor is let go on it */
  constructor(move) {
    /** @param {PointerEvent} event */
    const follow = (event) => {
      const { seq, dot } = this.#under(event);
      this.#hint.hidden = !dot;
      if (dot) {
        fill(this.#hint, `${dot.id}: ${count(dot.quantity)} at ${dot.price}`);
        Object.assign(this.#hint.style, {
          left: `${Math.min(dot.x, this.node.clientWidth - 70)}px`,
          top: `${dot.y}px`,
        });
      }
      if (this.isDragging && seq) move(seq, event.type === "pointerup" ? dot?.id : undefined);
    };
    this.node.addEventListener("pointerdown", (event) => {
      this.isDragging = event.button === 0;
      this.node.setPointerCapture(event.pointerId);
      follow(event);
    });
    this.node.addEventListener("pointermove", follow);
    this.node.addEventListener("pointerup", follow);
    this.node.addEventListener("lostpointercapture", () => {
      this.isDragging = false;
    });
    this.node.addEventListener("pointerleave", () => {
      this.#hint.hidden = true;
    });
  }

  /** @param {Api["Chart"]} chart */
  set(chart) {
    if (chart.drawing.svg !== this.chart?.drawing.svg) {
      // It holds only figures and fixed words, and the page's policy would run no script in it.
      this.#picture.replaceChildren(
        new DOMParser().parseFromString(chart.drawing.svg, "image/svg+xml").documentElement,
      );
    }
    this.chart = chart;
    this.node.ariaValueMin = String(chart.from);
    this.node.ariaValueMax = String(chart.to);
    this.point(this.#seq);
  }

  /**
   * @param {number} seq
   * @param {string} [label]
   */
  point(seq, label) {
    if (label || seq !== this.#seq) fill(this.#label, label ?? `#${count(seq)}`);
    this.#seq = seq;
    this.node.ariaValueNow = String(seq);
    this.#cursor.hidden = !this.chart || seq < this.chart.from || seq > this.chart.to;
    if (!this.chart) return;
    const { left, top, bottom, stops } = this.chart.drawing;
    const x = left + stops.findIndex((stop) => stop >= seq);
    Object.assign(this.#cursor.style, { left: `${x}px`, top: `${top}px`, height: `${bottom - top}px` });
    this.#cursor.classList.toggle("late", x > this.node.clientWidth / 2);
  }

  /**
   * The sequences of a view that is `factor` times as wide, round the cursor.
   * @param {number} factor
   */
  zoomed(factor) {
    if (!this.chart) return {};
    const { from, to, as_of: asOf } = this.chart;
    const half = Math.max(4, Math.round(((to - from) * factor) / 2));
    const middle = Math.max(half, Math.min(this.#seq, asOf.seq - half));
    return { from: middle - half > 1 ? middle - half : null, to: middle + half < asOf.seq ? middle + half : null };
  }

  /** @param {PointerEvent} event */
  #under({ clientX, clientY }) {
    if (!this.chart) return {};
    const [{ left, stops, dots }, box] = [this.chart.drawing, this.node.getBoundingClientRect()];
    const [x, y] = [clientX - box.left, clientY - box.top];
    /** @param {Api["Dot"]} dot */
    const distance = (dot) => Math.hypot(dot.x - x, dot.y - y);
    const [dot] = dots.filter((one) => distance(one) <= SNAP_PX).sort((one, other) => distance(one) - distance(other));
    return { dot, seq: dot?.seq ?? stops[Math.max(0, Math.min(stops.length - 1, Math.round(x) - left))] };
  }
}
