"""How a command is declared. Those of algorithms are made from the catalogue."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mrgraph.catalog.declaration import NoEffect
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


class Argument:
    """One of a command's own arguments, as the parameters of argparse's `add_argument`."""

    def __init__(self, *flags: str, **settings: Any) -> None:
        self.flags, self.settings = flags, settings

    @property
    def dest(self) -> str:
        return self.settings.get("dest") or self.flags[0].lstrip("-").replace("-", "_")


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    #: Command lines without the leading `mrgraph NAME`.
    examples: tuple[str, ...]
    #: Does its work, and delivers the result.
    run: Callable[[Invocation], None]
    options: tuple[Argument, ...] = ()
    #: Whether it takes `limits`: --iterations, --max-iterations and --keep-iterations.
    iterates: bool = False
    #: Whether it may run batches of iterations though it takes no limits, and so heeds --batch.
    iterates_inside: bool = False
    #: False for a command that makes a graph, and so has no options for reading one.
    reads_graph: bool = True
    #: Arguments that come before the inputs.
    leading: tuple[Argument, ...] = ()
    #: How the usage line shows words that follow the inputs, which `check` takes from them.
    trailing: str = ""
    #: Output formats beyond the usual ones.
    more_formats: tuple[str, ...] = ()
    #: The `ReadOptions` that it needs, such as `{"weights": "nonnegative"}`. By default the
    #: input's values are ignored, and weights only kept to be written again.
    reading: Callable[[argparse.Namespace], dict[str, Any]] = lambda args: {}
    #: Raises UsageError for bad options, before any job runs.
    check: Callable[[argparse.Namespace], None] = lambda args: None
    #: The cases in which its flags have no effect, beside the common ones in `cli/no_effect.py`.
    no_effect: tuple[NoEffect, ...] = ()


def refuse_output(args: argparse.Namespace, reason: str) -> None:
    """For a command without a result. `reason` is a sentence that says what it does instead."""
    for name in ("output", "output_format", "top", "report"):
        if getattr(args, name):
            raise UsageError(f"{reason}, so it takes no --{name.replace('_', '-')}")


def whole_number(text: str) -> int:
    """An argparse type for integers."""
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def at_least(lowest: int) -> Callable[[str], int]:
    """An argparse type for integers of at least `lowest`."""

    def parse(text: str) -> int:
        number = whole_number(text)
        if number < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}, not {number}")
        return number

    return parse


#: The options of a command that `iterates`.
ITERATING = (
    Argument("--iterations", type=at_least(0), metavar="N", help="exactly N; else until converged"),
    Argument(
        "--max-iterations", type=at_least(1), default=1000, metavar="N", help="the cap (1000)"
    ),
    Argument("--keep-iterations", action="store_true", help="also write each to DIR/iterations/k/"),
)
