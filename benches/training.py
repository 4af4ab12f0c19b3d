#!/usr/bin/env python3
"""Times `nnue-tools train` on both paths, and prints its speed and peak memory as a table.

The speed is the command's own figure for its second epoch: loading, the forward and backward
passes and the optimizer, with skipping off. The memory is the whole process's, export included.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass

BATCH = 16384
ROWS = 23296
# The weights, their gradient, and each optimizer's state.
TABLES = {"adam": 4, "adamw": 4, "ranger": 5, "ranger21": 6}
DEVICES = ["cpu", "candle"]
# Steps in an epoch at L1 = 128, so that one takes a few seconds.
STEPS = 200


@dataclass
class Measurement:
    positions_per_second: int
    peak_bytes: int


def measure(options: argparse.Namespace, device: str, width: int) -> Measurement:
    steps = max(1, STEPS * 128 // width)
    with tempfile.TemporaryDirectory() as folder:
        flags = (
            f"--features HalfKAv2_hm^ --l1 {width} --device {device} --threads {options.threads} "
            f"--optimizer {options.optimizer} --batch-size {BATCH} --epoch-size {steps * BATCH} "
            "--max-epochs 2 --no-skipping --validation-size 0 --save-last-network false"
        )
        command = [options.binary, "train", options.data, "-o", folder, *flags.split()]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        assert child.stderr is not None
        log = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    speed = re.search(r"^epoch 2/2: .* ([\d,]+) positions/s$", log, re.MULTILINE)
    if status != 0 or speed is None:
        sys.exit(log)
    unit = 1 if sys.platform == "darwin" else 1024
    return Measurement(int(speed[1].replace(",", "")), usage.ru_maxrss * unit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a file of training data")
    parser.add_argument("--binary", default="target/release/nnue-tools")
    parser.add_argument("--l1", type=int, nargs="+", default=[128, 1024])
    parser.add_argument("--device", nargs="+", choices=DEVICES, default=DEVICES)
    parser.add_argument("--optimizer", choices=TABLES, default="ranger21")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()

    print("| L1 | `--device` | Positions a second | Peak memory | Weights, gradients and state |")
    print("|---:|---|---:|---:|---:|")
    for width in options.l1:
        tables = TABLES[options.optimizer] * ROWS * (width + 8) * 4
        for device in options.device:
            result = measure(options, device, width)
            print(
                f"| {width} | {device} | {result.positions_per_second:,} "
                f"| {result.peak_bytes / 1e6:,.0f} MB | {tables / 1e6:,.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
