"""Every flag, name and argument that a release's own code has, today's has too."""

import functools
import importlib
import json
import pkgutil
import re
from importlib import metadata
from pathlib import Path

import networkx as nx
import pytest
from packaging.version import Version

from mrgraph.cli import main
from tests.promises import breaks, interface

#: Calls that were written for the first release still work here, as test_programs.py shows.
DECLARED_DIFFERENTLY = {
    "first": {
        "Graph: degree_centrality: the default of direction was 'both', and is None",
        "Table: top: count cannot be passed as before",
    },
    "second": set(),
}
#: What is public in `mrgraph.algorithms`: the function of each command, and the jobs and vertex
#: programs that its module defines or exports.
ALGORITHMS = """
import importlib, inspect, json
from mrjob.job import MRJob
from mrgraph import VertexProgram
from mrgraph.cli.commands import COMMANDS

paths = [command.function for command in COMMANDS.values() if command.function]
names, functions = {}, {}
for path in [*paths, "svdpp:svdpp"]:
    place, _, name = f"mrgraph.algorithms.{path}".partition(":")
    module = importlib.import_module(place)
    functions[f"{place}:{name}"] = function(getattr(module, name))
    names[place] = getattr(module, "__all__", []) + [
        key for key, kind in inspect.getmembers(module, inspect.isclass)
        if kind.__module__ == place and issubclass(kind, MRJob | VertexProgram) and key[0] != "_"
    ]
print(json.dumps([names, functions]))
"""
pytestmark = pytest.mark.promises


@functools.cache
def described(release):
    return json.loads(release.python(Path(interface.__file__).read_text()))


def missing(names_by_module):
    return [
        f"{module}.{name}"
        for module, names in names_by_module.items()
        for name in names
        if not hasattr(importlib.import_module(module), name)
    ]


def test_commands_keep_their_flags_with_choices_and_defaults(release):
    old = described(release)["commands"]
    assert len(old) > 20 and "drop" in old["pagerank"]["--dangling"]["choices"]
    assert list(breaks.of_each(breaks.of_command, old, interface.commands())) == []


def test_the_version_is_later_than_the_releases(release, capfd):
    with pytest.raises(SystemExit):
        main.run(["--version"])
    printed = release.mrgraph("--version"), capfd.readouterr().out
    old, new = (Version(text.removeprefix("mrgraph ")) for text in printed)
    assert old < new


def test_exported_names_stay_exported(release):
    for module, names in described(release)["exports"].items():
        assert set(names) <= set(importlib.import_module(module).__all__)
    assert missing(described(release)["exports"]) == []


def test_classes_keep_their_bases_members_and_arguments(release):
    old = described(release)["classes"]
    assert len(old["Graph"]["members"]["pagerank"]["parameters"]) > 5
    found = set(breaks.of_each(breaks.of_class, old, interface.classes()))
    assert sorted(found - DECLARED_DIFFERENTLY[release.name]) == []


def test_the_first_releases_algorithms_keep_their_paths_and_names():
    text = (Path(__file__).parent / "algorithms.txt").read_text()
    entries = re.findall(r"^([^#\s]\S*):(.*(?:\n  .*)*)", text, re.MULTILINE)
    assert entries
    assert missing({f"mrgraph.algorithms.{key}": words.split() for key, words in entries}) == []


def test_the_second_releases_algorithms_keep_their_paths_names_and_arguments(second):
    source = f"from runpy import run_path\nfunction = run_path({interface.__file__!r})['function']"
    names, old = json.loads(second.python(source + ALGORITHMS))
    assert "MRKatz" in names["mrgraph.algorithms.katz"]
    assert missing(names) == []
    new = {path: interface.function(pkgutil.resolve_name(path)) for path in old}
    assert list(breaks.of_each(breaks.of_member, old, new)) == []


def test_networkx_still_finds_each_function_in_the_backend(second):
    listing = "from mrgraph.networkx import info; print(*info.get_info()['functions'])"
    names = second.python(listing).split()
    backend = metadata.entry_points(group="networkx.backends")["mrgraph"].load()
    assert len(names) > 50
    for name in names:
        function = getattr(nx, name, None) or getattr(nx.community, name)
        assert "mrgraph" in function.backends and callable(getattr(backend, name)), name
    assert {"runner", "runner_args", "partitions"} <= set(nx.config.backends.mrgraph)


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda a, b=1, *rest, c=2, d=3: None, False),
        (lambda a=0, b=1, *rest, c=2, **more: None, False),
        (lambda b, a=1, *rest, c=2: None, True),
        (lambda a, b=2, *rest, c=2: None, True),
        (lambda a, b, *rest, c=2: None, True),
        (lambda a, /, b=1, *rest, c=2: None, True),
        (lambda a, b=1, d=3, *rest, c=2: None, True),
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, *rest, c=2, d: None, True),
        (lambda a, b=1, *rest, **more: None, True),
    ],
)
def test_only_a_change_that_callers_would_notice_is_a_break(changed, is_break):
    old = interface.function(lambda a, b=1, *rest, c=2: None)
    assert any(breaks.of_member(old, interface.function(changed))) == is_break
