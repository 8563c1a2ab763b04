"""`mrgraph inspect`: how the inputs will be read, without loading them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mrgraph.catalog.declaration import NoEffect
from mrgraph.cli.command import Argument, Command, at_least, refuse_output

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation

_LOADING = ("--simple", "--skip-bad-lines", "--memory", "--partitions", "--strategy", "--num-cores")


def _inspect(invocation: Invocation) -> None:
    from mrgraph.cli import inspecting

    inspecting.show(invocation)


COMMANDS = [
    Command(
        "inspect",
        "show how files will be read: their format, columns, first links and warnings",
        ("trips.csv", "ratings.csv --bipartite --weight-column rating"),
        options=(Argument("--rows", type=at_least(0), default=5, metavar="N", help="to show (5)"),),
        reading=lambda args: {"values": "keep", "attributes": True, "skip_bad_lines": True},
        check=lambda args: refuse_output(args, "inspect only prints how a file is read"),
        no_effect=tuple(NoEffect(flag, "on inspect, which loads no graph") for flag in _LOADING),
        run=_inspect,
    )
]
