"""Trains a small NNUE in PyTorch from nnue.Loader's batches.

usage: train_pytorch.py FILE...
"""

import itertools
import sys

import torch
from torch import Tensor, nn

import nnue

WIDTH = 32
ROUNDS, STEPS = 4, 50
# A score of this many is a 73% chance to win.
SCORE_SCALE = 400


class Net(nn.Module):
    def __init__(self, rows: int) -> None:
        super().__init__()
        # Indices are shifted by one, so that the loader's -1 becomes row 0, which adds nothing.
        self.first = nn.EmbeddingBag(rows + 1, WIDTH, mode="sum", padding_idx=0)
        self.bias = nn.Parameter(torch.full([WIDTH], 0.5))
        self.output = nn.Linear(2 * WIDTH, 1)
        nn.init.normal_(self.first.weight, std=0.01)

    def forward(self, white_indices: Tensor, black_indices: Tensor, white_to_move: Tensor) -> Tensor:
        white = self.first(white_indices + 1) + self.bias
        black = self.first(black_indices + 1) + self.bias
        mover_first = torch.where(
            white_to_move[:, None] == 1, torch.hstack([white, black]), torch.hstack([black, white])
        )
        return self.output(mover_first.clamp(0, 1)).squeeze(1)


def main(files: list[str]) -> None:
    torch.manual_seed(1)
    # For millions of positions, leave the shuffle buffer and the skip rules at their defaults.
    loader = nnue.Loader(files, "HalfKAv2_hm", batch_size=1024, shuffle_buffer=20_000, skip="fixed", cyclic=True)
    net = Net(loader.rows)
    optimizer = torch.optim.Adam(net.parameters(), lr=3e-3)
    for number in range(1, ROUNDS + 1):
        total = 0.0
        for batch in itertools.islice(loader, STEPS):
            white, black, white_to_move, scores, outcomes, _ = map(torch.from_numpy, batch)
            target = 0.9 * torch.sigmoid(scores / SCORE_SCALE) + 0.1 * outcomes
            loss = nn.functional.mse_loss(torch.sigmoid(net(white, black, white_to_move)), target)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            total += loss.item()
        print(f"round {number}: loss {total / STEPS:.5f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1:])
