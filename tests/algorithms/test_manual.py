"""The examples in these pages of the manual print what they show, to three decimals."""

import re
import shlex
from pathlib import Path

import pytest


@pytest.mark.parametrize("page", ["learning", "flows"])
def test_the_examples(mrgraph, file, tmp_path, monkeypatch, page):
    text = (Path(__file__).parents[2] / f"docs/algorithms/{page}.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"(?s)`([\w.]+)`:\n\n```\n(.*?)```", text):
        file(content, name)
    examples = re.findall(r"(?m)^\$ mrgraph (.*)\n((?:[^$`].*\n)*)", text)
    assert examples
    for line, shown in examples:
        printed = mrgraph(*shlex.split(line)).out
        assert re.sub(r"\d\.\d{4,}", lambda it: f"{float(it[0]):.3g}", printed) == shown
