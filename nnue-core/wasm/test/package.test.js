import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { Chess } from "chess.js";
import { Network } from "nnue-core";
import * as common from "./common.js";

const { CASES, KIWIPETE, SF19, START, lines, native, nativeDiagram, nativeEvaluations, text } = common;
const BACKENDS = /** @type {const} */ (["simd128", "scalar"]);
const [POSITIONS, TREES] = [`${CASES}/positions.fen`, `${CASES}/trees.walk`];
const builtin = await Network.builtin();

/**
 * Follows lines such as `FEN | e2e4 = <`, where `=` evaluates and `<` takes a move back.
 * @param {Network} network
 * @param {string} path
 */
function replay(network, path) {
  const evaluator = network.evaluator();
  const evaluations = [];
  for (const line of lines(path)) {
    const [fen, steps] = line.split("|");
    evaluator.reset(fen);
    for (const step of steps.trim().split(/\s+/)) {
      if (step === "=") evaluations.push(evaluator.evaluate());
      else if (step === "<") evaluator.pop();
      else evaluator.push(step);
    }
  }
  return evaluations;
}

/** @param {import("nnue-core").Evaluation} evaluation */
const raw = ({ psqt, positional }) => `${psqt} ${positional}`;

/**
 * @param {(backend: import("nnue-core").Backend) => Promise<Network>} load
 * @param {string} net
 * @param {string[]} flags
 */
async function equalsNative(load, net, ...flags) {
  const args = ["--net", net, ...flags];
  const [positions, trees] = [POSITIONS, TREES].map((input) => nativeEvaluations(...args, "--input", input));
  const [{ worths }, info] = [nativeDiagram(...args, KIWIPETE), JSON.parse(native("info", "--json", ...args))];
  for (const backend of BACKENDS) {
    const network = await load(backend);
    assert.equal(network.backend, backend);
    const fresh = lines(POSITIONS).map((fen) => network.evaluate(fen));
    assert.deepEqual(fresh, positions);
    assert.deepEqual(replay(network, TREES), trees);

    common.assertWorths(network.pieceWorths(KIWIPETE), worths);

    const { layers, ...rest } = network.shape;
    const pairs = layers.map(({ inputs, outputs }) => [inputs, outputs]);
    assert.deepEqual({ ...info, ...rest, layers: pairs, description: network.description }, info);
  }
}

test("the built-in net equals the native results", () =>
  equalsNative((backend) => Network.builtin({ backend }), "builtin"));

test("sf19 equals the native results", { skip: !SF19 }, async () => {
  const path = SF19 ?? "";
  await equalsNative((backend) => Network.load(readFileSync(path), { backend }), path);
});

test("another engine's net equals the native results, raw or in a self-describing file", async () => {
  const [path, bullet] = [`${CASES}/engine-3.bin`, text(`${CASES}/engine-3.shape`)];
  await equalsNative((backend) => Network.load(readFileSync(path), { bullet, backend }), path, "--bullet", bullet);
  native("serialize", path, "described.nnue", "--bullet", bullet, "--description", "mine");
  await equalsNative((backend) => Network.load(readFileSync("described.nnue"), { backend }), "described.nnue");
});

test("every seeded net equals the plain evaluator", async () => {
  const files = readdirSync(CASES).filter((file) => /\.(nnue|bin)$/.test(file));
  assert.ok(files.length > 20);
  for (const file of files) {
    const stem = `${CASES}/${file.replace(/\.\w+$/, "")}`;
    const bullet = file.endsWith(".bin") ? text(`${stem}.shape`) : undefined;
    for (const backend of BACKENDS) {
      const network = await Network.load(readFileSync(`${CASES}/${file}`), { bullet, backend });
      assert.deepEqual(replay(network, TREES).map(raw), lines(`${stem}.trees.txt`), `${file} on ${backend}`);
    }
  }
});

test("the overrides change the arithmetic as they do natively", async () => {
  const path = `${CASES}/e-lively.nnue`;
  for (const [options, flag] of /** @type {const} */ ([
    [{ generation: "D" }, "--generation=D"],
    [{ ftScale: 255 }, "--ft-scale=255"],
  ])) {
    const evaluations = replay(await Network.load(readFileSync(path), options), TREES);
    assert.deepEqual(evaluations, nativeEvaluations("--net", path, flag, "--input", TREES));
    assert.notDeepEqual(evaluations.map(raw), lines(`${CASES}/e-lively.trees.txt`));
  }
});

test("SIMD128 is chosen where there is any", () => assert.equal(builtin.backend, "simd128"));

// Without SSE4.1, V8 has no SIMD128.
test("an engine without SIMD128 gets the fallback", { skip: process.arch !== "x64" }, () => {
  const program = `import { Network } from "nnue-core";
    const network = await Network.builtin();
    console.log(JSON.stringify([network.backend, network.evaluate("${KIWIPETE}")]));`;
  const printed = execFileSync(process.execPath, ["--no-enable-sse4-1", "--input-type=module", "--eval", program]);
  assert.deepEqual(JSON.parse(String(printed)), ["scalar", builtin.evaluate(KIWIPETE)]);
});

test("it takes chess.js's games and moves", () => {
  const [chess, evaluator] = [new Chess(), builtin.evaluator()];
  // En passant, a null move, two promotions, and castling to both sides.
  for (const san of "e4 Nf6 e5 d5 exd6 Be6 dxc7 Qd7 Nf3 Nc6 Be2 -- O-O Rb8 cxb8=N".split(" ")) {
    evaluator.push(chess.move(san));
    assert.deepEqual(evaluator.evaluate(), builtin.evaluate(chess), san);
    assert.ok(chess.fen().startsWith(evaluator.board), san);
  }
  for (const fen of [KIWIPETE, "r3k3/1P6/8/8/8/8/8/R3K2R w KQq - 0 1"]) {
    chess.load(fen);
    evaluator.reset(chess);
    for (const move of chess.moves({ verbose: true })) {
      evaluator.push(move);
      assert.deepEqual(evaluator.evaluate(), builtin.evaluate(move.after), move.san);
      evaluator.pop();
    }
  }
});

test("as in chess.js, a move object's promotion counts only where a pawn promotes", () => {
  const chess = new Chess("r3k3/1P6/8/3pP3/8/8/7P/R3K2R w KQq d6 0 1");
  const evaluator = builtin.evaluator(chess);
  for (const { from, to } of chess.moves({ verbose: true })) {
    const move = { from, to, promotion: "q" };
    evaluator.push(move);
    assert.deepEqual(evaluator.evaluate(), builtin.evaluate(chess.move(move).after), from + to);
    evaluator.pop();
    chess.undo();
  }
  assert.throws(() => evaluator.push({ from: "b7", to: "b8", promotion: "k" }), /must promote to n, b, r or q/);
  assert.throws(() => evaluator.push("h2h4q"), /nothing else may/);
});

test("evaluators of one net are independent, also when one is freed", () => {
  const [first, second] = [builtin.evaluator(), builtin.evaluator(KIWIPETE)];
  first.push("e2e4");
  first.free();
  const third = builtin.evaluator();
  first.free();
  assert.throws(() => first.evaluate(), /has been freed/);
  assert.deepEqual(second.evaluate(), builtin.evaluate(KIWIPETE));
  assert.deepEqual(third.evaluate(), builtin.evaluate(START));
});

test("a net may come in any container", async () => {
  const bytes = common.netDescribedAs("Ünï <b>");
  const padded = new Uint8Array([0, ...bytes]).buffer;
  for (const file of [padded.slice(1), new DataView(padded, 1), new Blob([bytes])]) {
    const network = await Network.load(file);
    assert.equal(network.description, "Ünï <b>");
    assert.deepEqual(network.evaluate(START), builtin.evaluate(START));
  }
});

test("a bad net or option gets its cause", async () => {
  const net = common.netDescribedAs("");
  /** @type {[unknown, object, RegExp][]} */
  const cases = [
    [new Uint8Array(), {}, /empty/],
    [Buffer.from("These are words, and not a net.\n".repeat(9)), {}, /text/],
    [net.subarray(0, 99999), {}, /truncated at offset 99999/],
    [readFileSync(`${CASES}/bullet.bin`), {}, /bullet/],
    [readFileSync(`${CASES}/bullet.bin`), { bullet: "hidden=64" }, /the file has 401984/],
    [net, { bullet: "hidden=64\nwings" }, /line 2 of a bullet net's description/],
    [net, { generation: "Z" }, /a generation is a letter/],
    [net, { ftScale: 3 }, /127 or 255/],
    [net, { backend: "avx2" }, /simd128 or scalar, not avx2/],
    [new Uint8Array(2 ** 30 + 1), {}, /limit of 1 GiB/],
    ["net.nnue", {}, /its file's contents/],
  ];
  for (const [file, options, cause] of cases)
    await assert.rejects(Network.load(/** @type {Blob} */ (file), options), cause);
});

test("a bad position or move gets its cause, and changes nothing", () => {
  const evaluator = builtin.evaluator(KIWIPETE, { maxPlies: 1 });
  const wrong = /** @type {never} */ (null);
  assert.throws(() => builtin.evaluate("8/8/8/8/8/8/8/8 w"), /White has 0 kings/);
  assert.throws(() => builtin.pieceWorths(""), /0 ranks/);
  assert.throws(() => builtin.evaluator("♔"), /'♔' does not belong/);
  assert.throws(() => builtin.evaluate(wrong), /a position is a FEN/);
  for (const maxPlies of [-1, 0.5, 2 ** 32]) assert.throws(() => builtin.evaluator(START, { maxPlies }), RangeError);
  assert.throws(() => evaluator.reset("k7/8 w"), /2 ranks/);
  assert.throws(() => evaluator.push("Nf3"), /not a move in UCI notation/);
  assert.throws(() => evaluator.push({ from: "a5", to: "a4" }), /no piece on a5/);
  assert.throws(() => evaluator.push(wrong), /a move is a string/);
  assert.throws(() => evaluator.pop(), /no move to take back/);
  assert.deepEqual(evaluator.evaluate(), builtin.evaluate(KIWIPETE));
  evaluator.push("0000");
  assert.throws(() => evaluator.push("0000"), /at most 1 plies/);
});
