import { fenOf, type Instance } from "./instance.js";
import type { Evaluation, Move, Position } from "./types.js";

const MAX_PLIES = 65535;
const unreachable = new FinalizationRegistry<() => void>((free) => free());

function uciOf(move: Move): string {
  if (typeof move === "string") return move;
  if (typeof move?.from !== "string" || typeof move.to !== "string") {
    throw new TypeError("a move is a string such as e2e4, or an object with from and to");
  }
  // chess.js gives a null move two squares as well.
  return move.san === "--" ? "0000" : move.from + move.to + (move.promotion ?? "");
}

/** Apart from the evaluator, so that the closure does not keep it alive. */
function freeing(instance: Instance, handle: number): () => void {
  return () => instance.exports.free_evaluator(handle);
}

/**
 * Follows a game or a search move by move, and evaluates with as little work as it can.
 * `Network.evaluator` makes one. A call that throws leaves it as it was.
 */
export class Evaluator {
  #instance: Instance | undefined;
  readonly #handle: number;

  /** @internal */
  constructor(instance: Instance, maxPlies: number) {
    if (!Number.isInteger(maxPlies) || maxPlies < 0 || maxPlies > MAX_PLIES) {
      throw new RangeError(`maxPlies is a whole number from 0 to ${MAX_PLIES}, not ${maxPlies}`);
    }
    instance.check(instance.exports.new_evaluator(maxPlies));
    this.#instance = instance;
    this.#handle = instance.exports.selected();
    unreachable.register(this, freeing(instance, this.#handle), this);
  }

  /** The current position as the net sees it: a FEN's placement and side to move. */
  get board(): string {
    return this.#select().run("board").reply();
  }

  /** Starts again from a new root. */
  reset(position: Position): void {
    const fen = fenOf(position);
    this.#select().run("reset", fen);
  }

  /** Plays a move. Its legality is your business: only what would corrupt the board is refused. */
  push(move: Move): void {
    const uci = uciOf(move);
    try {
      if (uci === "0000") this.#select().run("push_null");
      else this.#select().run("push_uci", uci);
    } catch (error) {
      // Boards send `promotion: "q"` with every move, since chess.js ignores it where nothing promotes.
      if (typeof move === "string" || !move.promotion) throw error;
      this.push({ from: move.from, to: move.to });
    }
  }

  /** Takes back the last move. */
  pop(): void {
    this.#select().run("pop");
  }

  /** Evaluates the current position. */
  evaluate(): Evaluation {
    return this.#select().run("evaluate").evaluation();
  }

  /** Gives its memory to the net's next evaluator now, rather than when it is collected. */
  free(): void {
    unreachable.unregister(this);
    this.#instance?.exports.free_evaluator(this.#handle);
    this.#instance = undefined;
  }

  #select(): Instance {
    if (!this.#instance) throw new Error("the evaluator has been freed");
    this.#instance.exports.select(this.#handle);
    return this.#instance;
  }
}
