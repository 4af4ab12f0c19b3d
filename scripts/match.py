#!/usr/bin/env python3
"""Plays two UCI engines against each other, with python-chess as the client and the arbiter.

Each random opening is played twice, with the colours swapped. The exit status is 1 if an engine
plays an illegal move, hangs or loses on time, or if the first scores less than --min-score.

    scripts/match.py 'nnue-tools uci --net my.nnue' 'nnue-tools uci --material' --games 200
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import logging
import math
import random
import shlex
import sys
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import TextIO

import chess
import chess.engine
import chess.pgn

# An engine that has not answered this many seconds after it should have is taken to hang.
PATIENCE = 60.0


class Fault(Exception):
    """An engine broke the rules."""


@dataclass(frozen=True)
class TimeControl:
    base: float
    increment: float

    @staticmethod
    def parse(text: str) -> TimeControl:
        base, _, increment = text.partition("+")
        return TimeControl(float(base), float(increment or 0))


@dataclass
class Tally:
    """Results for the first engine."""

    wins: int = 0
    draws: int = 0
    losses: int = 0
    least_time_left: float = math.inf

    @property
    def games(self) -> int:
        return self.wins + self.draws + self.losses

    @property
    def percent(self) -> float:
        return 100 * (self.wins + self.draws / 2) / self.games

    def __str__(self) -> str:
        return f"{self.games} games: +{self.wins} ={self.draws} -{self.losses}, {self.percent:.1f}%"


class ProtocolErrors(logging.Handler):
    """python-chess only logs some faults, such as an illegal move in a reported line."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextlib.asynccontextmanager
async def started(command: str) -> AsyncIterator[chess.engine.Protocol]:
    process, engine = await asyncio.wait_for(chess.engine.popen_uci(shlex.split(command)), PATIENCE)
    try:
        yield engine
        await asyncio.wait_for(engine.quit(), PATIENCE)
    finally:
        process.close()


def opening(pair: int, args: argparse.Namespace) -> chess.Board:
    rng = random.Random(f"{args.seed}/{pair}")
    while True:
        board = chess.Board.from_chess960_pos(rng.randrange(960)) if args.chess960 else chess.Board()
        while board.ply() < args.random_plies and not board.is_game_over():
            board.push(rng.choice(list(board.legal_moves)))
        if not board.is_game_over():
            return board


def is_over(board: chess.Board) -> bool:
    return board.is_game_over() or board.is_fifty_moves() or board.is_repetition()


async def play(
    board: chess.Board,
    players: dict[chess.Color, chess.engine.Protocol],
    args: argparse.Namespace,
    tally: Tally,
) -> None:
    """Plays to the end on `board`. Nothing is adjudicated."""
    control: TimeControl | None = args.time
    clocks = dict.fromkeys(chess.COLORS, control.base if control else 0.0)
    game = object()
    while not is_over(board):
        limit = chess.engine.Limit(nodes=args.nodes)
        if control:
            limit = chess.engine.Limit(
                white_clock=clocks[chess.WHITE],
                black_clock=clocks[chess.BLACK],
                white_inc=control.increment,
                black_inc=control.increment,
            )
        asked = time.perf_counter()
        answer = players[board.turn].play(board, limit, game=game, info=chess.engine.INFO_ALL)
        move = (await asyncio.wait_for(answer, clocks[board.turn] + PATIENCE)).move
        if control:
            clocks[board.turn] -= time.perf_counter() - asked
            tally.least_time_left = min(tally.least_time_left, clocks[board.turn])
            if clocks[board.turn] < 0:
                raise Fault(f"loss on time in {board.fen()}")
            clocks[board.turn] += control.increment
        if move is None or not board.is_legal(move):
            raise Fault(f"illegal move {move} in {board.fen()}")
        board.push(move)


def record(board: chess.Board, white: str, black: str, pgn: TextIO) -> None:
    game = chess.pgn.Game.from_board(board)
    result = board.result(claim_draw=True)
    for tag, name in (("White", white), ("Black", black)):
        game.headers[tag] = " ".join(name.replace("\\", "\\\\").replace('"', '\\"').split())
    game.headers["Result"] = result
    print(game, end="\n\n", file=pgn, flush=True)


async def match(args: argparse.Namespace) -> Tally:
    tally = Tally()
    errors = ProtocolErrors()
    logging.getLogger("chess.engine").addHandler(errors)
    async with started(args.first) as first, started(args.second) as second:
        for number in range(args.games):
            board = opening(number // 2, args)
            side = chess.COLORS[number % 2]
            await play(board, {side: first, not side: second}, args, tally)
            if errors.messages:
                raise Fault(errors.messages[0])
            if not board.is_checkmate():
                tally.draws += 1
            elif board.turn == side:
                tally.losses += 1
            else:
                tally.wins += 1
            if args.pgn:
                names = {side: args.first, not side: args.second}
                record(board, names[chess.WHITE], names[chess.BLACK], args.pgn)
            if tally.games % 10 == 0 and tally.games < args.games:
                print(tally, file=sys.stderr)
    return tally


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first", help="the command of the engine whose score is reported")
    parser.add_argument("second", help="the command of its opponent")
    parser.add_argument("--games", type=positive, default=200, help="default: 200")
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--nodes", type=positive, default=5000, help="nodes a move; default: 5000")
    limit.add_argument("--time", type=TimeControl.parse, help="seconds, as in 1+0.01")
    parser.add_argument("--chess960", action="store_true")
    parser.add_argument("--random-plies", type=int, choices=range(41), default=4, metavar="N", help="default: 4")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--min-score", type=float, default=0, metavar="PERCENT")
    parser.add_argument("--pgn", type=argparse.FileType("a"), help="append the games to this file")
    args = parser.parse_args()

    try:
        tally = asyncio.run(match(args))
    except TimeoutError:
        sys.exit("error: an engine does not answer")
    except (Fault, chess.engine.EngineError, OSError) as error:
        sys.exit(f"error: {error}")
    print(tally)
    if args.time:
        print(f"least time left on a clock: {1000 * tally.least_time_left:.0f} ms")
    if tally.percent < args.min_score:
        sys.exit(f"error: the score is below {args.min_score:g}%")


if __name__ == "__main__":
    main()
