// Makes site/index.html from page/ and the package in dist/. All is in that one file, since a page
// that is opened from the disk may load no module, worker or net from beside it.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import * as icons from "@mdi/js";
import { build } from "esbuild";

/** @type {Record<string, string>} */
const OUTLINES = {
  p: icons.mdiChessPawn,
  n: icons.mdiChessKnight,
  b: icons.mdiChessBishop,
  r: icons.mdiChessRook,
  q: icons.mdiChessQueen,
  k: icons.mdiChessKing,
};
const BUNDLED = ["gchessboard", "chess.js", "@mdi/js"];

/** @param {string} path */
const text = (path) => readFileSync(path, "utf8");

/**
 * Replaces each match, and fails if a dependency has changed so that there are more or fewer.
 * @param {string} source
 * @param {RegExp} pattern
 * @param {number} count
 * @param {(...groups: string[]) => string} replacement
 */
function replace(source, pattern, count, replacement) {
  assert.equal(source.match(pattern)?.length, count, `matches of ${pattern}`);
  return source.replace(pattern, (_, ...groups) => replacement(...groups));
}

/**
 * A piece as a data URL, with room below it for its worth.
 * @param {string} color
 * @param {string} role
 */
function picture(color, role) {
  const [fill, stroke] = color === "w" ? ["#fff", "#1c2430"] : ["#1c2430", "#ffffffb0"];
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="-5 -1.5 34 34"><path d="${OUTLINES[role]}"
    fill="${fill}" stroke="${stroke}" stroke-width="1.6" stroke-linejoin="round" paint-order="stroke"/></svg>`;
  return `data:image/svg+xml;base64,${btoa(svg)}`;
}

/** @type {import("esbuild").Plugin} */
const inline = {
  name: "inline",
  setup({ onLoad }) {
    onLoad({ filter: /dist.assets\.js$/ }, ({ path }) => ({
      contents: replace(text(path), /"\.\/([\w.]+)", import\.meta\.url/g, 3, (file) => {
        return `"data:;base64,${readFileSync(`dist/${file}`, "base64")}"`;
      }),
    }));
    // gchessboard's own pictures are under CC BY-SA, so none of them may stay in the page.
    onLoad({ filter: /gchessboard.dist/ }, ({ path }) => ({
      contents: replace(text(path), /\.([wb])([pnbrqk])\{background-image:url\("[^"]*"\)/g, 12, (color, role) => {
        return `.${color}${role}{background-image:url(${picture(color, role)})`;
      }),
    }));
  },
};

/**
 * @param {string} entry
 * @param {Record<string, string>} define
 */
async function bundle(entry, define = {}) {
  const options = { bundle: true, minify: true, target: "es2022", plugins: [inline], define };
  const { outputFiles } = await build({ ...options, entryPoints: [entry], write: false });
  return outputFiles[0].text;
}

const script = await bundle("page/main.ts", { WORKER_SOURCE: JSON.stringify(await bundle("page/worker.ts")) });
const licences = [
  `nnue-core, under MIT or Apache-2.0\n\n${text("LICENSE-MIT")}`,
  ...BUNDLED.map((name) => `${name}\n\n${text(`node_modules/${name}/LICENSE`)}`),
  text("LICENSE-APACHE"),
];
/** @type {Record<string, string>} */
const parts = {
  hash: createHash("sha256").update(script).digest("base64"),
  style: `<style>${await bundle("page/style.css")}</style>`,
  licences: licences.join("\n\n").replaceAll("&", "&amp;").replaceAll("<", "&lt;"),
  script: `<script>${script}</script>`,
};
const page = replace(text("page/index.html"), /<!--(\w+)-->/g, 4, (name) => parts[name]);
mkdirSync("site", { recursive: true });
writeFileSync("site/index.html", page);
