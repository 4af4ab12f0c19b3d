#!/usr/bin/env python3
"""Draws docs/performance.svg from the output of `nnue-tools bench --peer … --json`.

usage: scripts/chart.py RESULTS.json > CHART.svg

RESULTS.json holds one object for each net, one after another or in a list.
"""

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

LEFT, TOP, BAR, ROW, LONGEST, WIDTH = 100, 56, 13, 36, 520, 760
OURS, PEER = "#1f6fb2", "#a8adb3"


@dataclass
class Result:
    net: str
    ours: float
    peer: float
    ratio: float


def objects(text: str) -> Iterator[dict[str, Any]]:
    decoder = json.JSONDecoder()
    while text := text.lstrip():
        value, end = decoder.raw_decode(text)
        yield from value if isinstance(value, list) else [value]
        text = text[end:]


def read(path: Path) -> list[Result]:
    # Given bytes, json detects UTF-16 and a byte-order mark.
    data = path.read_bytes()
    return [
        Result(run["net"], run["ns_per_eval"], run["peer"]["ns_per_eval"], run["peer"]["ratio"])
        for run in objects(data.decode(json.detect_encoding(data)))
    ]


def label(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(text)}</text>'


def bar(x: float, y: float, length: float, color: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{length:.1f}" height="{BAR}" fill="{color}"/>'


def draw(results: list[Result]) -> Iterator[str]:
    scale = LONGEST / max(max(result.ours, result.peer) for result in results)
    height = TOP + ROW * len(results) + 4
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        'font-family="sans-serif" font-size="12">'
    )
    yield '<rect width="100%" height="100%" fill="white"/>'
    yield label(LEFT, 20, "Nanoseconds per evaluation; shorter is faster", 'font-size="14" font-weight="bold"')
    for x, name, color in [(LEFT, "Stockfish", PEER), (LEFT + 100, "nnue-core", OURS)]:
        yield bar(x, 31, BAR, color) + label(x + BAR + 5, 42, name)
    for row, result in enumerate(results):
        y = TOP + ROW * row
        yield label(LEFT - 8, y + BAR + 4, result.net, 'text-anchor="end"')
        for top, time, color in [(y, result.peer, PEER), (y + BAR + 1, result.ours, OURS)]:
            yield bar(LEFT, top, time * scale, color) + label(LEFT + time * scale + 5, top + 11, f"{time:.0f}")
        yield label(WIDTH - 20, y + BAR + 4, f"{result.ratio:.2f}×", 'text-anchor="end" font-weight="bold"')
    yield "</svg>"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        lines = list(draw(read(Path(sys.argv[1]))))
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"{sys.argv[1]}: not the JSON of `nnue-tools bench --peer`: {error!r}")
    sys.stdout.buffer.write("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main()
