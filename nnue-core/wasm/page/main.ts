// Connects the page's controls to the net. chess.js knows the rules, and the net's library judges FENs.

import { BLACK, Chess, DEFAULT_POSITION, KING, type Move, type Square, validateFen, WHITE } from "chess.js";
import { NetWorker } from "./net-worker.js";
import { board, drawAnalysis, drawNet, element, say } from "./view.js";

const MAX_SPEC_BYTES = 2 ** 16;

const bulletField = element<HTMLTextAreaElement>("bullet");
const fenField = element<HTMLInputElement>("fen");
const fileField = element<HTMLInputElement>("file");
const promotion = element<HTMLDialogElement>("promotion");

/** The FENs that Back returns to, and last the one on the board. */
let history = [DEFAULT_POSITION];
/** The change that the net has yet to answer. */
let awaited: string[] | undefined;
let net: NetWorker | undefined;
let loading: NetWorker | undefined;
let lastFile: File | undefined;

const game = () => new Chess(history[history.length - 1]);

/** A FEN without what it was copied with: quotes, a PGN tag, a UCI command or a URL's underscores. */
function unwrapped(text: string): string {
  const spaced = text.replace(/_|%20/g, " ").trim();
  return spaced.replace(/^(\[|position )?fen:?/i, "").replace(/["'`“”\]]/g, "");
}

/** A FEN for chess.js, which is stricter: the board as the library read it, and those later fields that make sense. */
function playable(netBoard: string, text: string): string {
  const [, , castling = "-", enPassant = "-", clock, moveNumber] = text.trim().split(/\s+/);
  const rights = castling.replace(/[^KQkq]/g, "") || "-";
  const endings = [`${enPassant} ${clock} ${moveNumber}`, `${enPassant} 0 1`, "- 0 1"];
  const chess = new Chess(endings.map((end) => `${netBoard} ${rights} ${end}`).find((fen) => validateFen(fen).ok));
  // This drops a right whose king or rook is not there.
  for (const side of [WHITE, BLACK] as const) chess.setCastlingRights(side, chess.getCastlingRights(side));
  return chess.fen();
}

/** Makes this the history, if the library accepts its last position. */
async function show(next: string[]): Promise<void> {
  awaited = next;
  if (!net) return;
  const text = unwrapped(next[next.length - 1]);
  try {
    // The library reads two fields, so it would show the position before these moves.
    if (/\smoves\s+[a-h][1-8][a-h][1-8]/.test(text)) throw new Error("paste the FEN alone, and play its moves here");
    const analysis = await net.call("analyse", text);
    const fen = playable(analysis.board, text);
    const redrawn = next === history && fen === fenField.defaultValue;
    history = [...next.slice(0, -1), fen];
    drawAnalysis(analysis, fen, game().turn() === WHITE);
    element("back").ariaDisabled = String(history.length === 1);
    // Another net redraws the same position, and must not wipe what is being typed.
    if (!redrawn) {
      fenField.value = fenField.defaultValue = fen;
      say("fen-error", "");
    }
  } catch (error) {
    board.fen = game().fen();
    say("fen-error", (error as Error).message);
  }
  if (awaited === next) awaited = undefined;
}

async function load(file?: File, bullet?: string): Promise<void> {
  // A file that fails must leave a net to play with.
  if (file) await firstNet;
  const [name, worker] = [file?.name ?? "Built-in net", new NetWorker()];
  loading?.stop();
  [loading, lastFile] = [worker, file];
  say("net-status", `Loading ${name}…`);
  say("net-error", "");
  try {
    drawNet(name, await worker.call("load", { file, bullet }));
    net?.stop();
    [net, loading] = [worker, undefined];
    element("bullet-form").hidden = bullet === undefined;
    await show(awaited ?? history);
  } catch (error) {
    worker.stop();
    loading = undefined;
    say("net-error", `${name}: ${(error as Error).message}`);
    element("bullet-form").hidden = !file;
  }
  if (!loading) say("net-status", "");
}

/** Opens a net, its description, or both. A description alone is for the last file. */
async function openFiles(files: File[]): Promise<void> {
  const spec = files.find(({ name, size }) => /\.spec(\.txt)?$/i.test(name) && size <= MAX_SPEC_BYTES);
  const [file = lastFile, ...others] = files.filter((file) => file !== spec);
  if (!file || others.length > 0) return say("net-error", "Open one net, with its .spec file if it has one.");
  try {
    if (spec) bulletField.value = await spec.text();
  } catch (error) {
    return say("net-error", `${spec?.name}: ${(error as Error).message}`);
  }
  await load(file, spec && bulletField.value);
}

function choosePromotion(): Promise<string> {
  promotion.returnValue = "";
  promotion.showModal();
  return new Promise((resolve) => {
    promotion.onclose = () => resolve(promotion.returnValue);
  });
}

function movesFrom(square: Square): Move[] {
  const moves = game().moves({ square, verbose: true });
  // A FEN may leave the other king in check.
  return moves.filter(({ captured }) => captured !== KING);
}

// The board counts a tap twice if its click comes 250 ms after the finger lifts, as it can on a slow phone.
document.addEventListener(
  "click",
  (event) => event.composedPath().includes(board) && event.pointerType === "touch" && event.stopPropagation(),
  { capture: true },
);
board.addEventListener("movestart", ({ detail }) => detail.setTargets(movesFrom(detail.from).map(({ to }) => to)));
board.addEventListener("moveend", async ({ detail }) => {
  const moves = movesFrom(detail.from).filter(({ to }) => to === detail.to);
  const role = moves.length > 1 ? await choosePromotion() : undefined;
  const move = moves.find((move) => move.promotion === role);
  show(move ? [...history, move.after] : history);
});

element("fen-form").onsubmit = (event) => {
  event.preventDefault();
  show([...history, fenField.value]);
};
fenField.onpaste = () => setTimeout(() => show([...history, fenField.value]));
element("back").onclick = () => show(history.slice(0, Math.max(1, history.length - 1)));
element("start").onclick = () => show([DEFAULT_POSITION]);
element("flip").onclick = () => {
  board.orientation = board.orientation === "white" ? "black" : "white";
};

element("open").onclick = () => fileField.click();
element("builtin").onclick = () => firstNet.then(() => load());
fileField.onchange = () => {
  if (fileField.files?.length) openFiles([...fileField.files]);
  // So that the same file can be chosen again.
  fileField.value = "";
};
element("bullet-form").onsubmit = (event) => {
  event.preventDefault();
  load(lastFile, bulletField.value);
};

document.ondragover = (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  openFiles([...event.dataTransfer.files]);
};

const firstNet = load();
