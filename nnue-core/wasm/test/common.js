// The tests run in an empty folder where the tarball is installed. .ci/steps/wasm.sh sets that up.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { chromium } from "playwright-core";

/** The repository. */
export const ROOT = process.env.NNUE_ROOT ?? assert.fail("run these tests with `.ci/run wasm`");
export const CASES = `${ROOT}/target/cases`;
/** The path of Stockfish 19's net, if the fixtures are there. */
export const SF19 = process.env.NNUE_SF19;
/** Only ends a hang: tests wait for states, and this is far beyond what a busy machine needs. */
export const PATIENCE = 15 * 60_000;
export const START = "rnbqkbnr/pppppppp/8/8/8/8/PPPPPPPP/RNBQKBNR w KQkq - 0 1";
export const KIWIPETE = "r3k2r/p1ppqpb1/bn2pnp1/3PN3/1p2P3/2N2Q1p/PPPBBPPP/R3K2R b KQkq - 0 1";

/** @param {string} path */
export const text = (path) => readFileSync(path, "utf8");
/** @param {string} path */
export const lines = (path) => text(path).trim().split("\n");

/**
 * What the native nnue-tools prints.
 * @param {string[]} args
 */
export function native(...args) {
  const { stdout, stderr, status } = spawnSync(`${ROOT}/target/debug/nnue-tools`, args, { encoding: "utf8" });
  assert.equal(status, 0, stderr);
  return stdout;
}

/**
 * @param {string[]} args
 * @returns {import("nnue-core").Evaluation[]}
 */
export function nativeEvaluations(...args) {
  /** @type {(import("nnue-core").Evaluation & {fen: string})[]} */
  const rows = JSON.parse(native("eval", "--json", ...args));
  return rows.map(({ fen: _, ...evaluation }) => evaluation);
}

/**
 * The score and the numbers under the pieces in the native diagram, as it prints them.
 * @param {string[]} args
 */
export function nativeDiagram(...args) {
  const diagram = native("eval", ...args);
  const ranks = diagram.split("\n").filter((line) => line.startsWith("  │"));
  const cells = ranks.flatMap((rank) => rank.split("│").slice(1, 9));
  const entries = cells.map((cell, index) => ["abcdefgh"[index % 8] + (8 - (index >> 3)), cell.trim()]);
  /** @type {Record<string, string>} */
  const worths = Object.fromEntries(entries.filter(([, worth]) => worth));
  return { score: diagram.match(/NNUE evaluation (\S+)/)?.[1], worths };
}

/**
 * Compares to the last printed digit, which may differ since Rust and JavaScript round ties differently.
 * @param {Record<string, number | string>} worths
 * @param {Record<string, string>} printed
 */
export function assertWorths(worths, printed) {
  assert.deepEqual(Object.keys(worths).sort(), Object.keys(printed).sort());
  for (const [square, worth] of Object.entries(printed)) {
    const digit = 10 ** -(worth.split(".")[1]?.length ?? 0);
    assert.ok(
      Math.abs(Number(worths[square]) - Number(worth)) < 1.01 * digit,
      `${square}: ${worths[square]}, ${worth}`,
    );
  }
}

/**
 * The built-in net with another description.
 * @param {string} description
 */
export function netDescribedAs(description) {
  const [net, words] = [readFileSync(`${ROOT}/nnue-core/nets/builtin.nnue`), Buffer.from(description)];
  const rest = net.subarray(12 + net.readUInt32LE(8));
  net.writeUInt32LE(words.length, 8);
  return Buffer.concat([net.subarray(0, 12), words, rest]);
}

/** Chromium from the variable CHROMIUM, or else from the PATH. */
export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"], timeout: 0 });
}
