export type { Evaluator } from "./evaluator.js";
export { Network } from "./network.js";
export type * from "./types.js";
