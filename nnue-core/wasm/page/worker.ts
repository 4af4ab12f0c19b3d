// Holds one net, off the page's thread. Each request brings the port for its answer.

import { type Evaluator, Network } from "nnue-core";

let network: Network;
let evaluator: Evaluator;

const calls = {
  async load({ file, bullet }: { file?: File | undefined; bullet?: string | undefined }) {
    network = await (file ? Network.load(file, { bullet }) : Network.builtin());
    evaluator = network.evaluator(undefined, { maxPlies: 0 });
    return { shape: network.shape, description: network.description, backend: network.backend };
  },

  async analyse(fen: string) {
    evaluator.reset(fen);
    return { board: evaluator.board, evaluation: evaluator.evaluate(), worths: network.pieceWorths(fen) };
  },
};

export type Calls = typeof calls;
export type NetInfo = Awaited<ReturnType<Calls["load"]>>;
export type Analysis = Awaited<ReturnType<Calls["analyse"]>>;

addEventListener("message", ({ data, ports: [port] }: MessageEvent<{ name: keyof Calls; argument: never }>) => {
  calls[data.name](data.argument).then(
    (result) => port.postMessage({ result }),
    (error: Error) => port.postMessage({ error: error.message }),
  );
});
