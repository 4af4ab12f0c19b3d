/** The instruction set that a net evaluates with. Both give the same numbers. */
export type Backend = "simd128" | "scalar";

/** A FEN, of which the placement and the side to move count, or a chess.js `Chess`. */
export type Position = string | { fen(): string };

/** A move in UCI notation, such as `e7e8q` or `0000`, or a chess.js `Move`. */
export type Move = string | { from: string; to: string; promotion?: string | undefined; san?: string };

export type Square = `${"a" | "b" | "c" | "d" | "e" | "f" | "g" | "h"}${1 | 2 | 3 | 4 | 5 | 6 | 7 | 8}`;

/** Pawns by square, for every piece but the kings. */
export type PieceWorths = Partial<Record<Square, number>>;

/** What a net says about a position, for the side to move. */
export interface Evaluation {
  /** The raw output of the piece-square part; 0 for a net without one. */
  psqt: number;
  /** The raw output of the dense layers; for a bullet net, its evaluation. */
  positional: number;
  /** Both together, in the engine's own units. */
  value: number;
  /** The value in hundredths of a pawn. */
  centipawns: number;
}

/** What a net's file cannot tell. */
export interface LoadOptions {
  /** The description of a bullet net, such as `hidden=256,mirrored`. */
  bullet?: string | undefined;
  /** A Stockfish generation's letter, for D and E, which share a header. */
  generation?: string | undefined;
  /** The first layer's scale, for a net that does not use its release's. */
  ftScale?: 127 | 255 | undefined;
  /** By default `simd128` where the JavaScript engine has it. */
  backend?: Backend | undefined;
}

export interface EvaluatorOptions {
  /** How many moves there is room for after the root: 1024 by default, and at most 65535. */
  maxPlies?: number | undefined;
}

export interface Shape {
  /** All of it in a line, such as `HalfKAv2_hm 128x2-16-32-1 (generation E)`. */
  architecture: string;
  /** The letter of a Stockfish generation. */
  generation: string | null;
  /** The description of a bullet net. */
  bullet: string | null;
  /** The blocks of inputs. */
  features: { name: string; rows: number }[];
  /** The accumulator's values for one perspective. */
  width: number;
  /** The dense layers. */
  layers: { inputs: number; outputs: number }[];
  /** How many copies of those layers there are, for different numbers of pieces. */
  buckets: number;
}
