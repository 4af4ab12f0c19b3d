"""Evaluation, against the values that the Rust tests expect, and what there is to study."""

import functools
import json
import multiprocessing
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import chess
import numpy as np
import pytest
from support import CASES, FIXTURES, lines, tools

import nnue

FENS = lines(CASES / "positions.fen")
SEEDED = sorted(path.name for path in CASES.iterdir() if path.suffix in (".nnue", ".bin"))
BUILTIN = nnue.Network.builtin()
needs_fixtures = pytest.mark.skipif(FIXTURES is None, reason="NNUE_FIXTURES is not set")


@functools.cache
def seeded(name: str) -> nnue.Network:
    shape = (CASES / name).with_suffix(".shape")
    if not shape.exists():
        return nnue.Network(CASES / name)
    # Random weights behave as no trained net does.
    with pytest.warns(UserWarning, match=f"{name} may not be as described"):
        return nnue.Network(CASES / name, bullet=shape.read_text())


def raw(evaluation: nnue.Evaluation) -> str:
    return f"{evaluation.psqt} {evaluation.positional}"


def raw_at_once(net: nnue.Network, fens: list[str]) -> list[str]:
    both = zip(net.evaluate_many(fens, field="psqt"), net.evaluate_many(fens, field="positional"))
    return [f"{psqt} {positional}" for psqt, positional in both]


def replay(net: nnue.Network, walks: Path) -> Iterator[str]:
    evaluator = nnue.Evaluator(net)
    for walk in lines(walks):
        root, steps = walk.split("|")
        evaluator.reset(root)
        for step in steps.split():
            if step == "=":
                yield raw(evaluator.evaluate())
            elif step == "<":
                evaluator.pop()
            else:
                evaluator.push(chess.Move.from_uci(step))


@pytest.mark.parametrize("name", SEEDED)
def test_seeded_nets_equal_the_plain_evaluator(name: str) -> None:
    net, expected = seeded(name), lines((CASES / name).with_suffix(".positions.txt"))
    assert [raw(net.evaluate(fen)) for fen in FENS] == expected
    assert [raw(net.evaluate(chess.Board(fen, chess960=True))) for fen in FENS] == expected
    assert raw_at_once(net, FENS) == expected
    assert list(replay(net, CASES / "trees.walk")) == lines((CASES / name).with_suffix(".trees.txt"))


@needs_fixtures
@pytest.mark.parametrize("name", ["sf12", "sf17-small", "sf19"])
def test_official_nets_equal_stockfish(name: str) -> None:
    assert FIXTURES
    net, golden = nnue.Network(name), FIXTURES / "golden"
    assert raw_at_once(net, lines(golden / "positions.fen")) == lines(golden / f"{name}.positions.txt")
    assert list(replay(net, golden / "stress.walk")) == lines(golden / f"{name}.stress.txt")


@needs_fixtures
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["stormphrax-header", "alexandria-multilayer", "sssimpler-multilayer-int"])
def test_described_nets_equal_their_engines(name: str) -> None:
    assert FIXTURES
    folder = FIXTURES / "engines" / name
    net = nnue.Network(folder / "net.bin", bullet=f"@{folder / 'net.spec'}")
    values = net.evaluate_many(lines(folder.with_name("positions.fen")))
    assert list(map(str, values)) == lines(folder / "expected.txt")


@pytest.mark.filterwarnings("ignore:.*may not be as described")
def test_a_description_from_a_path() -> None:
    net = nnue.Network(CASES / "bullet.bin", bullet=CASES / "bullet.shape")
    assert raw_at_once(net, FENS) == lines(CASES / "bullet.positions.txt")


def test_the_lines_of_a_file_from_windows(tmp_path: Path) -> None:
    (tmp_path / "fens").write_text("\n".join(FENS), encoding="utf-8-sig", newline="\r\n")
    with (tmp_path / "fens").open(encoding="utf-8") as file:
        assert BUILTIN.evaluate_many(file).tolist() == BUILTIN.evaluate_many(FENS).tolist()


def test_scores_equal_the_commands() -> None:
    rows = json.loads(tools("eval", "--json", "--input", CASES / "positions.fen"))
    assert [BUILTIN.evaluate(fen).value for fen in FENS] == [row["value"] for row in rows]
    assert [BUILTIN.evaluate(fen).centipawns for fen in FENS] == [row["centipawns"] for row in rows]
    assert BUILTIN.evaluate_many(FENS, field="centipawns").tolist() == [row["centipawns"] for row in rows]


@pytest.mark.parametrize("threads", [None, 1, 3])
@pytest.mark.parametrize("count", [0, 1, 700, 13_000])
def test_many_keeps_its_order(count: int, threads: int | None) -> None:
    expected = np.resize([BUILTIN.evaluate(fen).value for fen in FENS], count)
    values = BUILTIN.evaluate_many(np.resize(np.array(FENS), count), threads=threads)
    assert values.dtype == np.int32 and values.tolist() == expected.tolist()


def test_a_game_is_followed_in_every_way() -> None:
    board, evaluator, expected = chess.Board(), nnue.Evaluator(BUILTIN), []
    game = "e4 Nf6 e5 d5 exd6 Nc6 Nf3 Bf5 Be2 Qd7 O-O O-O-O dxc7 -- cxd8=N"

    def boards() -> Iterator[chess.Board]:
        for san in game.split():
            evaluator.push(board.push_san(san))
            assert evaluator.evaluate() == BUILTIN.evaluate(board.fen())
            expected.append(evaluator.evaluate().value)
            yield board

    assert BUILTIN.evaluate_many(boards()).tolist() == expected
    assert evaluator.ply == len(expected) == 15


def total(fens: list[str]) -> int:
    return int(BUILTIN.evaluate_many(fens, threads=2).sum())


def test_many_works_after_a_fork() -> None:
    expected = total(FENS * 10)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(total, [FENS * 10]) == expected


@pytest.mark.parametrize("name", SEEDED)
def test_the_active_rows_of_the_weights_add_up_to_the_accumulators(name: str) -> None:
    net = seeded(name)
    weights = net.weights()
    assert len(weights["ft.weight"]) == len(weights["psqt"]) == net.blocks[-1][2]
    for fen in FENS[:10]:
        for rows, sums in zip(net.active_features(fen), net.accumulators(fen)):
            assert (weights["ft.weight"][rows].sum(0, dtype=np.int16) + weights["ft.bias"] == sums).all()


def test_the_weights_give_the_outputs() -> None:
    net, board = seeded("a-lively.nnue"), chess.Board()
    weights, inputs = net.weights(), np.concatenate(net.accumulators(board)).astype(np.int32)
    for layer in ("fc0", "fc1", "fc2"):
        sums = weights[f"{layer}.weight"][0] @ inputs.clip(0, 127) + weights[f"{layer}.bias"][0]
        inputs = sums >> 6
    assert sums.tolist() == [net.evaluate(board).positional]

    net = seeded("g-lively.nnue")
    board.remove_piece_at(chess.D1)
    white, black = (net.weights()["psqt"][rows, 7].sum() for rows in net.active_features(board))
    assert int((white - black) / 2) == net.evaluate(board).psqt != 0


@pytest.mark.parametrize("moves", ["", "e2e4 d7d5 e4d5"])
def test_worths_text_and_picture_agree_with_the_command(moves: str) -> None:
    position = f"startpos moves {moves}"
    explanation, worths = BUILTIN.explain(position), BUILTIN.piece_worths(position)
    assert f"{explanation}\n" == tools("eval", position)
    from_a8 = worths.reshape(8, 8)[::-1].flatten()
    printed = [float(number) for number in re.findall(r"([+-][\d.]+) *│", str(explanation))]
    assert printed == pytest.approx(from_a8[~np.isnan(from_a8)].tolist(), abs=0.05)

    board = chess.Board()
    for move in moves.split():
        board.push_uci(move)
    assert explanation._repr_svg_() == explanation.svg
    cells = ElementTree.fromstring(explanation.svg).findall("{*}g")
    for square, cell in zip(chess.SQUARES, cells, strict=True):
        texts, piece = cell.findall("{*}text"), board.piece_at(square)
        if piece is None:
            assert not texts
            continue
        *numbers, figure = texts
        assert figure.text == chess.UNICODE_PIECE_SYMBOLS[piece.symbol().lower()] + "\ufe0e"
        assert figure.get("fill") == chess.COLOR_NAMES[piece.color]
        expected = [] if piece.piece_type == chess.KING else [worths[square]]
        assert [float(number.text or "") for number in numbers] == pytest.approx(expected, abs=0.05)
