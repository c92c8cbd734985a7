import assert from "node:assert/strict";
import { test } from "node:test";
import { cells, Desk, eventually, look, panel, shows } from "./desk.js";

const NODES = ["nj1", "nj2", "nj3", "chi1", "chi2", "chi3"];
const SCRIPT = `day 2027-01-04
set halt-notice=100ms
class XYZ
class ABC
series C50 XYZ 2027-08-20 call 50
member EEM1 eem
member EEM2 eem
rpm EEM2 burst orders 2/60s block
open *
`;

test("an operator watches a failover, halts a class, stops and resets firms, and moves the market", async (t) => {
  const desk = new Desk(t);
  desk.init(SCRIPT, "--cluster");
  const nodes = Object.fromEntries(await Promise.all(NODES.map(async (name) => [name, await desk.node(name)])));
  const password = /Password=(.*)/.exec(desk.read("ex/clients/console.conf"))[1];
  const page = await desk.signIn(nodes.chi3.url, "admin", { password });
  const headline = (label) =>
    page.locator(".headlines div", { has: page.getByText(label, { exact: true }) }).locator("dd");
  const leader = async () => /^(?:nj|chi)\d/.exec(await headline("Leader").textContent())[0];
  const [alerts, dialog] = [panel(page, "Alerts"), page.getByRole("dialog")];
  const journal = () => desk.beryl(["journal", "cat", "ex/chi3"]).replace(/^@\S+ /gm, "");
  const isJournaled = (line) =>
    eventually(() => assert.ok(journal().includes(`operator "admin@console"\n${line}\n`), line));
  const agree = async (opener, verb) => {
    await page.getByRole("button", { name: opener, exact: true }).click();
    await dialog.getByRole("button", { name: verb, exact: true }).click();
    await dialog.waitFor({ state: "detached" });
  };

  await shows(headline("Digests"), /6 agree/);
  await shows(alerts, /^ALERTS\s+(✓Nothing needs an operator.|(.* of its disk is free.\s*)+)$/);
  await eventually(() => desk.beryl(["ctl", "ex", "order A EEM1 buy 5 C50 1.00"]));
  await shows(headline("Commit p99"), /\d (µs|ms|s)/);

  const first = await leader();
  await desk.kill(nodes[first]);
  await eventually(async () => assert.notEqual(await leader(), first));
  await shows(alerts, new RegExp(`${first}: Down`));
  assert.match((await cells(panel(page, "Home site"))).find(([name]) => name === first)[1], /down/);

  // A confirmation that is cancelled does nothing, and Enter alone cancels.
  await page.getByRole("button", { name: "Halt ABC" }).click();
  await page.keyboard.press("Enter");
  await agree("Halt XYZ", "Halt");
  await isJournaled("halt XYZ");
  assert.doesNotMatch(journal(), /halt ABC/);
  await shows(alerts, /Classes that are halted: 1/);
  await agree("Kill EEM1", "Kill");
  await isJournaled("kill EEM1 on");
  await shows(panel(page, "Firms"), /EEM1.*kill-switch/s);
  await look(page, "operations");
  await agree("Resume XYZ", "Resume");
  await isJournaled("resume XYZ");
  await agree("Release EEM1", "Release");
  await isJournaled("kill EEM1 off");

  desk.beryl(["ctl", "ex", ...[1, 2, 3].map((id) => `order B${id} EEM2 buy 1 C50 0.90`)]);
  await shows(panel(page, "Firms"), /rpm-orders/);
  await agree("Reset EEM2", "Reset");
  await isJournaled("rpm-reset EEM2");
  await eventually(async () => assert.doesNotMatch(await alerts.innerText(), /Firms|Classes/));

  await page.getByRole("button", { name: "Promote the recovery site" }).click();
  await dialog.getByLabel("to confirm").fill("recovery");
  await look(page, "promotion");
  await dialog.getByRole("button", { name: "Promote" }).click();
  await shows(headline("Leader"), /chi\d.*recovery/s);
  await shows(headline("Epoch · term"), /^2 /);
  await eventually(() => assert.match(desk.beryl(["journal", "info", "ex/chi3"]), /: epoch 2, .*, by admin@console\n/));

  // Both failovers and the halt are on the day's chart.
  await dialog.waitFor({ state: "detached" });
  await page.keyboard.press("3");
  await shows(panel(page, "Marks"), /failover\s+leader, term.*halt.*failover\s+site, epoch 2/s);

  // The node that serves this console goes, and comes back.
  await page.keyboard.press("1");
  await shows(headline("Leader"), /chi\d/);
  await desk.kill(nodes.chi3);
  await shows(page.locator(".banner"), /has not answered since/);
  await shows(page.locator(".link-state"), /Disconnected/);
  await look(page, "disconnected");
  await desk.node("chi3");
  await page.getByLabel("Password").waitFor();
  await look(page, "sign-in");
});
