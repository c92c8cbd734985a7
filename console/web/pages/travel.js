// Time travel: the day's chart, and the book, the command and any explanation at the moment under its cursor.

/** @import { Api, Page } from "../types.js" */
import { get } from "../api.js";
import { button, el, field, fill, form, input, select, show } from "../dom.js";
import { clock, count } from "../format.js";
import { bind } from "../keys.js";
import { Panel } from "../panel.js";
import { Chart, legend } from "../parts/chart.js";
import { Ladder } from "../parts/ladder.js";
import { Step } from "../parts/step.js";
import { Story } from "../parts/story.js";
import { adjust, anchor, go, numberParam, param, pin } from "../place.js";
import { Table } from "../table.js";

const CHART_EVERY_MS = 3_000;

/** @param {string[]} names */
const kept = (...names) => Object.fromEntries(names.map((name) => [name, param(name)]));

/** @type {Page} */
export function travel({ session, signal }) {
  /** @type {Api["Moment"] | undefined} */
  let moment;
  const view = () => kept("instrument", "at", "from", "to", "axis", "explain");
  /** @type {ConstructorParameters<typeof Step>[0]} */
  const explain = (id, label) => anchor("/travel", { ...view(), explain: id }, label ?? id);
  /** @type {ConstructorParameters<typeof Story>[0]} */
  const toMoment = (seq, instrument, label) =>
    anchor("/travel", { ...view(), instrument: instrument ?? param("instrument"), at: seq }, label);
  const [ladder, step, story] = [new Ladder(explain), new Step(explain), new Story(toMoment)];

  const chart = new Chart((seq, trade) => adjust(trade ? { at: seq, explain: trade, steps: null } : { at: seq }));
  const day = new Panel("The day", "day", chart.node);
  const markTable = new Table(
    (/** @type {Api["Mark"]} */ mark) => `${mark.kind} ${mark.seq} ${mark.text}`,
    [
      ["Time", (mark) => button(clock(mark.time), () => go({ at: mark.seq }), { class: "plain" }), "num"],
      ["Mark", (mark) => el("span", { class: `legend ${mark.kind}` }, mark.kind)],
      ["", (mark) => mark.text, "dim"],
    ],
  );
  const marks = new Panel("Marks", "marks", markTable.node);
  const axis = select(
    [
      ["", "By time"],
      ["sequence", "By sequence"],
    ],
    { "aria-label": "Axis" },
  );
  axis.addEventListener("change", () => adjust({ axis: axis.value }));

  let drawn = "";
  const size = () => ({
    width: Math.max(240, Math.min(4_000, day.node.clientWidth)),
    height: innerWidth < 760 ? 220 : Math.max(200, Math.min(420, Math.round(innerHeight * 0.31))),
  });
  const chartQuery = () => ({
    ...size(),
    day: param("day"),
    instrument: param("instrument"),
    from: numberParam("from"),
    to: numberParam("to"),
    axis: param("axis") ? /** @type {const} */ ("sequence") : undefined,
  });
  const loadChart = day.feed(
    signal,
    async (options) => {
      // Without an instrument, the moment says which it is about.
      if (chart.isDragging || (!param("instrument") && (param("at") || param("explain")))) return;
      const query = chartQuery();
      const found = await get("/api/chart", query, options).catch((error) => {
        if (!chart.chart) marks.empty("There is no chart.");
        throw error;
      });
      if (!param("instrument")) adjust({ instrument: found.instrument });
      drawn = JSON.stringify({ ...query, instrument: query.instrument ?? found.instrument });
      day.ready();
      chart.set(found);
      fill(
        day.note,
        el("b", {}, found.instrument),
        legend(),
        found.resolution > 1 && `last price of each ${count(found.resolution)} commands`,
      );
      markTable.set(found.marks);
      marks.empty(!found.marks.length && "No halt, auction or failover is in view.");
    },
    session.live ? CHART_EVERY_MS : undefined,
  );

  let loaded = "";
  const momentQuery = () => ({
    day: param("day"),
    at: param("at"),
    instrument: param("instrument"),
    ...ladder.pager.query,
  });
  const loadMoment = step.panel.feed(signal, async (options) => {
    const query = momentQuery();
    if (JSON.stringify(query) === loaded) return draw();
    loaded = "";
    page.ariaBusy = "true";
    moment = await get("/api/moment", query, options)
      .catch((error) => {
        for (const panel of chart.chart ? [ladder.panel] : [ladder.panel, day, marks])
          if (!signal.aborted) panel.fail(error);
        throw error;
      })
      .finally(() => {
        page.ariaBusy = "false";
      });
    // The address then names this very command, on this very day, whenever it is opened.
    if (
      query.at === param("at") &&
      (query.instrument ?? moment.instrument) === (param("instrument") ?? moment.instrument)
    ) {
      pin({ day: moment.as_of.day, at: moment.seq, instrument: moment.instrument });
      loaded = JSON.stringify(momentQuery());
      followChart();
    }
    draw();
  });
  const draw = () => {
    if (!moment) return;
    step.set(moment);
    if (moment.ladder) ladder.set(moment.ladder);
    else ladder.panel.empty(`${moment.instrument} is not listed yet at this moment.`);
    if (numberParam("at") === moment.seq) chart.point(moment.seq, `${clock(moment.time)} · #${count(moment.seq)}`);
    show(typedAt, param("at"));
    show(typedInstrument, param("instrument"));
  };
  // An explanation that is asked for at no moment brings its own.
  const loadStory = story.panel.feed(signal, (options) =>
    story.load(options).finally(() => {
      if (signal.aborted || param("at") || !param("explain")) return;
      if (story.start.at) adjust(story.start);
      else loadMoment();
    }),
  );

  const lastSeq = () => Math.max(moment?.as_of.seq ?? 1, chart.chart?.as_of.seq ?? 1);
  /** @param {() => number | null | undefined} target */
  const jump = (target) => () => {
    const seq = target();
    if (typeof seq === "number") adjust({ at: Math.max(1, Math.min(seq, lastSeq())) });
  };
  const at = () => numberParam("at") ?? moment?.seq ?? 1;
  /** @type {[label: string, ...import("../keys.js").Binding][]} */
  const moves = [
    ["|‹", "Home", "The start of the chart", jump(() => chart.chart?.from ?? 1)],
    ["‹ Trade", "[", "The trade before", jump(() => moment?.trade.previous)],
    ["‹ Price", "Shift+ArrowLeft", "The change of price before", jump(() => moment?.change.previous)],
    ["‹ Step", "ArrowLeft", "One command back", jump(() => at() - 1)],
    ["Step ›", "ArrowRight", "One command forward", jump(() => at() + 1)],
    ["Price ›", "Shift+ArrowRight", "The next change of price", jump(() => moment?.change.next)],
    ["Trade ›", "]", "The next trade", jump(() => moment?.trade.next)],
    ["›|", "End", "The end of the journal", jump(lastSeq)],
  ];
  /** @type {typeof moves} */
  const zooms = [
    ["+", "+ =", "Zoom in", () => adjust(chart.zoomed(0.4))],
    ["−", "-", "Zoom out", () => adjust(chart.zoomed(2.5))],
    ["Day", "0", "The whole day", () => adjust({ from: null, to: null })],
  ];
  bind(
    signal,
    [...moves, ...zooms].map(([, ...binding]) => binding),
  );
  /** @param {typeof moves} list */
  const buttons = (list) =>
    el(
      "span",
      { class: "group" },
      list.map(([label, , does, act]) => button(label, act, { title: does, "aria-label": does })),
    );
  day.tools.append(axis, buttons(zooms));

  const [typedInstrument, typedAt] = [
    input({ size: 24, placeholder: "A series or a strategy" }),
    input({ size: 18, placeholder: "Sequence or time" }),
  ];
  const submit = () => {
    const instrument = typedInstrument.value.trim();
    /** @type {HTMLElement | null} */ (document.activeElement)?.blur();
    go({
      instrument,
      at: typedAt.value.trim().replace(/^#|,(?=\d{3}(,|$))/g, ""),
      ...(instrument !== param("instrument") && { from: null, to: null, depth: null }),
    });
  };
  const toolbar = el(
    "div",
    { class: "toolbar" },
    form(submit, {}, field("Instrument", typedInstrument), field("Moment", typedAt), el("button", {}, "Go")),
    buttons(moves),
  );
  const page = el(
    "div",
    { class: "page travel" },
    toolbar,
    [day, marks, ladder.panel, step.panel, story.panel].map((panel) => panel.node),
  );

  const followChart = () => {
    if (JSON.stringify(chartQuery()) !== drawn) loadChart();
  };
  const resizes = new ResizeObserver(followChart);
  resizes.observe(page);
  signal.addEventListener("abort", () => resizes.disconnect());
  const follow = () => {
    const seq = numberParam("at");
    if (seq) chart.point(seq);
    show(axis, param("axis"));
    show(typedAt, param("at"));
    show(typedInstrument, param("instrument"));
    followChart();
    if (param("at") || !param("explain")) loadMoment();
    loadStory();
  };
  return { node: page, follow };
}
