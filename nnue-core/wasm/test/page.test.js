// Drives the page in Chromium, opened from the disk, and leaves screenshots in target/wasm.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import {
  assertWorths,
  CASES,
  KIWIPETE,
  launch,
  nativeDiagram,
  netDescribedAs,
  PATIENCE,
  ROOT,
  SF19,
  START,
  text,
} from "./common.js";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("gchessboard").GChessBoardElement} Board */

const PAGE = pathToFileURL(`${ROOT}/nnue-core/wasm/site/index.html`).href;
const ITALIAN = "r1bq1rk1/ppp2ppp/2np1n2/2b1p1B1/2B1P3/2NP1N2/PPP2PPP/R2QK2R w KQ - 2 7";
const browser = await launch();
after(() => browser.close());

/**
 * A test on a fresh page, which must make no request but for itself, and log no error.
 * @param {string} name
 * @param {(page: Page) => Promise<void>} body
 * @param {import("playwright-core").BrowserContextOptions} device
 */
function pageTest(name, body, device = { viewport: { width: 1120, height: 815 } }) {
  test(name, async (t) => {
    const context = await browser.newContext(device);
    t.after(() => context.close());
    context.setDefaultTimeout(PATIENCE);
    const [requests, errors] = /** @type {string[][]} */ ([[], []]);
    context.on("request", (request) => /^(blob|data):/.test(request.url()) || requests.push(request.url()));
    // A request that the page's policy blocks is logged as an error.
    context.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    context.on("weberror", (error) => errors.push(error.error().message));
    // The page's own thread must neither read nor run a net. This does not reach its workers.
    await context.addInitScript("WebAssembly = FileReader = Blob.prototype.arrayBuffer = Blob.prototype.stream = null");
    const page = await context.newPage();
    await page.goto(PAGE);
    await shows(page, START);
    await body(page);
    assert.deepEqual({ requests, errors }, { requests: [PAGE], errors: [] });
  });
}

/**
 * Waits for this position, and compares the pieces, the score and the heat map with the native diagram's.
 * @param {Page} page
 * @param {string} fen
 * @param {string[]} flags
 */
async function shows(page, fen, ...flags) {
  await page.locator(`#fen[value="${fen}"]`).waitFor();
  await page.locator("#net-status:empty").waitFor({ state: "attached" });
  const { placement, ...shown } = await page.evaluate(() => {
    /** @param {Element | null} element */
    const number = (element) => element?.textContent?.replace("−", "-");
    const worths = [...document.querySelectorAll(".worth")].map((tile) => [tile.slot, number(tile)]);
    const placement = /** @type {Board} */ (document.getElementById("board")).fen;
    return { placement, score: number(document.querySelector("#score")), worths: Object.fromEntries(worths) };
  });
  assert.equal(placement, fen.split(" ")[0]);
  const diagram = nativeDiagram(...flags, fen);
  assert.equal(shown.score, diagram.score);
  assertWorths(shown.worths, diagram.worths);
}

/**
 * @param {Page} page
 * @param {string} fen
 */
async function enter(page, fen) {
  await page.getByLabel("FEN").fill(fen);
  await page.keyboard.press("Enter");
}

/**
 * Drops files on the page, as the system does.
 * @param {Page} page
 * @param {string[]} files
 */
async function drop(page, ...files) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of /** @type {const} */ (["dragEnter", "dragOver", "drop"])) {
    await session.send("Input.dispatchDragEvent", { type, x: 100, y: 200, data });
  }
}

/**
 * @param {Page} page
 * @param {string} name
 */
const square = (page, name) => page.locator(`[data-square="${name}"]`);

/**
 * @param {Page} page
 * @param {string} id
 * @param {string | RegExp} hasText
 */
const says = (page, id, hasText) => page.locator(`#${id}`, { hasText }).waitFor();

/**
 * @param {Page} page
 * @param {string} keys
 */
async function press(page, keys) {
  for (const key of keys.split(" ")) await page.keyboard.press(key);
}

const AFTER_E4 = "rnbqkbnr/pppppppp/8/8/4P3/8/PPPP1PPP/RNBQKBNR b KQkq - 0 1";

pageTest("moves are played by dragging and clicking, and taken back", async (page) => {
  await square(page, "e2").dragTo(square(page, "e4"), { steps: 5 });
  await shows(page, AFTER_E4);
  await enter(page, KIWIPETE);
  await shows(page, KIWIPETE);
  await page.getByRole("button", { name: "Flip" }).click();
  // The first is not legal.
  for (const name of ["a8", "a4", "e8", "g8"]) await square(page, name).click();
  await shows(page, "r4rk1/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R w KQ - 1 2");
  await page.getByRole("button", { name: "Back" }).click();
  await shows(page, KIWIPETE);
  await page.getByRole("button", { name: "Restart" }).click();
  await shows(page, START);
});

pageTest("everything works by keyboard", async (page) => {
  await press(page, "Tab Control+End ArrowUp ArrowLeft ArrowLeft ArrowLeft Enter ArrowUp ArrowUp Enter");
  await shows(page, AFTER_E4);

  await press(page, "Tab Control+a");
  await page.keyboard.insertText("8/P6k/8/8/8/8/8/K7 w");
  await press(page, "Enter");
  await shows(page, "8/P6k/8/8/8/8/8/K7 w - - 0 1");
  await press(page, "Shift+Tab Control+Home ArrowDown Enter ArrowUp Enter Escape");
  await page.waitForFunction(() => /** @type {Board} */ (document.getElementById("board")).fen.startsWith("8/P"));
  await press(page, "Control+Home ArrowDown Enter ArrowUp Enter Tab Tab Tab Enter");
  await shows(page, "N7/7k/8/8/8/8/8/K7 b - - 0 1");

  const chooser = page.waitForEvent("filechooser");
  await press(page, "Tab Tab Tab Tab Tab Tab Enter");
  await (await chooser).setFiles(`${CASES}/g-lively.nnue`);
  await says(page, "architecture", "generation G");
});

pageTest("FENs are taken as people paste them, and a bad one gets the library's message", async (page) => {
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.getByLabel("FEN").selectText();
  await page.evaluate((fen) => navigator.clipboard.writeText(fen), ` ${KIWIPETE}\r\n`);
  await press(page, "Control+v");
  await shows(page, KIWIPETE);
  for (const [typed, meant] of [
    ['4k3/8/8/3pP3/8/8/8/4K2R w K d6 bm exd6; id "1";', "4k3/8/8/3pP3/8/8/8/4K2R w K d6 0 1"],
    ["4k3/44/8/8/8/8/8/R3K3/ W KQkq - 0 0", "4k3/8/8/8/8/8/8/R3K3 w Q - 0 1"],
    [`[FEN "${KIWIPETE}"]`, KIWIPETE],
    [`position fen ${ITALIAN}`, ITALIAN],
    [`"${KIWIPETE.replaceAll(" ", "_")}"`, KIWIPETE],
    ["1rk5/8/8/8/8/8/8/1RK5 b Bb - 3 9", "1rk5/8/8/8/8/8/8/1RK5 b - - 3 9"],
  ]) {
    await enter(page, typed);
    await shows(page, meant);
  }
  await enter(page, "8/8/8/8/8/8/8/K7 w - - 0 1");
  await says(page, "fen-error", "Black has 0 kings; each side must have exactly one king");
  await enter(page, `position fen ${START} moves e2e4`);
  await says(page, "fen-error", "paste the FEN alone");
  await shows(page, "1rk5/8/8/8/8/8/8/1RK5 b - - 3 9");
});

pageTest("a bad FEN and its message stay for another net, and go with Restart", async (page) => {
  await enter(page, "junk");
  await says(page, "fen-error", "'j' does not belong");
  await drop(page, `${CASES}/e-lively.nnue`);
  await says(page, "net-name", "e-lively");
  await shows(page, START, "--net", `${CASES}/e-lively.nnue`);
  assert.equal(await page.getByLabel("FEN").inputValue(), "junk");
  assert.match(await page.locator("#fen-error").innerText(), /'j' does not belong/);
  await page.getByRole("button", { name: "Restart" }).click();
  await page.locator("#fen-error:empty").waitFor({ state: "attached" });
  assert.equal(await page.getByLabel("FEN").inputValue(), START);
});

pageTest("a king that the FEN leaves in check cannot be taken", async (page) => {
  const fen = "4k3/8/8/8/8/8/8/4RK2 w - - 0 1";
  await enter(page, fen);
  await shows(page, fen);
  await square(page, "e1").click();
  const targets = await page
    .locator("[data-square].move-target")
    .evaluateAll((all) => all.map((it) => it.dataset.square));
  assert.deepEqual(targets.sort(), "a1 b1 c1 d1 e2 e3 e4 e5 e6 e7".split(" "));
});

pageTest("a bad file gets the library's message, and the last net stays", async (page) => {
  writeFileSync("cut.nnue", netDescribedAs("").subarray(0, 99999));
  await drop(page, `${process.cwd()}/cut.nnue`);
  await says(page, "net-error", /^cut\.nnue: truncated at offset 99999/);
  await enter(page, KIWIPETE);
  await shows(page, KIWIPETE);
});

pageTest("a net's name and description stay text", async (page) => {
  const [name, markup] = ["<i>net.nnue", '<b>bold</b> &amp; <img src="picture.png">'];
  await page.locator("#file").setInputFiles({ name, mimeType: "", buffer: netDescribedAs(markup) });
  await says(page, "net-name", name);
  assert.equal(await page.locator("#description").innerText(), markup);
  assert.equal(await page.locator("b, i, img").count(), 0);
});

pageTest("another engine's net loads once it is described", async (page) => {
  const [path, bullet] = [`${CASES}/engine-3.bin`, text(`${CASES}/engine-3.shape`)];
  await drop(page, path);
  await page.getByLabel("describe its shape").fill(bullet);
  await page.getByRole("button", { name: "Load with this description" }).click();
  await says(page, "architecture", "(bullet)");
  await shows(page, START, "--net", path, "--bullet", bullet);
  await page.getByRole("button", { name: "Built-in net" }).click();
  await says(page, "net-name", "Built-in net");
  await shows(page, START);
});

pageTest("a .spec file describes the net that comes with it, or before it", async (page) => {
  const [path, bullet] = [`${CASES}/bullet.bin`, text(`${CASES}/bullet.shape`)];
  const spec = `${process.cwd()}/dropped.spec`;
  writeFileSync(spec, `\ufeff# From Windows\r\n${bullet}\r\n`);
  await drop(page, spec);
  await says(page, "net-error", "Open one net");
  await drop(page, path);
  await says(page, "net-error", /^bullet\.bin: /);
  await drop(page, spec);
  await says(page, "net-name", "bullet.bin");
  await shows(page, START, "--net", path, "--bullet", bullet);

  await drop(page, path, `${CASES}/e-lively.nnue`);
  await says(page, "net-error", "Open one net");
  await page.getByRole("button", { name: "Built-in net" }).click();
  await says(page, "net-name", "Built-in net");
  await page.locator("#file").setInputFiles([spec, path]);
  await says(page, "net-name", "bullet.bin");
  await shows(page, START, "--net", path, "--bullet", bullet);
});

pageTest("moves are answered while a big net loads", async (page) => {
  const path = SF19 ?? `${CASES}/g-arbitrary.nnue`;
  // Holds back the order to load, so that loading lasts as long as the test needs.
  const held = await page.evaluateHandle(() => {
    const [{ postMessage }, held] = [Worker.prototype, { release() {} }];
    Worker.prototype.postMessage = function (/** @type {[{name: string}, never]} */ ...args) {
      const send = () => postMessage.apply(this, args);
      if (args[0].name === "load") held.release = send;
      else send();
    };
    return held;
  });
  await drop(page, path);
  await says(page, "net-status", "Loading");
  for (const name of ["e2", "e4"]) await square(page, name).click();
  await page.locator(`#fen[value="${AFTER_E4}"]`).waitFor();
  await held.evaluate((held) => held.release());
  await shows(page, AFTER_E4, "--net", path);
  assert.match(await page.locator("#layers").innerText(), /Threats\s+\d+ inputs.*Accumulators.*Layer 3, 8 buckets/s);

  await enter(page, ITALIAN);
  await shows(page, ITALIAN, "--net", path);
  await page.getByLabel("FEN").blur();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: `${ROOT}/target/wasm/desktop.png`, animations: "disabled" });
});

pageTest(
  "it fits a phone, and takes taps",
  async (page) => {
    // As on a slow phone, the board's timer runs out between a finger's lift and its click.
    await page.evaluate("setTimeout = (action) => action()");
    await square(page, "e2").tap();
    assert.equal(await page.locator("[data-square].move-target").count(), 2);
    await square(page, "e4").tap();
    await shows(page, AFTER_E4);
    await page.screenshot({ path: `${ROOT}/target/wasm/phone.png`, fullPage: true, animations: "disabled" });
    const name = `${"long".repeat(40)}.nnue`;
    await page.locator("#file").setInputFiles({ name, mimeType: "", buffer: netDescribedAs(name) });
    await says(page, "net-name", name);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  },
  { viewport: { width: 320, height: 640 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
);

test("the page holds none of the board component's own pictures", () => {
  const pictures = readFileSync(new URL(PAGE), "utf8").match(/data:image\/svg\+xml[;,]/g);
  assert.deepEqual(pictures, Array(12).fill("data:image/svg+xml;"));
});
