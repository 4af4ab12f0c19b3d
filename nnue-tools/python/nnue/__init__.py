"""Evaluate and study any NNUE chess network, and load its training data as numpy arrays.

>>> import nnue
>>> nnue.Network.builtin().evaluate("4k3/8/8/8/8/8/8/Q3K3 w - - 0 1").value > 0
True
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from nnue._native import Entry, Evaluation, Evaluator, Explanation, Loader, Network, Reader

# The command starts sooner without numpy.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

__all__ = ["Batch", "Entry", "Evaluation", "Evaluator", "Explanation", "Loader", "Network", "Reader"]


class Batch(NamedTuple):
    """Arrays with a row for each entry, on the loader's own memory. They stay valid for as long as you keep them."""

    white_indices: NDArray[np.int32]
    """The first layer's active rows as White sees the position, and then -1 up to the batch's width."""
    black_indices: NDArray[np.int32]
    """The same as Black sees it."""
    white_to_move: NDArray[np.float32]
    """1 or 0."""
    scores: NDArray[np.float32]
    """For the side to move."""
    outcomes: NDArray[np.float32]
    """1, 0.5 or 0, for the side to move."""
    piece_counts: NDArray[np.int32]
    """Kings included."""
