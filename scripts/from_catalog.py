"""Writes what follows from the catalogue: the `Graph` methods, the commands' calls, the make
targets and the manual's tables. `make catalog` runs it, and a test checks that they are current."""

from __future__ import annotations

import inspect
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrgraph.catalog import ALGORITHMS
from mrgraph.catalog.declaration import Algorithm
from mrgraph.catalog.option_types import DefaultNumber, Option

ROOT = Path(__file__).resolve().parents[1]
METHODS = "jobs/mrgraph/graph/methods/declared.py"
CALLS = "jobs/mrgraph/cli/commands/declared.py"

_METHODS_HEAD = '''\
"""The methods of the declared algorithms. `make catalog` writes this file, so change the
declaration in `mrgraph.catalog` instead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Self

from mrgraph.catalog import ALGORITHMS
from mrgraph.catalog.option_types import DefaultNumber
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, Ids
from mrgraph.graph.methods.declared_calls import WEIGHT, AlgorithmCall
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS


class Declared(AlgorithmMethods):
'''
_CALLS_HEAD = '''\
"""Each command's call of its algorithm, with the declared types of its options for mypy to check.
`make catalog` writes this file, so change the declaration in `mrgraph.catalog` instead.

A call takes all of the parsed arguments as keywords, and ignores those that are not its own.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrgraph.algorithms.groups.labels import Labels
    from mrgraph.blocks.results import PageValues, Rows
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation

    Result = PageValues | Rows
'''
#: Its function takes --partitions, which is no declared option, so its call is written by hand.
_WITHOUT_CALL = "partition"
_ANNOTATIONS = {
    "integer": "int",
    "number": "float",
    "numbers": "Sequence[float]",
    "text": "str",
    "switch": "bool",
    "pages": "Ids",
    "weighted pages": "Ids | Mapping[Any, float]",
    "column": "str",
    "number or column": "float | str",
    "seeds": "Any",
    "link column": "str",
    "time": "str | float | date | timedelta",
}
_CALL_ANNOTATIONS = _ANNOTATIONS | {
    "pages": "Sequence[str]",
    "weighted pages": "Sequence[str] | Mapping[str, float]",
    "graph": "StoredGraph",
    "labels": "Labels",
    "time": "str",
}
#: The command line says page and link, and the Python API vertex and edge.
_WORDS = {
    "a link": "an edge",
    "links": "edges",
    "link": "edge",
    "pages": "vertices",
    "page": "vertex",
}


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: str
    #: As source; None for a parameter that is required.
    default: str | None
    help: str
    positional: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {self.annotation}" + (f" = {self.default}" if self.default else "")


def _parameter(option: Option[Any]) -> Parameter:
    assert option.parameter
    text = re.sub(rf"\b({'|'.join(_WORDS)})\b", lambda word: _WORDS[word[0]], option.help)
    if option.name == "weighted":
        return Parameter("weight", "str | None", "None", f"{text}, which this attribute holds")
    annotation, default = _ANNOTATIONS[option.kind], repr(option.default)
    if option.required:
        return Parameter(option.parameter, annotation, None, text, positional=True)
    if option.default is None and annotation != "Any":
        annotation += " | None"
    if isinstance(option.default, DefaultNumber):
        default = f"DefaultNumber({default})"
    if option.choices:
        text += " (" + ", ".join(f'"{choice}"' for choice in option.choices) + ")"
    return Parameter(option.parameter, annotation, default, text, option.positional)


def _parameters(algorithm: Algorithm) -> Iterator[Parameter]:
    yield from (_parameter(option) for option in algorithm.options if option.parameter)
    if algorithm.weighs_by_default:
        text = "the attribute of the edges that holds their weights; None for none"
        yield Parameter("weight", "str | None", "WEIGHT", text)
    if not algorithm.gives_rows:
        names = tuple(algorithm.columns)
        default = repr(names[0] if len(names) == 1 else names)
        text = "the name of the new attribute, or of each"
        yield Parameter("into", "str | Sequence[str]", default, text)
    if algorithm.iterates:
        text = "run exactly so many; by default, until converged"
        yield Parameter("iterations", "int | None", "None", text)
        yield Parameter("max_iterations", "int", "MAX_ITERATIONS", "the cap on iterations")


def _run(algorithm: Algorithm, graph: str, values: dict[str, str], textbook: bool = False) -> str:
    """The source of a call of the algorithm's function, or of its plain job's. `graph` and `values`
    are expressions: the graph, and the options by name."""
    function, arguments = "run", ["call.session", graph]
    if algorithm.iterates:
        arguments.append("call.limits()")
    names = [it.name for it in algorithm.options if it.for_function and it.name in values]
    if textbook:
        function, names = "run_plain", [it for it in names if it not in algorithm.not_in_textbook]
    return f"{function}({', '.join([*arguments, *(f'{name}={values[name]}' for name in names)])})"


def _import(algorithm: Algorithm, textbook: bool = False) -> str:
    """The import that `_run` needs. It goes inside a function, so that starting stays quick."""
    module, _, function = algorithm.function.partition(":")
    if textbook:
        return f"from mrgraph.algorithms.textbook_driver import textbook_{function} as run_plain\n"
    return f"from mrgraph.algorithms.{module} import {function} as run\n"


def _method_value(option: Option[Any]) -> str:
    """The expression for an option's value in a `Graph` method."""
    if option.name == "weighted":
        return "weight is not None"
    if option.parameter and option.kind not in ("pages", "weighted pages"):
        return option.parameter
    return f"call.args.{option.name}"


def _block(head: str, *body: str) -> str:
    return f"{head}:\n" + textwrap.indent("\n".join(body), "    ")


def _docstring(algorithm: Algorithm, parameters: list[Parameter]) -> str:
    prose, marker, example = inspect.cleandoc(algorithm.docstring).partition(">>>")
    entries = [f"{parameter.name}: {parameter.help}" for parameter in parameters]
    wrapped = [textwrap.fill(it, 88, subsequent_indent="    ") for it in entries]
    arguments = "Args:\n" + textwrap.indent("\n".join(wrapped), "    ")
    parts = [textwrap.fill(" ".join(prose.split()), 89), arguments, marker + example]
    return '"""' + "\n\n".join(filter(None, parts)) + '\n"""'


def _method(algorithm: Algorithm) -> str:
    parameters = list(_parameters(algorithm))
    first = [str(parameter) for parameter in parameters if parameter.positional]
    others = [str(parameter) for parameter in parameters if not parameter.positional]
    signature = ", ".join(["self", *first, "*", *others])
    returns, finish = ("Table", "as_table") if algorithm.gives_rows else ("Self", "as_graph")
    body = [
        _docstring(algorithm, parameters),
        f"call = AlgorithmCall(self, ALGORITHMS[{algorithm.name!r}], locals())",
    ]
    if any(parameter.name == "textbook" for parameter in parameters):
        values = {it.name: _method_value(it) for it in algorithm.options}
        plain = _run(algorithm, "call.graph()", values, textbook=True)
        imported = _import(algorithm, textbook=True)
        body.append(_block("if textbook", imported, f"return call.{finish}({plain})"))
    values = {it.name: _method_value(it) for it in algorithm.options if it.parameter}
    body += [
        _import(algorithm),
        f"result = {_run(algorithm, 'call.graph()', values)}",
        f"return call.{finish}(result)",
    ]
    method = _block(f"def {algorithm.method}({signature}) -> {returns}", *body)
    return textwrap.indent(method, "    ")


def methods() -> str:
    bodies = (_method(it) for it in ALGORITHMS.values() if it.docstring)
    return _formatted(METHODS, _METHODS_HEAD + "\n\n".join(bodies))


def _call(algorithm: Algorithm) -> str:
    options = [it for it in algorithm.options if it.for_function or it.name == "textbook"]
    parameters = ["call: Invocation", "graph: StoredGraph", "/"]
    for option in options:
        or_none = " | None" if option.default is None and not option.required else ""
        parameters.append(f"{option.name}: {_CALL_ANNOTATIONS[option.kind]}{or_none}")
    body, values = [], {option.name: option.name for option in options}
    if "textbook" in values:
        plain = _run(algorithm, "graph", values, textbook=True)
        body.append(_block("if textbook", _import(algorithm, textbook=True), f"return {plain}"))
    body += [_import(algorithm), f"return {_run(algorithm, 'graph', values)}"]
    return _block(f"def {algorithm.method}({', '.join(parameters)}, **_: object) -> Result", *body)


def calls() -> str:
    called = [it for it in ALGORITHMS.values() if it.name != _WITHOUT_CALL]
    entries = ", ".join(f"{it.name!r}: {it.method}" for it in called)
    table = f"CALLS: dict[str, Callable[..., Result]] = {{{entries}}}"
    return _formatted(CALLS, "\n\n".join([_CALLS_HEAD, *map(_call, called), table]))


def _formatted(path: str, source: str) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", path]
    return subprocess.check_output(command, input=source, encoding="utf-8", cwd=ROOT)


def make_targets() -> str:
    """Those of the algorithms that need no more than an input."""
    names = [it.name for it in ALGORITHMS.values() if not any(o.required for o in it.options)]
    return "\n".join(f"DECLARED += {line}" for line in _wrapped(names))


def _wrapped(names: list[str]) -> list[str]:
    return textwrap.wrap(" ".join(names), 84, break_on_hyphens=False)


def command_table() -> str:
    rows = (f"| [`{it.name}`]({it.manual}) | {it.summary} |" for it in ALGORITHMS.values())
    return "\n".join(["| command | what it does |", "|---|---|", *rows])


def method_table() -> str:
    rows = ["| method | adds, or returns |", "|---|---|"]
    for algorithm in ALGORITHMS.values():
        if algorithm.docstring:
            first = ", ".join(it.name for it in _parameters(algorithm) if it.positional)
            columns = ", ".join("id" if name == "page" else name for name in algorithm.columns)
            result = f"rows `{columns}`" if algorithm.gives_rows else f"`{columns}`"
            rows.append(f"| [`{algorithm.method}({first})`]({algorithm.manual}) | {result} |")
    return "\n".join(rows)


def _with_section(path: str, section: str) -> str:
    """The file's text, with `section` between its lines that hold `catalog:start` and `:end`."""
    before, rest = (ROOT / path).read_text(encoding="utf-8").split("catalog:start")
    first, *_, last = rest[: rest.index("catalog:end")].split("\n")
    return f"{before}catalog:start{first}\n{section}\n{last}{rest[rest.index('catalog:end') :]}"


def files() -> dict[str, str]:
    """What each file must hold, by its path in the checkout."""
    return {
        METHODS: methods(),
        CALLS: calls(),
        "Makefile": _with_section("Makefile", make_targets()),
        "docs/commands.md": _with_section("docs/commands.md", f"\n{command_table()}\n"),
        "docs/python.md": _with_section("docs/python.md", f"\n{method_table()}\n"),
    }


if __name__ == "__main__":
    for name, text in files().items():
        (ROOT / name).write_text(text, encoding="utf-8")
