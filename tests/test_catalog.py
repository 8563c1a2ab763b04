"""What follows from the catalogue is current, and the front ends agree with it."""

import inspect
import pkgutil
import subprocess
import sys

import pytest

from mrgraph import Graph, OptionError
from mrgraph.catalog import ALGORITHMS
from scripts import from_catalog

each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)


def test_the_written_files_are_current():
    for path, text in from_catalog.files().items():
        assert (from_catalog.ROOT / path).read_text(encoding="utf-8") == text, "run `make catalog`"


def test_help_imports_no_numpy():
    script = "import sys, mrgraph.cli.grammar; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@each_algorithm
def test_the_function_has_the_declared_defaults(algorithm):
    function = pkgutil.resolve_name(f"mrgraph.algorithms.{algorithm.function}")
    parameters = inspect.signature(function).parameters
    assert ("limits" in parameters) == algorithm.iterates
    for option in algorithm.options:
        if option.name in parameters and not option.required:
            assert parameters[option.name].default == option.default, option.name


@each_algorithm
def test_python_has_each_option_or_the_declaration_says_what_it_has_instead(algorithm):
    method = getattr(Graph, algorithm.method)
    parameters = {} if isinstance(method, property) else inspect.signature(method).parameters
    assert {option.parameter for option in algorithm.options} - {None} <= parameters.keys()
    assert not algorithm.iterates or {"iterations", "max_iterations"} <= parameters.keys()


@each_algorithm
def test_the_manual_describes_it_with_every_flag(algorithm):
    text = (from_catalog.ROOT / "docs" / algorithm.manual).read_text(encoding="utf-8")
    assert f"mrgraph {algorithm.name} " in text or f"`{algorithm.name}`" in text
    flags = [option.flag for option in algorithm.options if option.name != "textbook"]
    assert [flag for flag in flags if flag not in text] == []


@pytest.mark.parametrize(
    ("method", "arguments", "option", "words"),
    [
        ("katz", {"alpha": -1}, "alpha", "katz --alpha=-1"),
        ("katz", {"alpha": 2}, "alpha", "katz --alpha=2"),
        ("pagerank", {"damping": 2}, "damping", "pagerank --damping=2"),
        ("neighbors", {"hops": 0}, "hops", "neighbors --hops=0"),
        ("harmonic", {"registers": 7}, "registers", "harmonic --registers=7"),
        ("communities", {"textbook": True}, "textbook", "communities --textbook"),
    ],
)
def test_an_error_carries_its_option_and_each_front_end_spells_it(
    mrgraph, file, method, arguments, option, words
):
    path = file("a b\nb a\n")
    with Graph.read(path) as graph, pytest.raises(OptionError, match=f"^{option}") as caught:
        getattr(graph, method)(**arguments)
    assert caught.value.option == option and "--" not in str(caught.value)
    assert f"mrgraph: --{option} " in mrgraph(*words.split(), path, status=2).err
