import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { test } from "node:test";
import { cells, Desk, eventually, look, panel, shows } from "./desk.js";

const SPY = resolve(process.env.BERYL_SHARED ?? "", "data/spy_quotedata.csv");

test("the demo's market is live: its chain, a ladder, sales, strategies and auctions, through a failover", async (t) => {
  const desk = new Desk(t);
  const demo = desk.start(["demo", "--serve", "--seconds", "4", "--listen", "127.0.0.1:0", "--dir", "demo"]);
  const password = await demo.line(/^portal +user broker of \S+ password (\S+)/);
  const page = await desk.open(await demo.line(/^console +(\S+)/));
  await demo.line(/^(serving)/);
  await shows(panel(page, "Connections"), /mei.*foi|foi.*mei/s);

  await page.keyboard.press("2");
  const [book, sales] = [panel(page, "Book"), panel(page, "Time and sales")];
  await shows(book, /EBBO.*NBBO.*\(away\)/s);
  await shows(panel(page, "Strategies"), /\+\d+ [\d.]+[CP]/);
  await shows(panel(page, "Auctions"), /(buy|sell) \d+ at/);
  const [latest] = await eventually(async () => ((await cells(sales)).length ? cells(sales) : assert.fail("no sales")));
  await eventually(async () => assert.notDeepEqual((await cells(sales))[0], latest));

  const chosen = () => new URL(page.url()).searchParams.get("instrument");
  await page.keyboard.press("g");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("ArrowRight");
  await shows(book, /put/);
  await eventually(() => assert.match(chosen(), /P/));
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.keyboard.press("c");
  await eventually(async () =>
    assert.match(await page.evaluate(() => navigator.clipboard.readText()), /instrument=.*day=2027-/),
  );
  await look(page, "market");
  await page.keyboard.press("d");
  assert.equal(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), "light");
  await look(page, "market-light");

  await sales.locator("tbody tr").first().focus();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await shows(panel(page, "Explanation"), /Trade \d-\d+, in/);
  await page.keyboard.press("?");
  await shows(page.getByRole("dialog"), /One command forward/);

  const broker = await desk.signIn(new URL(page.url()).origin, "broker", { password });
  await shows(panel(broker, "Trades"), /buy|sell/);
  assert.equal(await desk.kill(demo, "SIGINT"), 0);
  assert.match(desk.beryl(["verify", "demo/chi1"]), /digest=/);
});

test("the SPY chain has no blank row in any frame of a scroll from end to end", {
  skip: !existsSync(SPY) && "BERYL_SHARED has no data/",
}, async (t) => {
  const desk = new Desk(t);
  const script = desk.beryl(["import", "chain", SPY]);
  desk.beryl(["run", "-", "--journal", "spy"], script);
  const series = script.split("\n").filter((line) => /^(@\S+ )?series /.test(line)).length;
  const server = desk.start(["console", "spy", "--listen", "127.0.0.1:0"]);
  const page = await desk.open(await server.line(/^(http.*)$/));
  await page.getByRole("link", { name: "Market" }).click();
  await page.getByLabel("Whose quotes").selectOption("nbbo");
  const grid = page.getByRole("grid");
  await eventually(async () => assert.equal(await grid.getAttribute("aria-rowcount"), String(series / 2 + 1)));

  const { blanks, mostRows, still, moving } = await grid.evaluate(async (node) => {
    const found = { blanks: 0, mostRows: 0, still: [], moving: [] };
    const frame = () => new Promise(requestAnimationFrame);
    const [{ left, top, bottom }, frames] = [node.getBoundingClientRect(), 240];
    node.scrollTop = 0;
    for (let count = -60, last = await frame(); count <= frames; count++) {
      if (count > 0) node.scrollTop = (count * node.scrollHeight) / frames;
      const now = await frame();
      found[count > 0 ? "moving" : "still"].push(now - last);
      last = now;
      const strikes = [top + 50, bottom - 5].map((y) =>
        document.elementFromPoint(left + 20, y).parentElement.querySelector(":scope > .strike"),
      );
      found.blanks += strikes.filter((strike) => !/\d/.test(strike?.textContent ?? "")).length;
      found.mostRows = Math.max(found.mostRows, node.querySelectorAll("[role=row]").length);
    }
    return found;
  });
  assert.equal(blanks, 0);
  assert.ok(mostRows < 80, `${mostRows} rows`);
  const at = (times, share) => times.toSorted((one, other) => one - other)[Math.floor(share * times.length)].toFixed(1);
  t.diagnostic(
    `${series} series; a frame takes ${at(moving, 0.5)} ms (p95 ${at(moving, 0.95)}) while scrolling, and ${at(still, 0.5)} (${at(still, 0.95)}) at rest`,
  );

  // The last row's put is that of `beryl book`.
  const row = grid.locator(`[aria-rowindex="${series / 2 + 1}"] span`);
  await row.nth(10).click();
  await eventually(() => assert.match(page.url(), /instrument=[^&]*P\d/));
  const { nbbo } = JSON.parse(
    desk.beryl(["book", "spy", new URL(page.url()).searchParams.get("instrument"), "--json"]),
  );
  assert.deepEqual(
    (await row.allTextContents()).slice(8, 12),
    [nbbo.bid.size, nbbo.bid.price, nbbo.offer.price, nbbo.offer.size].map(String),
  );
});
