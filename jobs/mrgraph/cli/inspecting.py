"""What `mrgraph inspect` prints. It reads the top of each file as a load would, and runs no job."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from dataclasses import replace

from mrgraph.blocks import saving
from mrgraph.cli import display
from mrgraph.cli import input_flags as flags
from mrgraph.cli.invocation import Invocation
from mrgraph.cli.progress import printable
from mrgraph.formats import inputs, partitioned, planning, reading
from mrgraph.formats.layout import Split, first_batches
from mrgraph.formats.model import Batch
from mrgraph.formats.sql.tree import Condition
from mrgraph.storage import files
from mrgraph.terms import counted

_FILES = 5


def show(invocation: Invocation) -> None:
    for line in _lines(invocation):
        print(printable(line.replace(os.getcwd() + os.sep, "", 1)))


def _lines(invocation: Invocation) -> Iterator[str]:
    args = invocation.args
    options = flags.options(args, invocation.reading(args))
    stored = [path for path in args.inputs if saving.is_saved(path)]
    for path in map(files.absolute, stored):
        yield from _of_stored_graph(path, options.where)
    links = [path for path in args.inputs if path not in stored]
    for vertices, patterns in enumerate([links, [args.vertices] if args.vertices else []]):
        spool = files.join(invocation.session.scratch, f"spool-{vertices}")
        entries = inputs.find(patterns, list if vertices else partitioned.sieve(options))
        plan = planning.plan(entries, options, 1 << 40, spool, bool(vertices))
        if plan.messages:
            yield from plan.messages
        elif plan.splits:
            yield f"reading {args.format}"
        by_file = itertools.groupby(plan.splits, lambda split: split.name)
        for _, splits in itertools.islice(by_file, _FILES):
            yield from _of_file([*splits], args.rows, args.undirected, args.reverse)
        if more := sum(1 for _ in by_file):
            yield f"\nand {counted(more, 'more file')}"
        yield from (f"\nwarning: {warning}" for warning in plan.warnings)


def _of_stored_graph(path: str, where: Condition | None) -> Iterator[str]:
    graph = saving.reopen(path, path)
    if where:
        from mrgraph.graph.jobs import stored_filter

        stored_filter.check(graph, where)
    kind = "an undirected" if graph.undirected else "a directed"
    yield f"{path}: {kind} stored graph of {graph.pages:,} pages and {graph.links:,} links"
    yield from _columns("pages", [*graph.page_columns])
    yield from _columns("links", [*graph.link_columns])
    if where:
        yield "\nwarning: these counts are from before --where, which takes a job on a stored graph"


def _of_file(splits: list[Split], count: int, undirected: bool, reverse: bool) -> Iterator[str]:
    first = splits[0]
    about = []
    if first.encoding and first.layout.is_text:
        about.append(first.encoding)
    if first.compression:
        about.append(first.compression)
    if reading.has_sides(first):
        about.append("bipartite")
    if undirected or first.layout.direction:
        about.append("undirected")
    yield f"\n{first.name} ({', '.join(about)})" if about else f"\n{first.name}"
    top, lines = [], 0
    for batch in first_batches(splits, _read_one_way):
        batch.bad = [replace(bad, line=lines + bad.line + 1) for bad in batch.bad[:count]]
        top.append(batch)
        lines += batch.lines
        if len(batch.source) >= count:
            break
    yield from _columns("pages", [name for batch in top for name in batch.page_columns])
    yield from _columns("links", [name for batch in top for name in batch.link_columns])
    arrow = "--" if undirected or first.layout.direction else "<-" if reverse else "->"
    links = (row for batch in top for row in _links(batch, arrow, count))
    pages = (
        row for batch in top if batch.page_columns or first.vertices for row in _pages(batch, count)
    )
    bad = (f"line {bad.line}: {bad.cause}" for batch in top for bad in batch.bad)
    for title, rows in (("first links", links), ("first pages", pages), ("bad lines", bad)):
        if shown := [*itertools.islice(rows, count)]:
            yield f"  {title}:"
            yield from (f"    {row}" for row in shown)


def _read_one_way(split: Split) -> Iterator[Batch]:
    return reading.read(replace(split, ways="one") if split.layout.direction else split)


def _columns(owner: str, names: list[str]) -> Iterator[str]:
    if names:
        yield f"  {owner} have: {', '.join(dict.fromkeys(names))}"


def _links(batch: Batch, arrow: str, count: int) -> Iterator[str]:
    for row in range(min(len(batch.source), count)):
        ends = f"{batch.source[row].as_py()} {arrow} {batch.target[row].as_py()}"
        yield ends + _values(batch.link_columns, row)


def _pages(batch: Batch, count: int) -> Iterator[str]:
    for row, page in enumerate([] if batch.page is None else batch.page[:count].to_pylist()):
        yield str(page) + _values(batch.page_columns, row)


def _values(columns: dict, row: int) -> str:
    cells = {name: display.cell(column[row].as_py())[:40] for name, column in columns.items()}
    shown = ", ".join(f"{name}: {cell}" for name, cell in [*cells.items()][:6] if cell)
    return f"  ({shown})" if shown else ""
