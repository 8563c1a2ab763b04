"""How a command is declared."""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation


class Option:
    """One of a command's own arguments, as for argparse. Its `dest` is the function's keyword."""

    def __init__(self, *flags: str, **settings: Any) -> None:
        self.flags, self.settings = flags, settings

    @property
    def dest(self) -> str:
        return self.settings.get("dest") or self.flags[0].lstrip("-").replace("-", "_")


@dataclass(frozen=True)
class Known:
    """What is known of a run: its arguments, later also its graph, and last its result's facts."""

    command: Command
    args: argparse.Namespace
    graph: StoredGraph | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def get(self, dest: str) -> Any:
        """An argument's value, or None if the command has no such argument."""
        return getattr(self.args, dest, None)

    @property
    def is_undirected(self) -> bool:
        return self.args.undirected or bool(self.graph and self.graph.undirected)


@dataclass(frozen=True)
class NoEffect:
    """A case in which a flag has no effect. A run that is given the flag then warns."""

    flag: str
    #: The end of the sentence "FLAG has no effect ...", with what to use instead.
    reason: str
    applies: Callable[[Known], bool] = lambda known: True


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    #: Command lines without the leading `mrgraph NAME`.
    examples: tuple[str, ...]
    #: `module:name` in `mrgraph.algorithms`, imported only when the command runs. It is called as
    #: `name(session, graph[, limits], **options)`, and returns `PageValues` or `Rows`.
    function: str = ""
    options: tuple[Option, ...] = ()
    #: Whether it takes `limits`: --iterations, --max-iterations and --keep-iterations.
    iterates: bool = False
    #: Whether it may run batches of iterations though it takes no limits, and so heeds --batch.
    iterates_inside: bool = False
    #: False for a command that makes a graph, and so has no options for reading one.
    reads_graph: bool = True
    #: Arguments that come before the inputs.
    leading: tuple[Option, ...] = ()
    #: Output formats beyond the usual ones.
    more_formats: tuple[str, ...] = ()
    #: The `ReadOptions` that it needs, such as `{"weights": "nonnegative"}`. By default the
    #: input's values are ignored, and weights only kept to be written again.
    reading: Callable[[argparse.Namespace], dict[str, Any]] = lambda args: {}
    #: Raises UsageError for bad options, before any job runs.
    check: Callable[[argparse.Namespace], None] = lambda args: None
    #: Its flags' cases of no effect, beside the common ones in `cli/no_effect.py`.
    no_effect: tuple[NoEffect, ...] = ()
    #: Takes the place of "load, call the function, write its result".
    run: Callable[[Invocation], None] | None = None

    def load_function(self, textbook: bool = False) -> Callable[..., Any]:
        module, _, name = self.function.partition(":")
        if textbook:
            module, name = "textbook_driver", f"textbook_{name}"
        return getattr(importlib.import_module(f"mrgraph.algorithms.{module}"), name)


#: For a command that has a job in `mrgraph.textbook`, and a function in `textbook_driver.py`.
TEXTBOOK = Option("--textbook", action="store_true", help="the plain MRJob: a record for each link")


def not_with_textbook(*options: str) -> Callable[[argparse.Namespace], None]:
    """A `check` that refuses these options, which the textbook job lacks."""

    def check(args: argparse.Namespace) -> None:
        for name in options:
            value = getattr(args, name)
            if args.textbook and (value or value == ""):
                raise UsageError(f"the textbook job has no --{name}; leave that out, or --textbook")

    return check


def at_least(lowest: int) -> Callable[[str], int]:
    """An argparse type for whole numbers."""

    def parse(text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None
        if number < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}, not {number}")
        return number

    return parse
