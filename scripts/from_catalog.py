"""Writes what follows from the catalogue: the `Graph` methods, the make targets and the manual's
tables. `make catalog` runs it, and a test checks that those files are current."""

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
from mrgraph.catalog.options import DefaultNumber, Option

ROOT = Path(__file__).resolve().parents[1]
METHODS = "jobs/mrgraph/graph/methods/declared.py"

_HEAD = '''"""The methods of the declared algorithms. `make catalog` writes this file, so change the
declaration in `mrgraph.catalog` instead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

from mrgraph.catalog import ALGORITHMS
from mrgraph.catalog.options import DefaultNumber
from mrgraph.graph.methods.algorithm_calls import Ids, Outcomes
from mrgraph.graph.methods.declared_calls import WEIGHT, AlgorithmCall
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS


class Declared(Outcomes):
'''
_ANNOTATIONS = {
    "integer": "int",
    "number": "float",
    "text": "str",
    "switch": "bool",
    "pages": "Ids",
    "weighted pages": "Ids | Mapping[Any, float]",
    "column": "str",
    "number or column": "float | str",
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
    if option.default is None:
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


def _arguments(algorithm: Algorithm) -> Iterator[str]:
    """Those of the algorithm's function."""
    yield from ("call.session", "call.graph()")
    if algorithm.iterates:
        yield "call.limits()"
    for option in algorithm.options:
        if option.name == "weighted":
            yield "weighted=weight is not None"
        elif option.parameter and option.kind in ("pages", "weighted pages"):
            yield f"{option.name}=call.args.{option.name}"
        elif option.parameter and option.kind != "column" and option.name != "textbook":
            yield f"{option.name}={option.parameter}"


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
    module, _, function = algorithm.function.partition(":")
    body = [
        _docstring(algorithm, parameters),
        f"call = AlgorithmCall(self, ALGORITHMS[{algorithm.name!r}], locals())",
    ]
    if any(parameter.name == "textbook" for parameter in parameters):
        body.append(f"if textbook:\n    return call.{finish}(call.textbook())")
    body += [
        f"from mrgraph.algorithms.{module} import {function} as run\n",
        f"result = run({', '.join(_arguments(algorithm))})",
        f"return call.{finish}(result)",
    ]
    head = f"def {algorithm.method}({signature}) -> {returns}:\n"
    return textwrap.indent(head + textwrap.indent("\n".join(body), "    "), "    ")


def methods() -> str:
    source = _HEAD + "\n\n".join(_method(it) for it in ALGORITHMS.values() if it.docstring)
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", METHODS]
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
        "Makefile": _with_section("Makefile", make_targets()),
        "docs/commands.md": _with_section("docs/commands.md", f"\n{command_table()}\n"),
        "docs/python.md": _with_section("docs/python.md", f"\n{method_table()}\n"),
    }


if __name__ == "__main__":
    for name, text in files().items():
        (ROOT / name).write_text(text, encoding="utf-8")
