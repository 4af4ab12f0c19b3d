"""Bad input, and Ctrl-C."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import chess
import chess.pgn
import pytest
from support import CASES, COMMAND, GAMES

import nnue

# Without types, since the calls are wrong on purpose.
api: Any = nnue
net: Any = nnue.Network.builtin()


def push(move: Any) -> None:
    api.Evaluator(net).push(move)


CALLS: list[tuple[Callable[[], object], type[Exception], str]] = [
    (lambda: api.Network("missing.nnue"), FileNotFoundError, "^missing.nnue: No such file"),
    (lambda: api.Network(CASES), ValueError, "folder"),
    (lambda: api.Network(CASES / "positions.fen"), ValueError, "positions.fen: .*text"),
    (lambda: api.Network(CASES / "bullet.bin"), ValueError, "bullet.bin: .*bullet= describes"),
    (lambda: api.Network(CASES / "bullet.bin", bullet="hidden=64"), ValueError, "bullet.bin: .*bytes"),
    (lambda: api.Network(CASES / "bullet.bin", bullet="hiden=64"), ValueError, "^bullet: .*hidden=N"),
    (lambda: api.Network(CASES / "bullet.bin", bullet="@no.spec"), FileNotFoundError, "^bullet: no.spec: No such"),
    (lambda: api.Network(CASES / "bullet.bin", bullet=64), TypeError, "^bullet: .*not int"),
    (lambda: api.Network(CASES / "e-lively.nnue", generation="Z"), ValueError, "Z"),
    (lambda: api.Network(CASES / "e-lively.nnue", ft_scale=100), ValueError, "127"),
    (lambda: net.evaluate(""), ValueError, "the position is missing"),
    (lambda: net.evaluate("8/8/8 w"), ValueError, "eight ranks"),
    (lambda: net.evaluate("\ud800"), ValueError, "surrogate"),
    (lambda: net.evaluate(chess.Board(None)), ValueError, "White has 0 kings"),
    (lambda: net.evaluate(None), TypeError, "expected a FEN, .* not NoneType"),
    (lambda: net.evaluate(chess.pgn.Game()), TypeError, "expected a FEN, .* not Game"),
    (lambda: net.evaluate_many(["startpos"] * 4100 + [None], threads=1), TypeError, r"^positions\[4100\]: expected"),
    (lambda: net.explain("8/8/8/8/8/8/8/K7 w"), ValueError, "Black has 0 kings"),
    (lambda: net.evaluate_many(chess.STARTING_FEN), TypeError, "iterable of positions, not str"),
    (lambda: net.evaluate_many(["startpos"] * 9000 + ["x"] * 999, threads=2), ValueError, r"^positions\[9000\]: .x"),
    (lambda: net.evaluate_many(["startpos", chess.Board(None)]), ValueError, r"^positions\[1\]: White has 0 kings"),
    (lambda: net.evaluate_many(1 / 0 for _ in "a"), ZeroDivisionError, "division"),
    (lambda: net.evaluate_many([], field="score"), ValueError, "not one of value, centipawns"),
    (lambda: net.evaluate_many([], threads=0), ValueError, "zero"),
    (lambda: push("e3e4"), ValueError, "there is no piece on e3"),
    (lambda: push("Nf3"), ValueError, "not a move in UCI notation"),
    (lambda: push(chess.Move(64, 0)), ValueError, "there is no square 64"),
    (lambda: push(chess.Move(12, 28, 0)), ValueError, "there is no piece type 0"),
    (lambda: push(chess.Move.from_uci("Q@a1")), ValueError, "a1"),
    (lambda: push(12), TypeError, "expected a chess.Move or UCI text, not int"),
    (lambda: api.Evaluator(net).pop(), IndexError, "there is no move to take back"),
    (lambda: api.Evaluator(net, max_plies=0).push("0000"), ValueError, "at most 0 plies"),
    (lambda: api.Evaluator(net, max_plies=10**12), OverflowError, "out of range"),
    (lambda: api.Reader("missing.binpack"), FileNotFoundError, "^missing.binpack: No such file"),
    (lambda: api.Reader(GAMES, format="plain"), ValueError, "games.binpack"),
    (lambda: api.Reader(GAMES, colour="white"), TypeError, "^colour: unexpected keyword argument"),
    (lambda: api.Reader(GAMES, pawn_value=0), ValueError, "^pawn_value: .*zero"),
    (lambda: api.Reader(GAMES, format=None), TypeError, "^format: "),
    (lambda: api.Loader([GAMES, "missing.bin"], net), FileNotFoundError, "^missing.bin: No such file"),
    (lambda: api.Loader([], net), ValueError, "no "),
    (lambda: api.Loader(GAMES, "HalfKQ"), ValueError, "HalfKQ"),
    (lambda: api.Loader(GAMES, net, batch_size=0), ValueError, "the batch size must be from 1"),
    (lambda: api.Loader(GAMES, net, held_out=2), ValueError, "from 0 to 1"),
    (lambda: api.Loader(GAMES, net, skip="all"), ValueError, "not one of default, fixed, none"),
    (lambda: api.Loader(GAMES, net, skip={"captures": 1}), ValueError, "^captures: there is no such skip rule"),
    (lambda: api.Loader(GAMES, net, skip={"random": -1}), OverflowError, "^random: "),
    (lambda: api.Loader(GAMES, net, validation=True), ValueError, "needs held_out="),
]


@pytest.mark.parametrize(("call", "kind", "message"), CALLS)
def test_bad_input(call: Callable[[], object], kind: type[Exception], message: str) -> None:
    with pytest.raises(kind, match=message):
        call()


def test_a_cut_net(tmp_path: Path) -> None:
    (tmp_path / "cut.nnue").write_bytes((CASES / "e-lively.nnue").read_bytes()[:-9])
    with pytest.raises(ValueError, match="cut.nnue: .*truncated"):
        nnue.Network(tmp_path / "cut.nnue")


def test_a_reader_gives_what_comes_before_the_damage(tmp_path: Path) -> None:
    (tmp_path / "cut.binpack").write_bytes(GAMES.read_bytes() + GAMES.read_bytes()[:100])
    reader, whole = nnue.Reader(tmp_path / "cut.binpack"), list(nnue.Reader(GAMES))
    assert [next(reader) for _ in whole] == whole
    with pytest.raises(ValueError, match=f"cut.binpack, chunk at offset {GAMES.stat().st_size}"):
        next(reader)
    assert not list(reader)


# With this switch interval, the thread that interrupts can run only once the call has let go of the GIL.
INTERRUPTED = """
import itertools, os, signal, sys, threading, nnue
signal.signal(signal.SIGINT, signal.default_int_handler)
net, started = nnue.Network.builtin(), threading.Event()
loader = nnue.Loader(sys.argv[1], net, cyclic=True, skip={{"random": 1000}}, shuffle_buffer=1 << 22, threads=1)
sys.setswitchinterval(1000)
threading.Thread(target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
try:
    started.set()
    {}
except KeyboardInterrupt:
    print(net.evaluate("startpos").value)
"""


@pytest.mark.parametrize(
    "endless",
    ["net.evaluate_many(itertools.repeat('startpos'))", "next(loader)", "nnue.Network('pipe')", "nnue.Reader('pipe')"],
)
def test_ctrl_c_stops_a_call(endless: str, tmp_path: Path) -> None:
    os.mkfifo(tmp_path / "pipe")
    script = INTERRUPTED.format(endless)
    assert (
        int(subprocess.check_output([sys.executable, "-c", script, GAMES], cwd=tmp_path))
        == net.evaluate("startpos").value
    )


def test_the_commands_exit_status() -> None:
    assert subprocess.call([COMMAND, "eval", "8/8 w"]) == 1
    assert subprocess.call([sys.executable, "-m", "nnue", "eval", "--no-such-flag"]) == 2
    with subprocess.Popen([COMMAND, "uci"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as engine:
        assert engine.stdin and engine.stdout
        engine.stdin.write(b"isready\n")
        assert b"readyok\n" in engine.stdout
        engine.send_signal(signal.SIGINT)
        assert engine.wait() == 130
