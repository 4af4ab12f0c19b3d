// The JavaScript side of src/lib.rs. It uses nothing that only Node or only a browser has.

/** @typedef {{psqt: number, positional: number, value: number}} Evaluation */

/** A net and its evaluator. Methods throw an Error that gives the cause. */
export class Evaluator {
  #exports;
  #outputs = new Int32Array();

  /**
   * @param {BufferSource} wasm the module
   * @param {Uint8Array} net a .nnue file, or a bullet net's
   * @param {string} [bullet] the description of a bullet net, such as "hidden=256,mirrored"
   * @returns {Promise<Evaluator>}
   */
  static async load(wasm, net, bullet) {
    const evaluator = new Evaluator();
    evaluator.#exports = (await WebAssembly.instantiate(wasm)).instance.exports;
    if (bullet !== undefined) {
      evaluator.#write(bullet);
      evaluator.#check(evaluator.#exports.describe());
    }
    evaluator.#buffer(net.length).set(net);
    evaluator.#check(evaluator.#exports.load());
    return evaluator;
  }

  /** @returns {"simd128" | "scalar"} */
  get backend() {
    return this.#exports.uses_simd() ? "simd128" : "scalar";
  }

  /** @param {string} fen the new root */
  reset(fen) {
    this.#write(fen);
    this.#check(this.#exports.reset());
  }

  /**
   * @param {number} from 0 for a1, up to 63 for h8
   * @param {number} to
   * @param {number} promotion 0 for none, or 1 to 4 for a knight, bishop, rook or queen
   */
  push(from, to, promotion = 0) {
    this.#check(this.#exports.push(from, to, promotion));
  }

  pushNull() {
    this.#check(this.#exports.push_null());
  }

  pop() {
    this.#check(this.#exports.pop());
  }

  /** @returns {Evaluation} for the side to move */
  evaluate() {
    this.#check(this.#exports.evaluate());
    // A view becomes empty when the memory grows.
    if (this.#outputs.length === 0) {
      this.#outputs = new Int32Array(this.#exports.memory.buffer, this.#exports.outputs(), 3);
    }
    return { psqt: this.#outputs[0], positional: this.#outputs[1], value: this.#outputs[2] };
  }

  /** @param {number} length @returns {Uint8Array} */
  #buffer(length) {
    const address = this.#exports.buffer(length) >>> 0;
    return new Uint8Array(this.#exports.memory.buffer, address, length);
  }

  /** @param {string} text */
  #write(text) {
    const bytes = new TextEncoder().encode(text);
    this.#buffer(bytes.length).set(bytes);
  }

  /** @param {number} messageLength */
  #check(messageLength) {
    if (messageLength !== 0) throw new Error(new TextDecoder().decode(this.#buffer(messageLength)));
  }
}
