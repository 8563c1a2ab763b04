"""The public interface of whichever mrgraph is imported, as JSON values.

A release runs this file on its own code, and the tests call it on today's. It finds everything
as a user would, so that private modules can move.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
from unittest import mock

import mrgraph
from mrgraph import pregel
from mrgraph.cli import main

#: Users are given these, and never make one.
_HANDED_OUT = {"Graph", "Table", "Frame", "Pages", "Triplets", "Ends", "Grouped", "Matches", "Html"}
#: What only the engine uses of those. The manual has the rest.
_ENGINES = {
    "Pages": {"block", "column", "graph", "posts", "read", "rows", "take"},
    "Ends": {"column"},
    "Triplets": {"block", "graph"},
}
_OPERATORS = re.compile(
    r"__(len|iter|getitem|contains|eq|ne|enter|exit|array|arrow_c_stream|networkx_backend)__"
    r"|_repr_html_"
)


def commands():
    """Each command's arguments, by flag. Those without a flag are numbered."""
    listing = _help("--help").partition("commands:\n")[2].partition("\n\n")[0]
    return {name: _arguments(name) for name in re.findall(r"(?m)^  (\S+)", listing)}


def _help(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main.run(words)
    return out.getvalue()


def _arguments(command):
    """--help leaves out mrjob's flags, so this asks the parser that would print it."""
    parsers = []
    with mock.patch.object(argparse.ArgumentParser, "print_help", lambda it: parsers.append(it)):
        _help(command, "--help")
    found, positions = {}, iter(range(1, 10))
    for action in parsers[0]._actions:
        for flag in action.option_strings or [f"argument {next(positions)}"]:
            found[flag] = {
                "values": action.nargs,
                "choices": action.choices and list(action.choices),
                "required": action.required,
                "repeatable": isinstance(action, argparse._AppendAction),
                "default": repr(action.default),
            }
    return found


def classes():
    """The exported classes, and those that their methods return."""
    found = {name: getattr(mrgraph, name) for name in mrgraph.__all__}
    found["Ends"] = pregel.Ends
    with mrgraph.Graph.from_tables([(1, 2)], {"id": [1, 2], "age": [3, 4]}) as graph:
        if hasattr(graph, "draw"):  # the first release has none of these
            found["Grouped"] = type(graph.edges.group_by("src"))
            found["Matches"] = type(graph.find("(a)-[]->(b)"))
            found["Html"] = type(graph.draw("age"))
    return {name: _class(name, kind) for name, kind in found.items() if inspect.isclass(kind)}


def _class(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("mrgraph")]
    names = {key for base in own for key in vars(base)}
    public = [key for key in sorted(names) if key[0] != "_" or _OPERATORS.fullmatch(key)]
    members = {key: _member(kind, key) for key in public}
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]
        members |= {field: {"kind": "attribute"} for field in fields}
    if "__init__" in names and name not in _HANDED_OUT:
        members["__init__"] = function(kind)
    members = {key: member for key, member in members.items() if key not in _ENGINES.get(name, ())}
    bases = [base for base in kind.__mro__ if base not in own or base.__name__ in mrgraph.__all__]
    return {"bases": [base.__name__ for base in bases], "members": members}


def _member(kind, name):
    member = getattr(kind, name)
    if name.startswith("_"):
        return {"kind": "operator"}
    if inspect.ismethod(member):
        return {**function(member), "kind": "class method"}
    if inspect.isfunction(member):
        return function(member)
    if hasattr(member, "__get__"):
        return {"kind": "attribute"}
    return {"kind": "attribute", "value": repr(member)}


def function(called):
    parameters = [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(called).parameters.values()
    ]
    return {"kind": "function", "parameters": parameters}


def describe():
    exports = {module.__name__: module.__all__ for module in (mrgraph, pregel)}
    return {"exports": exports, "commands": commands(), "classes": classes()}


if __name__ == "__main__":
    print(json.dumps(describe()))
