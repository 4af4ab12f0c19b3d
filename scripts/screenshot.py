#!/usr/bin/env python3
"""Runs a command, and draws it with its output as a terminal would show them.

usage: scripts/screenshot.py nnue-tools eval 'startpos moves e2e4 e7e5' > docs/eval.svg
"""

import re
import shlex
import subprocess
import sys
from html import escape

CELL_WIDTH, CELL_HEIGHT, MARGIN, BASELINE = 8, 14, 16, 11
BACKGROUND, TEXT, GRID = "#1c2128", "#e6edf3", "#636e7b"

# Box-drawing characters become lines, since in many fonts they do not join up. Each has some of these arms.
ARMS = {
    "─┌└├┬┴┼": f"h{CELL_WIDTH // 2}",
    "─┐┘┤┬┴┼": f"h-{CELL_WIDTH // 2}",
    "│┌┐├┤┬┼": f"v{CELL_HEIGHT // 2}",
    "│└┘├┤┴┼": f"v-{CELL_HEIGHT // 2}",
}
WORD = re.compile(f"[^ {''.join(ARMS)}]+")


def corner(row: int, column: int) -> tuple[int, int]:
    return MARGIN + column * CELL_WIDTH, MARGIN + row * CELL_HEIGHT


def strokes(row: int, column: int, character: str) -> str:
    x, y = corner(row, column)
    to_centre = f"M{x + CELL_WIDTH // 2} {y + CELL_HEIGHT // 2}"
    return "".join(to_centre + arm for characters, arm in ARMS.items() if character in characters)


def text(row: int, word: re.Match[str]) -> str:
    """Each word is placed by itself, so that columns line up in any font."""
    x, y = corner(row, word.start())
    return f'<text x="{x}" y="{y + BASELINE}">{escape(word[0])}</text>'


def draw(lines: list[str]) -> str:
    width, height = (edge + MARGIN for edge in corner(len(lines), max(map(len, lines))))
    grid = "".join(strokes(row, *cell) for row, line in enumerate(lines) for cell in enumerate(line))
    words = ("".join(text(row, word) for word in WORD.finditer(line)) for row, line in enumerate(lines))
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}">',
            f'<rect width="{width}" height="{height}" rx="8" fill="{BACKGROUND}"/>',
            f'<path fill="none" stroke="{GRID}" shape-rendering="crispEdges" d="{grid}"/>',
            f'<g font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="13" fill="{TEXT}">',
            *filter(None, words),
            "</g></svg>",
        ]
    )


def main() -> None:
    command = sys.argv[1:]
    if not command or command[0].startswith("-"):
        sys.exit(__doc__)
    try:
        output = subprocess.check_output(command, encoding="utf-8")
    except (OSError, UnicodeDecodeError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {command[0]}: {error}")
    print(draw([f"$ {shlex.join(command)}", "", *output.splitlines()]))


if __name__ == "__main__":
    main()
