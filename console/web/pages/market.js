// The market: a class's chain, one book, time and sales, strategies and auctions, as they stand.

/** @import { Api, Book, Page } from "../types.js" */
import { get } from "../api.js";
import { badge, button, el, fill, form, input, offer, select, show } from "../dom.js";
import { clock, count, NONE, quote, shorthand } from "../format.js";
import { bind } from "../keys.js";
import { Panel } from "../panel.js";
import { Chain } from "../parts/chain.js";
import { Ladder } from "../parts/ladder.js";
import { adjust, anchor, go, param, pin } from "../place.js";
import { Older, Pager, Table } from "../table.js";

const EVERY_MS = 500;

/** @param {Api["Sale"]} sale */
function terms(sale) {
  if (sale.nullified) return badge("bad", "nullified");
  if (sale.adjusted) return badge("warn", `now ${sale.adjusted}`);
  if (sale.leg_of) return "leg";
  return sale.mechanism === "book" ? "" : (sale.mechanism ?? "strategy");
}

/** @type {Page} */
export function market({ session, signal }) {
  const day = param("day");
  const everyMs = session.live ? EVERY_MS : 4 * EVERY_MS;
  const instrument = () => param("instrument");
  /** @param {string} name */
  const choose = (name) => adjust({ instrument: name, depth: null, before: null });
  /**
   * @param {string} id
   * @param {{ instrument?: string, seq?: number, label?: string }} [where]
   */
  const explain = (id, where = {}) =>
    anchor("/travel", { instrument: where.instrument ?? instrument(), at: where.seq, explain: id }, where.label ?? id);
  /**
   * @param {string} name
   * @param {Api["Leg"][]} legs
   */
  const pick = (name, legs) => button(shorthand(legs), () => choose(name), { class: "plain", title: name });

  const chain = new Chain(signal, instrument, choose);
  const [known, typed] = [
    el("datalist", { id: "classes" }),
    input({ list: "classes", placeholder: "Class", "aria-label": "Class", size: 8 }),
  ];
  const changeClass = () => {
    typed.blur();
    if (typed.value.trim() !== param("class"))
      go({ class: typed.value.trim(), instrument: null, depth: null, before: null, strategies: null, auctions: null });
  };
  const suggest = async () => {
    const prefix = typed.value === param("class") ? "" : typed.value;
    const found = await get("/api/classes", { day, prefix }, { signal }).catch(() => null);
    offer(known, found?.classes.map((row) => row.name) ?? []);
  };
  typed.addEventListener("change", changeClass);
  for (const name of ["focus", "input"]) typed.addEventListener(name, suggest);
  chain.panel.tools.prepend(form(changeClass, {}, typed, known));
  const loadChain = chain.panel.feed(
    signal,
    async (options) => {
      if (!param("class")) {
        const name = instrument();
        const book = name && (await get("/api/book", { day, instrument: name, limit: 1 }, options)).ladder.book;
        const first = book
          ? /** @type {Book} */ (book).class
          : (await get("/api/classes", { day, limit: 1 }, options)).classes[0]?.name;
        if (!first) return chain.panel.empty("No class is listed.");
        pin({ class: first });
        follow();
      }
      await chain.load(param("class") ?? "", options);
    },
    everyMs,
  );

  const ladder = new Ladder((id, label) => explain(id, { label }));
  const toTravel = el("span");
  ladder.panel.tools.append(toTravel);
  const loadBook = ladder.panel.feed(
    signal,
    async (options) => {
      const name = instrument();
      if (!name) return ladder.panel.empty("Choose a series in the chain.");
      ladder.set((await get("/api/book", { day, instrument: name, ...ladder.pager.query }, options)).ladder);
    },
    everyMs,
  );

  const saleTable = new Table(
    (/** @type {Api["Sale"]} */ sale) => sale.id,
    [
      ["Time", (sale) => explain(sale.id, { ...sale, label: clock(sale.time) }), "num"],
      ["Instrument", (sale) => pick(sale.instrument, sale.legs), "rest"],
      ["Size", (sale) => count(sale.quantity), "num"],
      [
        "Price",
        (sale) => [
          sale.price,
          el(
            "i",
            { class: `tick ${sale.aggressor ?? ""}`, title: sale.aggressor && `${sale.aggressor} took liquidity` },
            { buy: "▲", sell: "▼" }[sale.aggressor ?? ""] ?? "",
          ),
        ],
        "num",
      ],
      ["Buyer / seller", (sale) => sale.buyer && `${sale.buyer} / ${sale.seller}`, "wide dim"],
      ["", terms, "dim"],
    ],
  );
  const [sales, older] = [new Panel("Time and sales", "sales", saleTable.node), new Older("before")];
  const scope = select(
    [
      ["", "Whole class"],
      ["one", "This book"],
    ],
    { "aria-label": "Whose sales" },
  );
  scope.addEventListener("change", () => adjust({ sales: scope.value, before: null }));
  sales.tools.append(older.node, scope);

  const strategyTable = new Table(
    (/** @type {Api["Strategy"]} */ row) => row.name,
    [
      [
        "Legs",
        (row) => [pick(row.name, row.legs), row.condition === "auction" && [" ", badge("note", "auction")]],
        "rest",
      ],
      ["Bid", (row) => quote(row.top.bid), "num bid"],
      ["Offer", (row) => quote(row.top.offer), "num offer"],
      ["icEBBO", (row) => `${row.icebbo.bid?.price ?? NONE} / ${row.icebbo.offer?.price ?? NONE}`, "num widest dim"],
    ],
  );
  const [strategies, strategyPager] = [
    new Panel("Strategies", "strategies", strategyTable.node),
    new Pager("strategies", 50),
  ];
  strategies.tools.append(strategyPager.node);

  const auctionTable = new Table(
    (/** @type {Api["Auction"]} */ row) => row.id,
    [
      ["Began", (row) => explain(`auction:${row.id}`, { ...row, label: clock(row.time, 0) }), "num"],
      ["Kind", (row) => (row.ended_seq === null ? badge("note", row.mechanism, "It is running") : row.mechanism)],
      ["Instrument", (row) => pick(row.instrument, row.legs), "rest"],
      ["Order", (row) => `${row.side} ${count(row.matched + Math.max(0, row.imbalance))} at ${row.price}`, "num"],
    ],
  );
  const [auctions, auctionPager] = [new Panel("Auctions", "auctions", auctionTable.node), new Pager("auctions", 50)];
  auctions.tools.append(auctionPager.node);

  /**
   * @param {Panel} panel
   * @param {string} none
   * @param {(query: { day?: string, class: string }, options: import("../api.js").Options) => Promise<number>} load gives its number of rows
   */
  const inClass = (panel, none, load) =>
    panel.feed(
      signal,
      async (options) => {
        const name = param("class");
        panel.empty(!(name && (await load({ day, class: name }, options))) && none);
      },
      2 * everyMs,
    );
  const loads = [
    inClass(sales, "Nothing has traded.", async (query, options) => {
      const whose = param("sales") && instrument() ? { day, instrument: instrument() } : query;
      const found = await get("/api/sales", { ...whose, before: older.before, limit: 50 }, options);
      // A row that moved on could not be clicked.
      const isHeld = sales.body.matches(":hover, :has(:focus-visible)");
      fill(sales.note, isHeld && "held");
      if (isHeld) return 1;
      saleTable.set(found.sales);
      older.set(found.next);
      return found.sales.length;
    }),
    inClass(strategies, "No strategy is listed.", async (query, options) => {
      const found = await get("/api/strategies", { ...query, ...strategyPager.query }, options);
      strategyTable.set(found.strategies);
      strategyPager.set(found.total);
      return found.strategies.length;
    }),
    inClass(auctions, "There has been no auction.", async (query, options) => {
      const found = await get("/api/auctions", { ...query, ...auctionPager.query }, options);
      auctionTable.set(found.auctions);
      auctionPager.set(found.total);
      return found.auctions.length;
    }),
  ];

  function follow() {
    show(typed, param("class"));
    show(scope, param("sales"));
    fill(toTravel, instrument() && anchor("/travel", { instrument: instrument() }, "Travel through its day"));
    chain.follow();
    for (const load of [loadChain, loadBook, ...loads]) load();
  }
  bind(signal, [
    [
      "g ArrowUp ArrowDown",
      "Go to the chain; then ← → choose the call or the put",
      () => /** @type {HTMLElement} */ (chain.panel.body.firstChild).focus(),
    ],
  ]);
  return {
    node: el(
      "div",
      { class: "page market" },
      [chain.panel, ladder.panel, sales, strategies, auctions].map((panel) => panel.node),
    ),
    follow,
  };
}
