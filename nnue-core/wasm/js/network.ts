import { assets, read } from "./assets.js";
import { Evaluator } from "./evaluator.js";
import { checkSize, fenOf, Instance } from "./instance.js";
import type { Backend, Evaluation, EvaluatorOptions, LoadOptions, PieceWorths, Position, Shape } from "./types.js";

type NetFile = ArrayBuffer | ArrayBufferView | Blob;

async function bytesOf(file: NetFile): Promise<Uint8Array> {
  if (ArrayBuffer.isView(file)) return new Uint8Array(file.buffer, file.byteOffset, file.byteLength);
  if (file instanceof ArrayBuffer) return new Uint8Array(file);
  if (!(file instanceof Blob)) throw new TypeError("a net is its file's contents: a Uint8Array, ArrayBuffer or Blob");
  checkSize(file.size);
  return new Uint8Array(await file.arrayBuffer());
}

/** A net, ready to evaluate. Bad input throws an `Error` with the library's message. */
export class Network {
  readonly #instance: Instance;
  /** The instruction set that it evaluates with. */
  readonly backend: Backend;
  /** Its inputs and layers. */
  readonly shape: Shape;
  /** The free text in its file. Whoever wrote the file chose it, so show it as text and never as HTML. */
  readonly description: string;

  private constructor(instance: Instance) {
    this.#instance = instance;
    this.backend = instance.exports.uses_simd() ? "simd128" : "scalar";
    this.shape = JSON.parse(instance.run("shape").reply());
    this.description = instance.run("description").reply();
  }

  /** Loads a net of up to 1 GiB. Decoding blocks the thread, so a page should load a big net in a worker. */
  static async load(file: NetFile, { bullet, generation, ftScale, backend }: LoadOptions = {}): Promise<Network> {
    const instance = await Instance.create(backend);
    if (bullet !== undefined) instance.run("describe", String(bullet));
    if (generation !== undefined) instance.run("set_generation", String(generation));
    if (ftScale !== undefined) instance.run("set_ft_scale", String(ftScale));
    // `load` makes an evaluator too, which only version 0.1.0's wrapper uses.
    instance.run("load", await bytesOf(file)).exports.free_evaluator(0);
    return new Network(instance);
  }

  /** Loads the 2 MB net that comes with the package. It is much weaker than Stockfish's big nets. */
  static async builtin({ backend }: Pick<LoadOptions, "backend"> = {}): Promise<Network> {
    return Network.load(await read(assets.builtin), { backend });
  }

  /** Evaluates one position from scratch. */
  evaluate(position: Position): Evaluation {
    return this.#instance.run("evaluate_fen", fenOf(position)).evaluation();
  }

  /** By how many pawns White's score would fall without each piece. So Black's are mostly negative. */
  pieceWorths(position: Position): PieceWorths {
    return JSON.parse(this.#instance.run("piece_worths", fenOf(position)).reply());
  }

  /** An evaluator whose root is this position, or else the starting position. */
  evaluator(position?: Position, { maxPlies = 1024 }: EvaluatorOptions = {}): Evaluator {
    const evaluator = new Evaluator(this.#instance, maxPlies);
    try {
      if (position !== undefined) evaluator.reset(position);
    } catch (error) {
      evaluator.free();
      throw error;
    }
    return evaluator;
  }
}
