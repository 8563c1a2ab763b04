"""Commands that store, convert and make graphs."""

from __future__ import annotations

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from mrgraph.catalog.declaration import NoEffect
from mrgraph.cli.command import Argument, Command, at_least
from mrgraph.errors import UsageError
from mrgraph.terms import counted

if TYPE_CHECKING:
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation
    from mrgraph.sources.generate import Model

XML = ("graphml", "gexf")
_SHAPE = (
    Argument("--undirected", action="store_true", help="each link both ways"),
    Argument("--reverse", action="store_true", help="each link flipped"),
    Argument("--simple", action="store_true", help="without repeated links and self-loops"),
)
_PARAMETERS = (
    Argument("--pages", "--nodes", type=at_least(1), metavar="N", help="lognormal, star: the size"),
    Argument("--mu", type=float, help="lognormal: the mean of log(out-degree) (4.0)"),
    Argument("--sigma", type=float, help="lognormal: its standard deviation (1.3)"),
    Argument("--scale", type=at_least(0), metavar="S", help="rmat: ids are below 2^S"),
    Argument("--edge-factor", type=at_least(1), metavar="F", help="rmat: F * 2^S links (16)"),
    Argument("--rows", type=at_least(1), metavar="N", help="grid: its height"),
    Argument("--columns", "--cols", type=at_least(1), metavar="N", help="grid: its width"),
)


def _everything(_: argparse.Namespace) -> dict[str, Any]:
    return {"values": "keep", "attributes": True}


def check_whole(args: argparse.Namespace) -> None:
    for name in ("top", "report"):
        if getattr(args, name):
            raise UsageError(f"--{name} is for an algorithm's result; this writes a whole graph")


def _check_load(args: argparse.Namespace) -> None:
    check_whole(args)
    if not args.output:
        raise UsageError("load needs -o DIR: where to store the graph")
    if args.output_format:
        raise UsageError("load stores one packed form; `mrgraph convert` takes --output-format")


def _load(invocation: Invocation) -> None:
    from mrgraph.blocks import saving
    from mrgraph.storage import files

    session = invocation.session
    session.seals = not files.is_remote(session.scratch)
    graph = invocation.load()
    if folder := invocation.result_folder():
        saving.save(session, graph, folder)
    invocation.deliver("graph")


def _convert(invocation: Invocation) -> None:
    export(invocation, invocation.load())


def _model(args: argparse.Namespace) -> Model:
    from mrgraph.sources.generate import MODELS

    fields = {field.name: field for field in dataclasses.fields(MODELS[args.model])}
    for option in _PARAMETERS:
        given, field = getattr(args, option.dest) is not None, fields.get(option.dest)
        if given and not field:
            raise UsageError(f"{args.model} has no {option.flags[0]}")
        if not given and field and field.default is dataclasses.MISSING:
            raise UsageError(f"{args.model} needs {option.flags[0]}")
    values = {name: value for name in fields if (value := getattr(args, name)) is not None}
    return MODELS[args.model](**values)


def _check_generate(args: argparse.Namespace) -> None:
    check_whole(args)
    _model(args)


def _generate(invocation: Invocation) -> None:
    from mrgraph.sources.generate import generate

    graph = generate(invocation.session, _model(invocation.args), invocation.shape())
    invocation.announce(graph)
    export(invocation, graph)


def _wiki(invocation: Invocation) -> None:
    from mrgraph.sources.wiki import wiki

    args = invocation.args
    graph = wiki(invocation.session, args.inputs, invocation.shape(), args.keep_missing)
    invocation.announce(graph)
    export(invocation, graph)


def export(invocation: Invocation, graph: StoredGraph) -> None:
    """Write and deliver a whole graph, and tell the user what the part files do not hold."""
    from mrgraph.blocks.write import graph_writer
    from mrgraph.formats.layout import VERTICES

    args, progress = invocation.args, invocation.progress
    format = args.output_format or "lines"
    if folder := invocation.result_folder():
        done = graph_writer.export(invocation.session, graph, folder, format)
        apart = [f"the pages' {name}" for name in done.page_columns]
        if done.isolated:
            apart.append(f"{counted(done.isolated, 'page')} without links")
        if apart and format == "delta":
            progress.warn(f"left out {', '.join(apart)}; parquet keeps everything about pages")
        elif apart and args.output:
            progress.say(f"{VERTICES}, beside the parts, holds {', '.join(apart)}")
        elif apart:
            progress.warn(f"left out {', '.join(apart)}; -o DIR keeps everything about pages")
        if done.lost:
            progress.warn(f"left out the links' {', '.join(done.lost)}; csv and parquet keep all")
        if format == "tsv" and (
            others := [n for n in graph_writer.link_names(graph) if n != "weight"]
        ):
            names = ", ".join(others)
            progress.warn(f"tsv has no header; its columns are source, target, weight, {names}")
    invocation.deliver(format)


COMMANDS = [
    Command(
        "load",
        "store a graph in packed form, which every command reads without parsing",
        ("links.txt --vertices titles.tsv -o web.graph",),
        reading=_everything,
        check=_check_load,
        run=_load,
    ),
    Command(
        "convert",
        "write a graph as page lines, a table of links, GraphML or GEXF",
        (
            "edges.csv > pages.txt",
            "pages.txt --output-format parquet -o table",
            "ranks --vertices titles.tsv --output-format gexf > web.gexf",
        ),
        more_formats=XML,
        reading=_everything,
        check=check_whole,
        run=_convert,
    ),
    Command(
        "wiki",
        "turn MediaWiki XML dumps into the graph of their articles",
        (
            "dump.xml.bz2 > articles.txt",
            "'enwiki-latest-pages-articles?*.xml*.bz2' -r local --simple -o articles",
        ),
        leading=(
            Argument(
                "inputs", nargs="+", metavar="DUMP", help="a file, glob or folder; - is stdin"
            ),
        ),
        options=(
            Argument("--keep-missing", action="store_true", help="keep links to pages not in DUMP"),
            *_SHAPE,
        ),
        reads_graph=False,
        more_formats=XML,
        check=check_whole,
        run=_wiki,
    ),
    Command(
        "generate",
        "make a seeded graph: lognormal, rmat, grid or star",
        (
            "rmat --scale 16 --simple --output-format tsv > edges.txt",
            "lognormal --pages 10000 --seed 7 -o web",
            "grid --rows 3 --columns 4 --undirected",
            "star --pages 1000",
        ),
        leading=(
            Argument(
                "model",
                choices=("lognormal", "rmat", "grid", "star"),
                metavar="MODEL",
                help="lognormal, rmat, grid or star",
            ),
        ),
        options=(
            *_PARAMETERS,
            Argument("--seed", type=at_least(0), default=0, metavar="N", help="which graph (0)"),
            *_SHAPE,
        ),
        reads_graph=False,
        more_formats=XML,
        check=_check_generate,
        no_effect=(
            NoEffect(
                "--seed",
                "on a grid or a star, which are not random",
                lambda k: k.args.model in ("grid", "star"),
            ),
        ),
        run=_generate,
    ),
]
