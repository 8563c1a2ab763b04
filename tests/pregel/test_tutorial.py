"""Runs docs/pregel.md. A block that starts with `# NAME` is a file; a console block, a command."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import networkx as nx
import pytest

from tests.graphs import Sample

ROOT = Path(__file__).parent.parent.parent
TUTORIAL = (ROOT / "docs" / "pregel.md").read_text()
FILES = dict(re.findall(r"(?ms)^```\w+\n# (\S+)\n(.*?)^```", TUTORIAL))
COMMANDS = dict(re.findall(r"(?ms)^```console\n\$ mrgraph (.*?)\n(.*?)^```", TUTORIAL))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The tutorial's files. What `mrgraph run` imports from there is forgotten afterwards."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for path in tmp_path.rglob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_what_the_tutorial_shows(mrgraph, folder, command):
    assert mrgraph(*shlex.split(command)).out == COMMANDS[command]


def test_every_program_is_run():
    programs = [name for name in FILES if name.endswith(".py")]
    assert programs == [command.split()[1] for command in COMMANDS]
    assert len(programs) == TUTORIAL.count("```python")


def test_the_example_is_quoted_as_it_is():
    assert (ROOT / "examples" / "nearby.py").read_text().endswith(FILES["examples/nearby.py"])


@pytest.mark.parametrize(("hops", "strategy"), [(2, "2d"), (3, "1d")])
def test_nearby_finds_what_networkx_does(mrgraph, folder, file, hops, strategy):
    sample = Sample.random(hops)
    words = [f"--set=hops={hops}", "--partitions=3", f"--strategy={strategy}"]
    out = mrgraph("run", "examples/nearby.py", file(sample.text()), *words).out
    expected = ""
    for page in sample.pages:
        found = nx.single_source_shortest_path_length(sample.networkx(), page, hops)
        others = sorted(found, key=lambda other: (found[other], sample.pages.index(other)))[1:]
        expected += f"{page}\t{len(others)}\t{','.join(others)}\n"
    assert out == expected
