// Runs the examples in the manual's page and in the package's README. After `→` stands what a line prints.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { CASES, launch, nativeEvaluations, PATIENCE, ROOT, text } from "./common.js";

const PAGES = text(`${ROOT}/docs/javascript.md`) + text("node_modules/nnue-core/README.md");

/** @param {string} language */
function examples(language) {
  const blocks = [...PAGES.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))];
  assert.ok(blocks.length > 0);
  return blocks.map((block) => block[1]);
}

test("the examples print what they say, and pass the type checker", () => {
  copyFileSync(`${CASES}/e-lively.nnue`, "net.nnue");
  copyFileSync(`${CASES}/bullet.bin`, "quantised.bin");
  copyFileSync(`${CASES}/bullet.shape`, "net.spec");
  const files = examples("js").map((example, index) => {
    writeFileSync(`example-${index}.mjs`, example);
    const printed = execFileSync(process.execPath, [`example-${index}.mjs`], { encoding: "utf8" });
    const promised = [...example.matchAll(/→ (.*\n)/g)].map((match) => match[1]).join("");
    assert.equal(printed.slice(0, promised.length), promised);
    assert.doesNotMatch(printed, /^$|undefined|NaN/);
    return `example-${index}.mjs`;
  });
  const flags = "--noEmit --strict --checkJs --module nodenext --types node".split(" ");
  execFileSync(`${ROOT}/nnue-core/wasm/node_modules/.bin/tsc`, [...flags, ...files], { stdio: "inherit" });
});

test("the example for browsers works without a bundler", async (t) => {
  writeFileSync("index.html", examples("html")[0]);
  const server = createServer(({ url = "" }, response) => {
    if (!existsSync(`.${url}`)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": url.endsWith(".js") ? "text/javascript" : "text/html" });
    return response.end(readFileSync(`.${url}`));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const browser = await launch();
  t.after(() => browser.close().then(() => server.close()));

  const page = await browser.newPage();
  page.setDefaultTimeout(PATIENCE);
  await page.goto(
    `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}/index.html`,
  );
  const [{ centipawns }] = nativeEvaluations("4k3/pppp4/8/8/8/8/PPPP4/4K2R w");
  assert.equal(await page.getByText("centipawns").innerText(), `${centipawns} centipawns, on simd128`);
});
