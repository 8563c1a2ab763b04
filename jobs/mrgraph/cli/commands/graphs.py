"""Commands that store, convert and make graphs."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mrgraph.cli.command import Command
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


def _check_load(args: argparse.Namespace) -> None:
    if not args.output:
        raise UsageError("load needs -o DIR: where to store the graph")


def _load(invocation: Invocation) -> None:
    from mrgraph.blocks import saving

    graph = invocation.load()
    if folder := invocation.result_folder():
        saving.save(invocation.session, graph, folder)
    invocation.deliver("graph")


COMMANDS = [
    Command(
        "load",
        "store a graph in packed form, which every command reads without parsing",
        ("links.txt --vertices titles.tsv -o web.graph",),
        reading=lambda args: {"values": "keep", "attributes": True},
        check=_check_load,
        run=_load,
    ),
]
