"""`mrgraph partition`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mrgraph.cli.command import Command, NoEffect

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


def _run_partition(invocation: Invocation) -> None:
    """The function must know whether a single partition was the user's choice."""
    function, partitions = invocation.work.function(), invocation.args.partitions
    invocation.write(function(invocation.session, invocation.load(), partitions=partitions))


COMMANDS = [
    Command(
        "partition",
        "measure each placement strategy on this graph, and recommend one",
        ("links.txt", "links.txt --partitions 64 --output-format csv"),
        "partition:partition",
        reading=lambda args: {"weights": "ignore"},
        no_effect=(NoEffect("--strategy", "on partition, which measures every strategy"),),
        run=_run_partition,
    ),
]
