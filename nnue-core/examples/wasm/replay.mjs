// Replays search trees under Node.
//
//   node replay.mjs WASM NET WALK              prints `psqt positional` for each evaluation
//   node replay.mjs WASM NET WALK REPETITIONS  prints the median time of an evaluation
//
// Each line of WALK is a FEN, or `FEN | e2e4 = 0000 = < <`: moves, null moves, `<` to take one
// back and `=` to evaluate. For a bullet net, put its description in the variable BULLET.

import { readFileSync } from "node:fs";
import { Evaluator } from "./nnue.mjs";

/** A step is one of these, or a move's squares and promotion in six bits each. */
const [EVALUATE, TAKE_BACK, PASS] = [-1, -2, -3];

/** @typedef {{fen: string, steps: Int32Array}} Tree */

/** @param {string} token @returns {number} */
function parseStep(token) {
  const special = ["=", "<", "0000"].indexOf(token);
  if (special >= 0) return [EVALUATE, TAKE_BACK, PASS][special];
  if (!/^([a-h][1-8]){2}[nbrq]?$/.test(token)) throw new Error(`not a move: ${token}`);
  const square = (at) => "abcdefgh".indexOf(token[at]) + 8 * (token[at + 1] - 1);
  return square(0) | (square(2) << 6) | (("nbrq".indexOf(token[4]) + 1) << 12);
}

/** @param {string} line @returns {Tree} */
function parseTree(line) {
  const [fen, tokens = "="] = line.split("|");
  return { fen, steps: Int32Array.from(tokens.match(/\S+/g) ?? [], parseStep) };
}

/**
 * @param {Evaluator} evaluator
 * @param {Tree[]} trees
 * @param {(evaluation: import("./nnue.mjs").Evaluation) => void} report
 */
function replay(evaluator, trees, report) {
  for (const { fen, steps } of trees) {
    evaluator.reset(fen);
    for (const step of steps) {
      if (step === EVALUATE) report(evaluator.evaluate());
      else if (step === TAKE_BACK) evaluator.pop();
      else if (step === PASS) evaluator.pushNull();
      else evaluator.push(step & 63, (step >> 6) & 63, step >> 12);
    }
  }
}

/** @param {Evaluator} evaluator @param {Tree[]} trees @param {number} repetitions */
function benchmark(evaluator, trees, repetitions) {
  if (!(repetitions >= 1)) throw new Error("REPETITIONS must be at least 1");
  const passes = Array.from({ length: repetitions }, () => {
    let [checksum, count] = [0, 0];
    const start = performance.now();
    replay(evaluator, trees, ({ psqt, positional }) => {
      checksum += psqt + positional;
      count++;
    });
    return { checksum, time: ((performance.now() - start) * 1e6) / count };
  });
  const median = passes.sort((a, b) => a.time - b.time)[repetitions >> 1];
  console.log(`ns_per_eval ${median.time.toFixed(1)} checksum ${median.checksum} backend ${evaluator.backend}`);
}

try {
  const [wasm, net, walk, repetitions] = process.argv.slice(2);
  if (!walk) throw new Error("usage: node replay.mjs WASM NET WALK [REPETITIONS]");
  const evaluator = await Evaluator.load(readFileSync(wasm), readFileSync(net), process.env.BULLET);
  const trees = readFileSync(walk, "utf8").split("\n").filter((line) => line.trim()).map(parseTree);
  if (repetitions) {
    benchmark(evaluator, trees, Number(repetitions));
  } else {
    const lines = [];
    replay(evaluator, trees, ({ psqt, positional }) => lines.push(`${psqt} ${positional}`));
    console.log(lines.join("\n"));
  }
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
