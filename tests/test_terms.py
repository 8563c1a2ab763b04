"""A message that both front ends show is in the words of the one that is running."""

import ast
import json
import os
import pickle
import re
from pathlib import Path

import pytest

import mrgraph
from mrgraph import Graph, OptionError, errors, terms
from mrgraph.catalog import ALGORITHMS
from mrgraph.cli import grammar
from mrgraph.cli.commands import COMMANDS
from mrgraph.runtime import failures
from mrgraph.terms import A_LINK, LINK, LINKS, PAGE, PAGES, Method, flag, spelled_for

METHOD = Method(frozenset({"sources", "weight", "overwrite"}), frozenset({"overwrite"}))


@pytest.mark.parametrize(
    ("given", "on_command_line", "in_python"),
    [
        (["--max-iterations"], "--max-iterations", "max_iterations"),
        (["--format", "edges"], "--format edges", 'format="edges"'),
        (["--rank", 0], "--rank 0", "rank=0"),
        (["--samples", "K"], "--samples K", "samples=K"),
        (["--overwrite"], "--overwrite", "overwrite=True"),
        (["--no-header"], "--no-header", "header=False"),
        (["--source"], "--source", "sources"),
        (["--weighted"], "--weighted", "weight"),
        (["--fresh"], "--fresh", "start=None"),
        (["--memory"], "--memory", "RunOptions.memory"),
    ],
)
def test_a_flag_is_a_keyword_in_python(given, on_command_line, in_python):
    with spelled_for(METHOD):
        assert flag(*given) == in_python
    assert flag(*given) == on_command_line


def test_a_flag_keeps_its_name_in_a_method_that_has_that_keyword():
    with spelled_for(Method(frozenset({"source", "sources"}))):
        assert flag("--source") == "source"


def test_pages_and_links_are_vertices_and_edges_in_python():
    def words():
        return f"{PAGE} {PAGES} {LINK} {LINKS} {A_LINK}"

    with spelled_for(Method()):
        assert words() == "vertex vertices edge edges an edge"
        with spelled_for(None):
            assert words() == "page pages link links a link"
    assert terms.running.get() is None


@pytest.mark.parametrize(
    ("algorithm", "option", "on_command_line", "in_python"),
    [
        ("bfs", "sources", "--source", "sources"),
        ("pagerank", "start_column", "--start-column", "start"),
        ("pagerank", "weighted", "--weighted", "weight"),
        ("pagerank", "normalize", "--no-normalize", "normalize=False"),
        ("common-friends", "listed", "--list", "listed=True"),
        ("degrees", "direction", "--direction", "direction"),
    ],
)
def test_an_options_error_is_spelled_from_its_declaration(
    algorithm, option, on_command_line, in_python
):
    declared = ALGORITHMS[algorithm].option(option)
    assert str(declared.error("is wrong")) == f"{on_command_line} is wrong"
    with spelled_for(Method()):
        assert str(declared.error("is wrong")) == f"{in_python} is wrong"


def test_an_option_error_keeps_its_option_when_it_is_copied():
    error = OptionError("alpha is too large", "alpha")
    sent = json.loads(json.dumps(failures.describe(error)))
    for copy in (
        pickle.loads(pickle.dumps(error)),
        getattr(errors, sent["error"])(*sent["arguments"]),
    ):
        assert (str(copy), copy.option) == ("alpha is too large", "alpha")


@pytest.mark.parametrize(
    ("call", "warning"),
    [
        (lambda g: g.katz(beta=2), "beta has no effect .*; normalize=False keeps its scale"),
        (lambda g: g.harmonic(seed=1), "seed has no effect .* as with registers=N"),
        (lambda g: g.communities("cdlp", seed=1), 'seed has no effect with method="cdlp"'),
        (lambda g: g.pagerank(normalize=False), "normalize has no effect without graphx=True"),
        (lambda g: g.svdpp(rank=0, seed=1), "seed has no effect with rank=0,"),
    ],
)
def test_a_reason_for_no_effect_names_keywords_in_python(call, warning):
    edges = [(1, 2, 1), (2, 3, 2), (3, 1, 5)]
    with Graph.from_tables(edges) as graph, pytest.warns(UserWarning, match=warning):
        call(graph)


PROGRAM = """
from mrgraph import OptionError, VertexProgram
from mrgraph.terms import PAGE, flag

class Failing(VertexProgram):
    def initial(self, pages):
        raise OptionError(f"{flag('--max-iterations')} fails a {PAGE}", "max_iterations")

    def offer(self, pages):
        return pages.value

    def apply(self, pages, incoming):
        return incoming
"""


def test_a_task_in_another_process_uses_the_words_of_the_command_line(mrgraph, file):
    done = mrgraph("run", file(PROGRAM, "failing.py"), file("a b\n"), "-r", "local", status=2)
    assert "mrgraph: --max-iterations fails a page" in done.err


def test_a_task_in_another_process_uses_the_words_of_python():
    driver = os.getpid()

    def fail(vertices):
        if os.getpid() != driver:
            raise OptionError(f"{flag('--max-iterations')} fails a {PAGE}", "max_iterations")
        return vertices.id

    with Graph.from_tables([(1, 2)], runner="local") as graph, pytest.raises(OptionError) as caught:
        graph.map_vertices(fail).compute()
    assert str(caught.value) == "max_iterations fails a vertex"
    assert caught.value.option == "max_iterations"


ROOT = Path(mrgraph.__file__).parent
SHARED = "algorithms blocks dataflow formats graph pregel report runtime sources storage"
#: The strings that may spell a flag themselves: the start of a path, and a pattern for the string.
PLAIN = [
    # A script, with flags of its own.
    ("algorithms/textbook.py", ".*"),
    # The arguments of a plain job's command line.
    ("algorithms/textbook_", "--[a-z-]+=?"),
    # mrjob's flag, which mrgraph has too.
    ("runtime/", "--output-dir"),
    # The key of a `NoEffect` rule, which is not shown.
    ("graph/methods/declared_calls.py", "--weight-column"),
    # Only the command line resumes a run.
    ("", "((?!--).)*--resume((?!--).)*"),
]


def own_flags():
    """Every command's flags, but for those that pass through to mrjob."""
    actions = (it for command in COMMANDS.values() for it in grammar._parser(command)._actions)
    return {
        name for it in actions if it.dest not in ("mrjob", "help") for name in it.option_strings
    }


def strings_with_flags(source, flags):
    """The string constants that hold one of the flags, but for docstrings and `flag`'s argument."""
    nodes, exempt = list(ast.walk(ast.parse(source))), set()
    for node in nodes:
        if isinstance(node, ast.Expr):
            exempt.add(node.value)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("flag", "terms.flag"):
            exempt.update(node.args[:1])
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in exempt and flags & {*re.findall(r"--[a-z][\w-]*", node.value)}:
            yield node


def test_the_guard_finds_a_flag_that_is_spelled_out():
    source = '''
"""A docstring may say --top."""
good = f"use {flag('--top', 3)}, {terms.flag('--top')} or --hadoop-bin"
bad = f"{n} is too many for --top"
'''
    assert [node.lineno for node in strings_with_flags(source, own_flags())] == [4]


def test_shared_code_spells_a_flag_only_through_terms():
    flags, found = own_flags(), []
    for path in sorted(path for name in SHARED.split() for path in (ROOT / name).rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        allowed = [pattern for start, pattern in PLAIN if name.startswith(start)]
        for node in strings_with_flags(path.read_text(encoding="utf-8"), flags):
            if not any(re.fullmatch(pattern, node.value, re.DOTALL) for pattern in allowed):
                found.append(f"{name}:{node.lineno}: {node.value!r}")
    assert not found, "\n".join(found)
