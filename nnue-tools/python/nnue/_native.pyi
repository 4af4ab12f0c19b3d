from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self, Unpack

from nnue import Batch

__all__ = ["Entry", "Evaluation", "Evaluator", "Explanation", "Loader", "Network", "Reader", "run"]

# chess.Board and chess.Move, for type checkers that do not have python-chess.
class _Board(Protocol):
    turn: bool
    pawns: int
    knights: int
    bishops: int
    rooks: int
    queens: int
    kings: int
    occupied_co: Any

class _Move(Protocol):
    from_square: int
    to_square: int
    promotion: int | None

_Position: TypeAlias = str | _Board | Entry
_Path: TypeAlias = str | PathLike[str]

class _ReadOptions(TypedDict, total=False):
    format: str
    pawn_value: int
    scores: Literal["mover", "white"]
    results: Literal["mover", "white"]
    draw_value: float
    skip_forfeits: bool

class _SkipRules(TypedDict, total=False):
    early_ply: int | None
    random: int
    smart: bool
    wld: bool
    simple_eval: int
    piece_count: Sequence[float] | None
    piece_count_spline: Sequence[float]
    placeholders: bool
    soft_early_ply: int
    ply_points: Sequence[Sequence[float]]

@final
class Evaluation:
    @property
    def psqt(self) -> int: ...
    @property
    def positional(self) -> int: ...
    @property
    def value(self) -> int: ...
    @property
    def centipawns(self) -> int: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@final
class Explanation:
    @property
    def svg(self) -> str: ...
    def _repr_svg_(self) -> str: ...

@final
class Network:
    def __new__(
        cls, path: _Path, *, bullet: _Path | None = None, generation: str | None = None, ft_scale: int | None = None
    ) -> Self: ...
    @staticmethod
    def builtin() -> Network: ...
    @property
    def description(self) -> str: ...
    @property
    def blocks(self) -> list[tuple[str, int, int]]: ...
    def evaluate(self, position: _Position) -> Evaluation: ...
    def evaluate_many(
        self,
        positions: Iterable[_Position],
        *,
        field: Literal["value", "centipawns", "psqt", "positional"] = "value",
        threads: int | None = None,
    ) -> NDArray[np.int32]: ...
    def active_features(self, position: _Position) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
    def accumulators(self, position: _Position) -> tuple[NDArray[np.int16], NDArray[np.int16]]: ...
    def piece_worths(self, position: _Position) -> NDArray[np.float64]: ...
    def explain(self, position: _Position) -> Explanation: ...
    def weights(self) -> dict[str, NDArray[Any]]: ...

@final
class Evaluator:
    def __new__(cls, network: Network, position: _Position | None = None, *, max_plies: int = 1024) -> Self: ...
    def push(self, mv: _Move | str, /) -> None: ...
    def pop(self) -> None: ...
    def evaluate(self) -> Evaluation: ...
    def reset(self, position: _Position) -> None: ...
    @property
    def ply(self) -> int: ...

@final
class Entry:
    @property
    def fen(self) -> str: ...
    @property
    def best_move(self) -> str | None: ...
    @property
    def score(self) -> int | None: ...
    @property
    def ply(self) -> int: ...
    @property
    def result(self) -> int: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@final
class Reader:
    def __new__(cls, path: _Path, **options: Unpack[_ReadOptions]) -> Self: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Entry: ...

@final
class Loader:
    def __new__(
        cls,
        files: _Path | Iterable[_Path],
        features: str | Network,
        *,
        batch_size: int = 16384,
        shuffle_buffer: int | None = None,
        seed: int = 0,
        cyclic: bool = False,
        skip: Literal["default", "fixed", "none"] | _SkipRules | None = None,
        held_out: float = 0.0,
        validation: bool = False,
        shard: tuple[int, int] | None = None,
        threads: int | None = None,
        **options: Unpack[_ReadOptions],
    ) -> Self: ...
    @property
    def rows(self) -> int: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Batch: ...

def run(arguments: Sequence[str]) -> int: ...
