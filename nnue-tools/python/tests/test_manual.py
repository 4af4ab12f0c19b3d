"""The manual's examples."""

import doctest
import re
import shutil
from pathlib import Path

import pytest
from support import CASES, GAMES, ROOT

import nnue


def test_the_manual(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    shutil.copy(GAMES, "games.binpack")
    shutil.copy(CASES / "e-lively.nnue", "my.nnue")
    shutil.copy(CASES / "bullet.bin", "quantised.bin")
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    sessions = "\n".join(re.findall(r"^```pycon\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    test = doctest.DocTestParser().get_doctest(sessions, {}, "docs/python.md", None, 0)
    for results in (doctest.DocTestRunner().run(test), doctest.testmod(nnue)):
        assert results.attempted and not results.failed
    assert Path("explanation.svg").read_bytes() == (ROOT / "docs/explanation.svg").read_bytes()
