"""The commands that put pages into groups by a label: `groups` and `contract`."""

from __future__ import annotations

import argparse
import glob
import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from mrgraph.catalog.declaration import NoEffect, WeightUse
from mrgraph.catalog.groups import URL_PARTS
from mrgraph.cli.command import Argument, Command
from mrgraph.cli.commands import graphs
from mrgraph.errors import UsageError
from mrgraph.terms import counted

if TYPE_CHECKING:
    from mrgraph.algorithms.groups.labels import Labels
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation

_OPTIONS = (
    Argument(
        "--by",
        required=True,
        metavar="LABELS|COLUMN|host|domain",
        help="a result or a table of labels; a column of --vertices; or that part of URL ids",
    ),
    Argument("--label-column", metavar="COLUMN", help="of LABELS: its name, or position from 1"),
    Argument("--weighted", action="store_true", help="add up the links' weights, not their number"),
)
_NO_EFFECT = (
    NoEffect("--label-column", "unless --by names a file or folder", lambda k: not k.args.labels),
)
#: Attributes that readers leave as text, whatever they look like.
_UNTYPED = ("name", "value")


def _find_labels(args: argparse.Namespace) -> None:
    """Set `args.labels` to the path that --by may be, so that it counts among the run's inputs."""
    by = args.by
    is_path = by == "-" or "://" in by or os.path.exists(by) or bool(glob.glob(by))
    args.labels = by if is_path and by not in URL_PARTS else None


def _check_groups(args: argparse.Namespace) -> None:
    if args.output_format == "lines":
        raise UsageError("groups writes rows, which the line format cannot hold")
    _find_labels(args)


def _check_contract(args: argparse.Namespace) -> None:
    graphs.check_whole(args)
    _find_labels(args)


def _reading(weights: WeightUse, args: argparse.Namespace) -> dict[str, Any]:
    may_be_attribute = not args.by.startswith("url:") and not (args.labels and "/" in args.by)
    return {
        "weights": weights if args.weighted else "ignore",
        "attributes": may_be_attribute,
        "values": "keep" if args.by == "value" else "ignore",
    }


def _labels(invocation: Invocation) -> Labels:
    """Load the graph, and find what --by means: an attribute, a part of URLs, or else a path."""
    from mrgraph.algorithms.groups import labels

    args, session, graph = invocation.args, invocation.session, invocation.load()
    name = args.by
    is_renamed = name.lower() in ("label", "title") and "name" in graph.page_columns
    if is_renamed and name not in graph.page_columns and not args.labels:
        invocation.progress.warn(f"--by {name} uses 'name', which is what such a column is read as")
        name = "name"
    if found := labels.by_name(session, graph, name):
        is_output = args.output and os.path.abspath(args.output) == os.path.abspath(args.by)
        if os.path.exists(args.by) and not is_output:
            invocation.progress.warn(f"{name!r} is also a file or folder; for that, --by ./{name}")
        return replace(found, is_untyped=name in _UNTYPED)
    if not args.labels:
        there = ", ".join(graph.page_columns)
        there = f"there are: {there}" if there else "--vertices FILE gives them some"
        raise UsageError(
            f"--by {name!r} is not host or domain, no file or folder, and no column of the pages; "
            f"{there}"
        )
    return labels_in_file(invocation, graph)


def labels_in_file(invocation: Invocation, graph: StoredGraph) -> Labels:
    """Those at the path `args.labels`."""
    from mrgraph.algorithms.groups import label_files
    from mrgraph.cli import input_flags
    from mrgraph.formats.model import ReadOptions

    args, session = invocation.args, invocation.session
    options = ReadOptions(
        encoding=args.encoding,
        id_type=args.id_type,
        null=tuple(args.null or ()),
        pins=input_flags.pins(args),
    )
    return label_files.from_file(session, graph, args.labels, options, args.label_column)


def _groups(invocation: Invocation) -> None:
    from mrgraph.algorithms.groups import groups

    labels = _labels(invocation)
    rows = groups(invocation.session, labels, invocation.args.weighted)
    invocation.write(rows, reported=lambda: labels.as_result("group").with_facts(**rows.facts))


def _contract(invocation: Invocation) -> None:
    from mrgraph.algorithms.groups import contract

    args = invocation.args
    graph = contract(invocation.session, _labels(invocation), args.weighted)
    invocation.progress.say(f"{counted(graph.pages, 'group')}, with {counted(graph.links, 'link')}")
    invocation.summary.known |= {"facts": {"groups": graph.pages, "group_links": graph.links}}
    has_vertex_table = args.output and args.output_format != "delta"
    if not has_vertex_table and args.output_format not in graphs.XML:
        graph = replace(graph, page_columns={})  # there is no place for the groups' sizes
    graphs.export(invocation, graph)


COMMANDS = [
    Command(
        "groups",
        "the size, links, density and top members of each group of pages",
        (
            "friends.txt --undirected --by communities",
            "crawl.txt --by domain --top 20",
            "mail.csv --vertices staff.csv --by department --weighted",
        ),
        options=_OPTIONS,
        reading=partial(_reading, "nonnegative"),
        check=_check_groups,
        no_effect=_NO_EFFECT,
        run=_groups,
    ),
    Command(
        "contract",
        "write the graph of groups, with a weighted link for each pair that has links",
        (
            "crawl.txt --by host -o hosts",
            "friends.txt --undirected --by communities --output-format gexf > map.gexf",
        ),
        options=_OPTIONS,
        more_formats=graphs.XML,
        reading=partial(_reading, "ratings"),
        check=_check_contract,
        no_effect=_NO_EFFECT,
        run=_contract,
    ),
]
