"""Times the Python package against the Rust programs and python-chess, in turns. See docs/python.md.

usage: python_speed.py NNUE_TOOLS LOAD_EXAMPLE DATA_FILE NET...

Build the two programs with --release. The loader is timed on the whole file, and evaluation on its first positions.
"""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import chess

import nnue

ROUNDS = 7
POSITIONS = 200_000
ROOTS = 5_000


def compare(title: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    """Prints the median seconds of each, and the median and range of their ratio."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    rounds = [(seconds(ours), seconds(theirs)) for _ in range(ROUNDS)]
    mine, other = map(statistics.median, zip(*rounds))
    ratios = sorted(a / b for a, b in rounds)
    print(f"{title}: {mine:.3f} s / {other:.3f} s, {ratios[ROUNDS // 2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def evaluate_file(net: str, path: Path, threads: int | None) -> None:
    nnue.Network(net).evaluate_many(path.read_text().splitlines(), threads=threads)


def load(data: str, skipping: bool) -> None:
    for _ in nnue.Loader(data, "HalfKAv2_hm", skip="default" if skipping else "none"):
        pass


def compare_moves(net: str, fens: list[str]) -> None:
    """Each legal move of each position is made and taken back."""
    nodes = [(board, list(board.legal_moves)) for board in map(chess.Board, fens)]
    evaluator = nnue.Evaluator(nnue.Network(net))

    def ours() -> None:
        for board, moves in nodes:
            evaluator.reset(board)
            for move in moves:
                evaluator.push(move)
                evaluator.evaluate()
                evaluator.pop()

    def theirs() -> None:
        for board, moves in nodes:
            for move in moves:
                board.push(move)
                board.pop()

    compare(f"{net}, {sum(len(moves) for _, moves in nodes)} moves", ours, theirs)


def main(tools: str, load_example: str, data: str, *nets: str) -> None:
    fens = [entry.fen for entry in itertools.islice(nnue.Reader(data), POSITIONS)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "positions.fen")
        path.write_text("\n".join(fens))
        for net, threads in itertools.product(nets, (1, None)):
            command = partial(run, tools, "eval", "--raw", "--net", net, "--input", path)
            compare(f"{net}, {len(fens)} FENs, {threads=}", partial(evaluate_file, net, path, threads), command)
    for skipping in (False, True):
        example = partial(run, load_example, str(os.cpu_count()), "default" if skipping else "none", data)
        compare(f"loader, {skipping=}", partial(load, data, skipping), example)
    for net in nets:
        compare_moves(net, fens[:ROOTS])


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
