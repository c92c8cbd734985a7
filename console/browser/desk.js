// A folder to work in, the real binary, and Chromium. Everything that a test starts ends with it.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const BERYL = resolve(process.env.BERYL_BIN ?? join(import.meta.dirname, "../../target/debug/beryl"));
const PATIENCE_MS = 60_000;
export const PASSWORD = "correct horse battery";
export const [WIDE, NARROW] = [
  { width: 1440, height: 900 },
  { width: 390, height: 844 },
];

function findChromium() {
  const paths = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  return (
    process.env.CHROMIUM ?? paths.find(existsSync) ?? assert.fail("put Chromium on the PATH, or name it in CHROMIUM")
  );
}

/** Waits until `check` throws nothing. */
export async function eventually(check) {
  for (const started = Date.now(); ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() - started > PATIENCE_MS) throw error;
    }
  }
}

export const panel = (page, name) => page.getByRole("region", { name, exact: true });

/** The text of each cell of a table's body. */
export const cells = (within) =>
  within
    .locator("tbody tr:visible")
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim())));

export const shows = (locator, text) => eventually(async () => assert.match(await locator.innerText(), text));

export class Desk {
  folder = mkdtempSync(join(tmpdir(), "beryl-browser-"));
  #children = [];
  #faults = [];
  #browser;

  constructor(test) {
    this.env = { ...process.env, XDG_CACHE_HOME: join(this.folder, "cache") };
    test.after(async () => {
      await this.#browser?.close();
      await Promise.all(this.#children.map((child) => this.kill(child)));
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 20 });
      assert.deepEqual(this.#faults, []);
    });
  }

  beryl(args, input) {
    return execFileSync(BERYL, args, {
      cwd: this.folder,
      env: this.env,
      input,
      encoding: "utf8",
      maxBuffer: 1 << 28,
      stdio: "pipe",
      timeout: PATIENCE_MS,
    });
  }

  read(file) {
    return readFileSync(join(this.folder, file), "utf8");
  }

  write(file, text) {
    writeFileSync(join(this.folder, file), text);
  }

  /** Its `line` waits for the next that matches, and gives the pattern's group. */
  start(args) {
    const child = spawn(BERYL, args, { cwd: this.folder, env: this.env });
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    let log = "";
    child.stderr.on("data", (text) => {
      log += text;
    });
    child.line = async (pattern) => {
      for (;;) {
        const { value, done } = await Promise.race([lines.next(), sleep(PATIENCE_MS, { done: true }, { ref: false })]);
        assert.ok(!done, `beryl ${args.join(" ")} has not printed ${pattern}: ${log}`);
        if (pattern.test(value)) return pattern.exec(value)[1];
      }
    };
    this.#children.push(child);
    return child;
  }

  async kill(child, signal = "SIGKILL") {
    if (child.exitCode === null && child.signalCode === null && child.kill(signal)) await once(child, "exit");
    return child.exitCode;
  }

  /** An exchange whose nodes' clocks start at 10:00 Eastern on Monday 4 January 2027. */
  init(script, ...options) {
    this.beryl(["init", "ex", ...options]);
    this.write("ex/start.beryl", script);
    this.offsetNs = BigInt(Date.UTC(2027, 0, 4, 15) - Date.now()) * 1_000_000n;
  }

  async node(name = ".") {
    const node = this.start(["child-node", `--clock-offset-ns=${this.offsetNs}`, `ex/${name}`]);
    node.url = `http://${await node.line(/^console +http +(\S+)/)}`;
    await node.line(/^(ready)$/);
    return node;
  }

  user(name, ...options) {
    this.beryl(["user", "ex", name, "--password-stdin", ...options], PASSWORD);
  }

  /** A browser of its own. A script's error, a breach of the page's policy or a request to elsewhere fails the test. */
  async open(url, colorScheme = "dark") {
    const args = [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ];
    this.#browser ??= await chromium.launch({ executablePath: findChromium(), args });
    const page = await (
      await this.#browser.newContext({ viewport: WIDE, colorScheme, reducedMotion: "reduce" })
    ).newPage();
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.#faults.push(error.stack));
    page.on(
      "console",
      (message) => /Content Security Policy/.test(message.text()) && this.#faults.push(message.text()),
    );
    page.on("request", (request) => request.url().includes(new URL(url).origin) || this.#faults.push(request.url()));
    await page.goto(url);
    return page;
  }

  async signIn(url, user, { password = PASSWORD, colorScheme } = {}) {
    const page = await this.open(url, colorScheme);
    await page.getByLabel("User").fill(user);
    await page.getByLabel("Password").fill(password);
    await page.keyboard.press("Enter");
    await page.getByRole("button", { name: "Sign out" }).waitFor();
    return page;
  }
}

/** Neither a wide nor a narrow window may have to scroll sideways. With BERYL_SHOTS, each is saved in that folder. */
export async function look(page, name) {
  const folder = process.env.BERYL_SHOTS;
  for (const [size, viewport] of Object.entries({ narrow: NARROW, wide: WIDE })) {
    await page.setViewportSize(viewport);
    const overflow = () =>
      page.evaluate(() =>
        Math.max(...[...document.querySelectorAll("html, main")].map((one) => one.scrollWidth - one.clientWidth)),
      );
    await eventually(async () => assert.equal(await overflow(), 0, `${name}, ${size}`));
    if (folder) {
      mkdirSync(folder, { recursive: true });
      await sleep(1_200);
      await page.screenshot({ path: join(folder, `${name}-${size}.png`), fullPage: true });
    }
  }
}
