"""Where the tests' files are. NNUE_CASES names what the testkit's `write-cases` wrote."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[3]
CASES = Path(os.environ.get("NNUE_CASES", ROOT / "target/cases"))
FIXTURES = Path(os.environ["NNUE_FIXTURES"]) if os.environ.get("NNUE_FIXTURES") else None
GAMES = ROOT / "nnue-train/examples/games.binpack"
COMMAND = Path(sys.executable).with_name("nnue-tools")


def lines(path: Path) -> list[str]:
    return path.read_text().splitlines()


def tools(*arguments: str | Path) -> str:
    """What the installed command prints."""
    return subprocess.run([COMMAND, *arguments], check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
