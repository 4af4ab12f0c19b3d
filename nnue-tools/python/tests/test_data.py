"""The reader and the loader."""

import gc
import multiprocessing
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import chess
import numpy as np
import pytest
from support import CASES, FIXTURES, GAMES, tools

import nnue

ENTRIES = list(nnue.Reader(GAMES))


def as_plain(path: Path) -> str:
    return "".join(
        f"fen {entry.fen}\nmove {entry.best_move}\nscore {entry.score}\nply {entry.ply}\nresult {entry.result}\ne\n"
        for entry in nnue.Reader(path)
    )


def scores(**options: Any) -> list[float]:
    return [score for batch in nnue.Loader(GAMES, "HalfKP", **options) for score in batch.scores.tolist()]


def test_the_reader_equals_the_command(tmp_path: Path) -> None:
    tools("data", "convert", GAMES, tmp_path / "games.plain")
    assert as_plain(GAMES) == (tmp_path / "games.plain").read_text()


@pytest.mark.skipif(FIXTURES is None, reason="NNUE_FIXTURES is not set")
def test_the_reader_equals_stockfishs_converter() -> None:
    assert FIXTURES
    expected = (FIXTURES / "data/sample.plain").read_text().replace("score 32002", "score None")
    assert as_plain(FIXTURES / "data/sample.binpack") == expected


def test_read_options(tmp_path: Path) -> None:
    path = tmp_path / "ending"
    path.write_text("8/8/4k3/8/8/4K3/4P3/8 b - - 0 1 | 120 | 1.0\n")
    (entry,) = nnue.Reader(path, format="bullet-text")
    assert (entry.score, entry.result, entry.best_move) == (-120, -1, None)
    (entry,) = nnue.Reader(path, scores="mover")
    assert entry.score == 120

    path = tmp_path / "table.csv"
    path.write_text("fen,score,result\n8/8/4k3/8/8/4K3/4P3/8 b - - 0 1,30,1\n")
    for draw, result in [(0, -1), (0.5, -1), (1, 0)]:
        (entry,) = nnue.Reader(path, scores="mover", results="white", draw_value=draw)
        assert entry.result == result

    path = tmp_path / "game.pgn"
    game = '[Result "1-0"]\n{}\n1. e4 {{+0.50/9}} e5 {{-0.25/9}} 1-0\n\n'
    path.write_text(game.format("") + game.format('[Termination "time forfeit"]\n'))
    assert [entry.score for entry in nnue.Reader(path, pawn_value=100, skip_forfeits=True)] == [50, -25]


@pytest.mark.parametrize("name", ["a-lively.nnue", "g-lively.nnue"])
def test_batches_hold_each_entrys_rows_and_labels(name: str) -> None:
    net = nnue.Network(CASES / name)
    expected: Counter[Any] = Counter()
    for entry in ENTRIES:
        white, black = (frozenset(rows.tolist()) for rows in net.active_features(entry))
        board = chess.BaseBoard(entry.fen.split()[0])
        expected[white, black, " w " in entry.fen, entry.score, (entry.result + 1) / 2, board.occupied.bit_count()] += 1

    loaded: Counter[Any] = Counter()
    loader = nnue.Loader([GAMES], net, batch_size=1000, skip="none")
    assert loader.rows == net.blocks[-1][2]
    for batch in loader:
        assert [array.dtype.name for array in batch] == ["int32", "int32", "float32", "float32", "float32", "int32"]
        assert (np.diff((batch.white_indices >= 0).astype(int)) <= 0).all(), "the padding comes last"
        for white, black, *labels in zip(*(array.tolist() for array in batch)):
            loaded[(frozenset(white) - {-1}, frozenset(black) - {-1}, *labels)] += 1
    assert loaded == expected


def test_arrays_are_lent_and_outlive_the_loader() -> None:
    loader = nnue.Loader(GAMES, "HalfKP", batch_size=64, shuffle_buffer=64, skip="none")
    batch = next(loader)
    assert all(array.flags.c_contiguous and array.flags.writeable and not array.flags.owndata for array in batch)
    assert len({id(array.base) for array in batch}) == 1
    view, copy = batch.black_indices[1:], batch.black_indices[1:].copy()
    del batch
    assert sum(1 for _ in loader) > 50
    del loader
    gc.collect()
    assert (view == copy).all()


def test_the_loaders_settings() -> None:
    everything = scores(skip="none")
    assert len(everything) > len(scores(skip="fixed")) > len(scores()) > 0
    assert scores() == scores(skip="default") == scores(skip={}) == scores(threads=1) != scores(seed=1)
    fixed = {"random": 0, "wld": False, "piece_count": None}
    assert scores(skip=fixed) == scores(skip="fixed")
    none = {**fixed, "smart": False}
    assert scores(skip=none) == everything
    assert len(scores(skip={**none, "early_ply": 20})) == sum(entry.ply > 20 for entry in ENTRIES)
    assert 0 < len(scores(skip={**none, "simple_eval": 400})) < len(everything)
    assert 0 < len(scores(skip={**none, "piece_count_spline": [0, 0.4, 1, 1, 0.75]})) < len(everything)
    late = {**none, "soft_early_ply": 21, "ply_points": [(0, 0), (5, 0), (10, 0), (20, 0)]}
    assert len(scores(skip=late)) == sum(entry.ply > 20 for entry in ENTRIES)

    for first, second in [
        (scores(skip="none", held_out=0.2), scores(skip="none", held_out=0.2, validation=True)),
        (scores(skip="none", shard=(0, 2)), scores(skip="none", shard=(1, 2))),
    ]:
        assert first and second and sorted(first + second) == sorted(everything)
    cyclic = nnue.Loader(GAMES, "HalfKP", skip="none", cyclic=True, batch_size=2 * len(ENTRIES), shuffle_buffer=0)
    assert sorted(next(cyclic).scores.tolist()) == sorted(2 * everything)


def test_threads_share_a_reader_or_a_loader() -> None:
    reader, loader = nnue.Reader(GAMES), nnue.Loader(GAMES, "HalfKP", batch_size=64, skip="none")
    with ThreadPoolExecutor(3) as pool:
        entries = [entry for share in pool.map(list[nnue.Entry], [reader] * 3) for entry in share]
        batches = [batch for share in pool.map(list[nnue.Batch], [loader] * 3) for batch in share]
    assert Counter(entries) == Counter(ENTRIES)
    assert Counter(score for batch in batches for score in batch.scores) == Counter(entry.score for entry in ENTRIES)


def test_a_forked_loader_is_refused_rather_than_stuck() -> None:
    loader = nnue.Loader(GAMES, "HalfKP")

    def child() -> None:
        with pytest.raises(RuntimeError, match="fork"):
            next(loader)

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
