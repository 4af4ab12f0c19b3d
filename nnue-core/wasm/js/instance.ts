// The JavaScript side of src/lib.rs: it compiles the module, and moves bytes in and out.

import { assets, read } from "./assets.js";
import type { Backend, Evaluation, Position } from "./types.js";

/** 0, or the length of the error's message in the buffer. */
type Status = number;

type Command =
  | "describe"
  | "set_generation"
  | "set_ft_scale"
  | "load"
  | "evaluate_fen"
  | "piece_worths"
  | "description"
  | "shape"
  | "reset"
  | "push_uci"
  | "push_null"
  | "pop"
  | "evaluate"
  | "board";

interface Exports extends Record<Command, () => Status> {
  memory: WebAssembly.Memory;
  reserve(length: number): Status;
  buffer(length: number): number;
  buffer_len(): number;
  outputs(): number;
  uses_simd(): number;
  new_evaluator(maxPlies: number): Status;
  free_evaluator(handle: number): void;
  select(handle: number): void;
  selected(): number;
}

/** The file and the net that it gives must both fit in a module's 4 GiB. */
const MAX_BYTES = 2 ** 30;

const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
const modules: Partial<Record<Backend, WebAssembly.Module>> = {};

async function compile(backend: Backend): Promise<WebAssembly.Module> {
  modules[backend] ??= await WebAssembly.compile(await read(assets[backend]));
  return modules[backend];
}

/** An engine without SIMD128 refuses to compile that module. */
async function compileBest(): Promise<WebAssembly.Module> {
  try {
    return await compile("simd128");
  } catch (error) {
    if (error instanceof WebAssembly.CompileError) return compile("scalar");
    throw error;
  }
}

export function checkSize(bytes: number): void {
  if (bytes > MAX_BYTES) throw new RangeError(`${bytes} bytes are more than the limit of 1 GiB`);
}

export function fenOf(position: Position): string {
  if (typeof position === "string") return position;
  if (typeof position?.fen === "function") return position.fen();
  throw new TypeError("a position is a FEN, or an object with a fen() method");
}

/** A module with memory of its own, which is collected with the net that it holds. */
export class Instance {
  #bytes = new Uint8Array();
  #outputs = new Int32Array();

  private constructor(readonly exports: Exports) {}

  static async create(backend?: Backend): Promise<Instance> {
    if (backend !== undefined && backend !== "simd128" && backend !== "scalar") {
      throw new TypeError(`the back end is simd128 or scalar, not ${backend}`);
    }
    const { exports } = await WebAssembly.instantiate(await (backend ? compile(backend) : compileBest()));
    return new Instance(exports as unknown as Exports);
  }

  /** Runs a command on this input, and throws the library's message if it fails. */
  run(command: Command, input?: string | Uint8Array): this {
    if (input !== undefined) this.#write(typeof input === "string" ? encoder.encode(input) : input);
    this.check(this.exports[command]());
    return this;
  }

  check(status: Status): void {
    if (status !== 0) throw new Error(this.reply());
  }

  /** The text that the last command left. */
  reply(): string {
    const length = this.exports.buffer_len();
    const address = this.exports.buffer(length) >>> 0;
    return decoder.decode(new Uint8Array(this.exports.memory.buffer, address, length));
  }

  /** The numbers that the last command left. */
  evaluation(): Evaluation {
    // A view becomes empty when the memory grows.
    if (this.#outputs.length === 0) {
      this.#outputs = new Int32Array(this.exports.memory.buffer, this.exports.outputs(), 4);
    }
    const outputs = this.#outputs;
    return { psqt: outputs[0], positional: outputs[1], value: outputs[2], centipawns: outputs[3] };
  }

  #write(bytes: Uint8Array): void {
    checkSize(bytes.length);
    this.check(this.exports.reserve(bytes.length));
    const address = this.exports.buffer(bytes.length) >>> 0;
    if (this.#bytes.length === 0) this.#bytes = new Uint8Array(this.exports.memory.buffer);
    this.#bytes.set(bytes, address);
  }
}
