import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { cells, Desk, eventually, look, panel, shows } from "./desk.js";

const SCRIPT = `day 2027-01-04
class XYZ plmm=MM2
class ABC
series C50 XYZ 2027-08-20 call 50
series P50 XYZ 2027-08-20 put 50
member ACME eem
member BOLT eem
member MM1 rmm firm=ACME classes=XYZ
member MM2 lmm
order-limits ACME * orders=4
fee 0.50 liquidity=taker
open *
`;
const ORDERS = [
  "order BOLT-S BOLT sell 10 C50 1.10 account=THEIRS",
  'order "<b>A1</b>" ACME buy 10 C50 1.10 account=OURS',
  "order BOLT-B BOLT buy 3 P50 2.00",
  "order A2 ACME sell 4 P50 2.00",
];

test("one firm corrects its side of a trade, and the other sees nothing of that, nor who it traded with", async (t) => {
  const desk = new Desk(t);
  desk.init(SCRIPT);
  const { url } = await desk.node();
  desk.user("ann", "--role", "member", "--firm", "ACME");
  desk.user("bob", "--role", "member", "--firm", "BOLT");
  desk.user("reg", "--role", "regulator");

  const stranger = await desk.open(url);
  await stranger.getByLabel("User").fill("ann");
  await stranger.getByLabel("Password").fill("a wrong guess");
  await stranger.keyboard.press("Enter");
  await shows(stranger.getByRole("alert"), /The name or the password is wrong/);
  await stranger.close();

  const ann = await desk.signIn(url, "ann", { colorScheme: "light" });
  const [trades, dialog] = [panel(ann, "Trades"), ann.getByRole("dialog")];
  await shows(trades, /The firm has no trades on this day/);
  desk.beryl(["ctl", "ex", ...ORDERS]);
  await shows(trades, /1-2.*1-1.*OURS.*<b>A1<\/b>/s);
  assert.doesNotMatch(await ann.content(), /BOLT|THEIRS/);

  await ann.getByRole("button", { name: "Correct the buy side of 1-1" }).click();
  await dialog.getByRole("button", { name: "Correct" }).click();
  await shows(dialog.getByRole("alert"), /Nothing has been changed/);
  // A colleague's correction, made while the dialog is open, is not undone by it.
  desk.beryl(["ctl", "ex", "correct 1-1 buy give-up=55 by=ACME"]);
  await dialog.getByLabel("split off").fill("4");
  await dialog.getByLabel("CMTA").fill("789");
  await dialog.getByLabel("Account").fill("<i>NEW</i>");
  await look(ann, "correction");
  await dialog.getByRole("button", { name: "Correct" }).click();
  await eventually(async () =>
    assert.deepEqual((await cells(trades))[1].slice(5, 9), ["64", "5555", "–789", "OURS<i>NEW</i>"]),
  );
  assert.match(
    desk.beryl(["journal", "cat", "ex"]),
    /operator "ann@console"\n.*correct \S*1-1 buy .*split=4.* by=ACME/,
  );
  await look(ann, "trades");
  await ann.getByLabel("Class or series").fill("XYZ 2027-08-20 50.00 put");
  await ann.keyboard.press("Enter");
  await eventually(async () =>
    assert.deepEqual(
      (await cells(trades)).map(([id]) => id),
      ["1-2"],
    ),
  );

  const bob = await desk.signIn(url, "bob");
  await shows(panel(bob, "Trades"), /1-1.*sell.*THEIRS/s);
  assert.doesNotMatch(await bob.content(), /ACME|OURS|NEW|A1|>789</);
  await bob.getByLabel("Account").fill("<i>NEW</i>");
  await bob.keyboard.press("Enter");
  await shows(panel(bob, "Trades"), /No trade matches/);
  await bob.goto(`${url}/portal/trades?firm=ACME`);
  await shows(panel(bob, "Trades"), /A member sees only its own firm/);
  await bob.goto(`${url}/travel?explain=1-1`);
  await shows(bob.locator("main"), /for operators and regulators/);
  await bob.getByRole("link", { name: "Assignments" }).click();
  await shows(panel(bob, "Assignments"), /no market maker/);
  await bob.getByRole("button", { name: "Sign out" }).click();
  await bob.getByLabel("Password").waitFor();
  await bob.close();

  await ann.getByRole("link", { name: "Assignments" }).click();
  await ann.getByRole("button", { name: "Take ABC" }).click();
  await shows(dialog, /From 2027-01-05, MM1 may quote ABC/);
  await dialog.getByRole("button", { name: "Take" }).click();
  await shows(panel(ann, "Assignments"), /ABC\s+–\s+✓assigned\s+●taken/);
  await look(ann, "assignments");

  // One of A2's contracts rests, so one of the four open orders is used.
  await ann.keyboard.press("3");
  const openOrders = async () =>
    (await cells(panel(ann, "Risk settings and usage"))).find((row) => row[3] === "open orders simple");
  await eventually(async () => assert.deepEqual((await openOrders()).slice(4, 8), ["4", "–", "1", "25%"]));
  await look(ann, "risk");

  await ann.keyboard.press("4");
  const [download] = await Promise.all([
    ann.waitForEvent("download"),
    ann.getByRole("button", { name: "Download clearing" }).click(),
  ]);
  assert.equal(download.suggestedFilename(), "clearing-2027-01-04.csv");
  const report = readFileSync(await download.path(), "utf8");
  assert.equal(report, desk.beryl(["report", "clearing", "ex", "--member", "ACME"]));
  assert.ok(report.includes(",789,") && !report.includes("BOLT"), report);
  await look(ann, "reports");
  await ann.close();

  // The day rolls under a regulator's eyes: the class is now MM1's, and the correction is yesterday's.
  const regulator = await desk.signIn(`${url}/portal/assignments?firm=ACME`, "reg");
  await shows(panel(regulator, "Assignments"), /taken/);
  assert.equal(await regulator.locator("main button:visible").count(), 0);
  desk.beryl(["ctl", "ex", "end-day"]);
  await shows(panel(regulator, "Assignments"), /2027-01-05, and then 2027-01-06.*ABC\s+✓assigned\s+✓assigned/s);
  await regulator.getByRole("link", { name: "Trades" }).click();
  await shows(panel(regulator, "Trades"), /no trades on this day/);
  await regulator.getByLabel("Trade date").selectOption({ value: "2027-01-04" });
  await shows(panel(regulator, "Trades"), /<i>NEW<\/i>/);
  await look(regulator, "portal-staff");
});
