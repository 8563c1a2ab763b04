"""`mrgraph run`: a user's own vertex program."""

from __future__ import annotations

import ast
import contextlib
import importlib.util
import inspect
import os
import sys
import traceback
from typing import TYPE_CHECKING, Any

from mrgraph.cli.command import Argument, Command
from mrgraph.errors import InputError, UsageError

if TYPE_CHECKING:
    from types import ModuleType

    from mrgraph.cli.invocation import Invocation
    from mrgraph.pregel import VertexProgram


def _run(invocation: Invocation) -> None:
    from mrgraph.blocks.load import checks
    from mrgraph.pregel import iterate
    from mrgraph.pregel.program import defines

    args = invocation.args
    with contextlib.redirect_stdout(sys.stderr):  # the program's prints are no part of its result
        program = _build(_import(args.program), args.program_class, args.set)
        invocation.session.ship_modules(os.path.dirname(os.path.abspath(args.program)))
        graph = invocation.load()
        if program.weighted or defines(program, "send") or defines(program, "send_back"):
            for warning in checks.of_weights(graph):
                invocation.progress.warn(warning)
        result = iterate(invocation.session, graph, program, invocation.limits())
    facts = {name: total for name, total in result.facts.items() if name != "active"}
    invocation.write(result.with_facts(**facts))


def _import(path: str) -> ModuleType:
    if not os.path.isfile(path):
        raise InputError("no such file", path)
    name = os.path.splitext(os.path.basename(path))[0]
    name = f"mrgraph_program_{name}" if name in sys.modules else name
    spec = importlib.util.spec_from_file_location(name, os.path.abspath(path))
    if spec is None or spec.loader is None:
        raise InputError("a program is a .py file", path)
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except SyntaxError as error:
        raise InputError(error.msg, error.filename or path, error.lineno) from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f.lineno for f in reversed(frames) if f.filename == module.__file__), None)
        raise InputError(f"{type(error).__name__}: {error}", path, line) from error
    return module


def _build(module: ModuleType, name: str | None, settings: list[str]) -> VertexProgram:
    from mrgraph.pregel import VertexProgram

    found = {
        label: value
        for label, value in vars(module).items()
        if inspect.isclass(value)
        and issubclass(value, VertexProgram)
        and value is not VertexProgram
    }
    own = [label for label, value in found.items() if value.__module__ == module.__name__]
    choices = own or list(found)
    if not found:
        raise InputError("it has no subclass of mrgraph.VertexProgram", module.__file__)
    if name not in found and (name or len(choices) > 1):
        raise UsageError(f"--class chooses the program: {', '.join(choices)}")
    chosen = found[name or choices[0]]
    keywords = dict(map(_setting, settings))
    try:
        inspect.signature(chosen).bind(**keywords)
    except TypeError as error:
        raise UsageError(
            f"{chosen.__name__}: {error}; --set NAME=VALUE gives its arguments"
        ) from None
    return chosen(**keywords)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"--set takes NAME=VALUE, not {text!r}")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


COMMANDS = [
    Command(
        "run",
        "run your own vertex program",
        ("my_program.py links.txt --set source=A", "my_program.py hdfs:///links -r hadoop -o out"),
        leading=(Argument("program", metavar="PROGRAM.py", help="a file with a VertexProgram"),),
        options=(
            Argument(
                "--class", dest="program_class", metavar="NAME", help="which, if it has several"
            ),
            Argument(
                "--set",
                action="append",
                default=[],
                metavar="NAME=VALUE",
                help="an argument for the program's constructor: a Python literal, or else text",
            ),
        ),
        iterates=True,
        reading=lambda args: {"values": "keep", "attributes": True},
        run=_run,
    )
]
