"""The examples in the docstrings of the whole package."""

import doctest
import importlib
from pathlib import Path

import pytest

import mrgraph

ROOT = Path(mrgraph.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.rglob("*.py"))
    # The catalogue's examples are those of the methods that are written from it.
    if ">>> " in path.read_text(encoding="utf-8") and path.parent.name != "catalog"
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed


def test_every_public_name_can_be_imported_and_is_described():
    for name in mrgraph.__all__:
        assert getattr(mrgraph, name).__doc__, name
    for kind in (mrgraph.Graph, mrgraph.Table, mrgraph.Frame):
        public = [name for name in dir(kind) if not name.startswith("_")]
        assert [name for name in public if not getattr(kind, name).__doc__] == []
