#!/usr/bin/env python3
"""Drives the engine with python-chess: analysis with several lines, pondering, and games.

usage: drive_engine.py BINARY NET
"""

import logging
import random
import sys

import chess
from chess.engine import INFO_ALL, Limit, SimpleEngine

# Only turns a hang into a failure: python-chess applies it to searches that have a time limit.
PATIENCE = 120.0
MOVE_LIMIT = Limit(nodes=1000, time=PATIENCE)


class ProtocolLog(logging.Handler):
    """python-chess only logs some faults, such as an illegal move in a reported line."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []
        self.ponder_hits = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.ponder_hits += record.getMessage().endswith("<< ponderhit")
        if record.levelno >= logging.ERROR:
            self.errors.append(record.getMessage())


def check_analysis(engine: SimpleEngine) -> None:
    lines = engine.analyse(chess.Board(), Limit(depth=5, time=PATIENCE), multipv=3)
    scores = [line["score"].white() for line in lines]
    assert len({line["pv"][0] for line in lines}) == 3, lines
    assert scores == sorted(scores, reverse=True), lines
    mate = engine.analyse(chess.Board("6k1/5ppp/8/8/8/8/8/R3K3 w"), Limit(depth=30, time=PATIENCE))
    assert mate["score"].white().mate() == 1 and mate["depth"] < 30, mate


def check_pondering(engine: SimpleEngine, log: ProtocolLog) -> None:
    """Plays the reply that the engine expects, and in a second game another."""
    for is_hit in (True, False):
        board, game, hits = chess.Board(), object(), log.ponder_hits
        first = engine.play(board, MOVE_LIMIT, game=game, ponder=True)
        assert first.move is not None and first.ponder is not None, first
        board.push(first.move)
        board.push(next(move for move in board.legal_moves if (move == first.ponder) == is_hit))
        second = engine.play(board, MOVE_LIMIT, game=game, info=INFO_ALL, ponder=True)
        assert second.move is not None and board.is_legal(second.move), second
        assert log.ponder_hits - hits == is_hit


def play(engine: SimpleEngine, opponent: SimpleEngine, number: int) -> float:
    """Plays a game to its end, and returns the engine's points. Every other pair is of Chess960.

    Nobody ponders, as the moves would then depend on how far that search had got.
    """
    rng = random.Random(number // 2)
    board = chess.Board.from_chess960_pos(rng.randrange(960)) if number // 2 % 2 else chess.Board()
    for _ in range(2):
        board.push(rng.choice(list(board.legal_moves)))
    side = chess.COLORS[number % 2]
    while not (board.is_game_over() or board.is_fifty_moves() or board.is_repetition()):
        result = (engine if board.turn == side else opponent).play(board, MOVE_LIMIT, game=number, info=INFO_ALL)
        assert result.move is not None and board.is_legal(result.move), board.fen()
        board.push(result.move)
    return float(board.turn != side) if board.is_checkmate() else 0.5


def main(binary: str, net: str) -> None:
    log, logger = ProtocolLog(), logging.getLogger("chess.engine")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(log)
    with (
        SimpleEngine.popen_uci(binary, timeout=PATIENCE) as engine,
        SimpleEngine.popen_uci([binary, "uci", "--material"], timeout=PATIENCE) as opponent,
    ):
        engine.configure({"EvalFile": net})
        check_analysis(engine)
        points = sum(play(engine, opponent, number) for number in range(8))
        check_pondering(engine, log)
    print(f"{net}: {points} of 8 against material only")
    assert not log.errors, log.errors
    assert points >= 6


if __name__ == "__main__":
    main(*sys.argv[1:])
