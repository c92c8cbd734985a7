import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cells, Desk, eventually, look, panel, shows } from "./desk.js";

const DAY = readFileSync(join(import.meta.dirname, "day.beryl"), "utf8");

test("a regulator follows the link, drags to a trade and reads why it happened, steps, audits and bisects", async (t) => {
  const desk = new Desk(t);
  desk.beryl(["run", "-", "--journal", "day"], DAY);
  desk.beryl(["run", "-", "--journal", "other"], DAY.replace("R2 4 1.05", "R2 4 1.06"));
  const server = desk.start(["console", "day", "--listen", "127.0.0.1:0", "--against", "other"]);
  const link = await server.line(/^(http.*token=.*)$/);
  const page = await desk.open(link);
  const [book, command, story] = ["Book", "Command", "Explanation"].map((name) => panel(page, name));
  const param = (name) => new URL(page.url()).searchParams.get(name);
  const isAt = async (seq) => {
    await shows(command, new RegExp(`#${seq} at`));
    await eventually(() => assert.equal(param("at"), String(seq)));
  };
  const lines = desk
    .beryl(["journal", "cat", "day"])
    .split("\n")
    .filter((line) => line && !line.startsWith("#"));
  const seqOf = (text) => lines.findIndex((line) => line.includes(text)) + 1;

  await isAt(lines.length);
  await shows(panel(page, "Marks"), /11:30:00.*halt.*13:00:00.*auction.*15:00:00.*auction/s);
  await shows(book, /prime to buy at 1.18.*EEM1:P3/s);

  const dot = await page.locator("circle.trade").first().boundingBox();
  await page.mouse.move(dot.x + 600, dot.y);
  await page.mouse.down();
  await page.mouse.move(dot.x + dot.width / 2, dot.y + dot.height / 2, { steps: 12 });
  await page.mouse.up();
  await isAt(seqOf("order B1"));
  // With one other quote there, the PLMM's 60% of 20 is 12, which is less than its 15 by size (Rule 514(d), (e)).
  await shows(story, /Trade 1-1, in series C50.*15 .*1\.15/s);
  const told = (text) =>
    text
      .replace(/(seq \d+ at \S+): /, "$1 ")
      .split(/\s+/)
      .join(" ")
      .trim();
  assert.equal(told(await story.locator(".told").innerText()), told(desk.beryl(["explain", "day", "1-1"])));
  await look(page, "travel");

  // Each step's ladder is that of `beryl book`.
  await page.getByRole("slider").focus();
  for (let seq = seqOf("order B1") + 1; seq <= seqOf("halt XYZ"); seq++) {
    await page.keyboard.press("ArrowRight");
    await isAt(seq);
    const { bids, offers } = JSON.parse(desk.beryl(["book", "day", "C50", "--at", String(seq), "--json"]));
    const own = (await cells(book)).filter((row) => !row[3].includes("(away)")).map((row) => row.slice(0, 3));
    assert.deepEqual(own, [
      ...offers.toReversed().map((one) => ["", one.book, String(one.open)]),
      ...bids.map((one) => [String(one.open), one.book, ""]),
    ]);
  }
  await page.keyboard.press("ArrowLeft");
  await isAt(seqOf("R1 R2"));
  await shows(book, /CBOE \(away\).*<img\/src=x\/onerror=alert\(1\)>.*hidden, shown at 1\.11/s);
  await book.getByRole("link", { name: /onerror/ }).click();
  await shows(story, /Order EEM2:"<img.*booked at 1\.12 and displayed at 1\.11/s);
  assert.equal(await page.locator("main img").count(), 0);

  // The address alone brings a colleague to the same view, and the first link is spent.
  await page.keyboard.press("+");
  await eventually(() => assert.ok(param("from") && param("to") && param("day") === "2027-01-04"));
  const colleague = await desk.open(link, "light");
  await shows(colleague.locator("form"), /That link has been used/);
  await colleague.goto(await server.line(/^(http.*token=.*)$/));
  await colleague.goto(page.url());
  for (const name of ["Book", "Command", "Explanation", "Marks"]) {
    await eventually(async () =>
      assert.equal(await panel(colleague, name).innerText(), await panel(page, name).innerText()),
    );
  }
  await look(colleague, "travel-light");
  await colleague.close();

  await page.getByRole("textbox", { name: "Moment" }).fill("12:45");
  await page.getByLabel("Instrument").fill("VERTICAL");
  await page.keyboard.press("Enter");
  await isAt(seqOf("order V1"));
  await shows(book, /icEBBO.*EEM1:V1/s);
  await page.getByRole("textbox", { name: "Moment" }).fill("17:00");
  await page.keyboard.press("Enter");
  await shows(command, /outside the journal, which runs from/);
  await page.goBack();
  await isAt(seqOf("order V1"));

  await page.goto(new URL("/travel?explain=EEM1:R2", link).href);
  await isAt(seqOf("order R1"));
  await shows(book, /EEM1:R1/);

  await page.getByRole("link", { name: "Market", exact: true }).click();
  await shows(panel(page, "Auctions"), /●prime.*buy 60 at 1\.18.*sell 50 at 1\.14/s);
  await shows(panel(page, "Strategies"), /20Aug27 \+1 50C −1 55C\s+0\.55 × 2/);
  await shows(panel(page, "Time and sales"), /20Aug27 50C\s+15\s+1\.15.*EEM1 \/ MM1/s);
  await page.getByRole("link", { name: "Operations" }).click();
  await shows(panel(page, "Cluster"), /serves a journal alone/);
  await shows(panel(page, "Classes"), /XYZ.*open/s);
  assert.equal(await page.locator("main button:visible").count(), 0);

  await page.getByRole("link", { name: "Audit" }).click();
  await page.getByRole("button", { name: "Run the audit" }).click();
  await shows(panel(page, "Audit"), new RegExp(`No findings in ${lines.length} commands`));
  await page.getByRole("button", { name: "Compare" }).click();
  await shows(panel(page, "Bisect"), /The commands differ.*R2 4 1\.05.*R2 4 1\.06/s);
  await look(page, "audit");
  await page.getByRole("link", { name: /^Go to/ }).click();
  await isAt(seqOf("R1 R2"));
  await page.goBack();
  await page.getByLabel("stops holding").fill("expect resting EEM1:R2");
  await page.keyboard.press("Enter");
  await shows(panel(page, "Bisect"), new RegExp(`stops holding at sequence ${seqOf("cancel ")}`));

  // A sound engine leaves the audit nothing to find, so a finding is put into its answer.
  await page.route("**/api/audit?*", async (route) => {
    const finding = {
      seq: seqOf("order B1"),
      time: "2027-01-04T09:45:00.000000000-05:00",
      check: "allocation",
      rule: "514(e)",
      cause: "<b>too few</b>",
    };
    await route.fulfill({ json: { ...(await (await route.fetch()).json()), total: 1, findings: [finding] } });
  });
  await page.getByRole("button", { name: "Run the audit" }).click();
  await shows(panel(page, "Audit"), /1 finding in.*<b>too few<\/b>/s);
  await panel(page, "Audit").getByRole("link").click();
  await isAt(seqOf("order B1"));
  await eventually(() => assert.equal(param("instrument"), "C50"));
});
