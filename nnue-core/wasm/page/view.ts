// Draws what the worker has said. All text goes in through `textContent`.

import "gchessboard";
import type { GChessBoardElement } from "gchessboard";
import type { Analysis, NetInfo } from "./worker.js";

export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function say(id: string, text: string | number): void {
  element(id).textContent = String(text);
}

export const board = element<GChessBoardElement>("board");

function span(className: string, textContent = ""): HTMLElement {
  return Object.assign(document.createElement("span"), { className, textContent });
}

function signed(pawns: number, decimals = 2): string {
  return (pawns < 0 ? "−" : "+") + Math.abs(pawns).toFixed(decimals);
}

export function drawAnalysis({ evaluation, worths }: Analysis, fen: string, whiteToMove: boolean): void {
  board.fen = fen;
  board.turn = whiteToMove ? "white" : "black";
  const hottest = Math.max(1, ...Object.values(worths).map(Math.abs));
  const tiles = Object.entries(worths).map(([square, pawns]) => {
    const size = Math.abs(pawns);
    const tile = span("worth", signed(pawns, size < 10 ? 2 : size < 100 ? 1 : 0));
    tile.slot = square;
    tile.style.setProperty("--side", pawns < 0 ? "var(--for-black)" : "var(--for-white)");
    tile.style.setProperty("--heat", String(0.9 * (size / hottest) ** 0.7));
    return tile;
  });
  board.replaceChildren(...tiles);

  say("score", signed(evaluation.centipawns / (whiteToMove ? 100 : -100)));
  say("turn", `In pawns. The raw outputs are for ${whiteToMove ? "White" : "Black"}, who is to move.`);
  for (const output of ["value", "psqt", "positional"] as const) say(output, evaluation[output]);
}

export function drawNet(name: string, { shape, description, backend }: NetInfo): void {
  say("net-name", name);
  say("backend", `on ${backend}`);
  say("architecture", shape.architecture);
  say("description", description);

  const copies = shape.buckets > 1 ? `, ${shape.buckets} buckets` : "";
  const stages = [
    ...shape.features.map(({ name, rows }) => ({ name, size: rows, label: `${rows} inputs` })),
    { name: "Accumulators", size: 2 * shape.width, label: `2 × ${shape.width}` },
    ...shape.layers.map(({ inputs, outputs }, index) => ({
      name: `Layer ${index + 1}${copies}`,
      size: outputs,
      label: `${inputs} → ${outputs}`,
    })),
  ];
  const widest = Math.max(...stages.map(({ size }) => size));
  const rows = stages.map(({ name, size, label }) => {
    const [row, bar] = [document.createElement("li"), span("bar")];
    bar.style.width = `${(100 * Math.log1p(size)) / Math.log1p(widest)}%`;
    row.append(span("name", name), bar, span("size", label));
    return row;
  });
  element("layers").replaceChildren(...rows);
}
