"""The files that list pages for an option: `--each-from` and `--personalize-from`."""

from __future__ import annotations

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mrgraph.blocks import named_pages
from mrgraph.blocks.stored import StoredGraph
from mrgraph.cli import input_flags
from mrgraph.cli.invocation import Invocation
from mrgraph.errors import InputError, UnknownPageError
from mrgraph.formats import inputs, planning, reading
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.storage import files

_ID_AND_WEIGHT = re.compile(rf"(.+?)(?:[,;] *| +)({NUMBER})")


class _Row(NamedTuple):
    page: str
    #: The cell that has its weight.
    weight: object
    path: str
    line: int | None


def read_ids(path: str) -> dict[str, int]:
    """The id on each line, up to any tab, with that line's number."""
    try:
        with files.open_file(files.absolute(path)) as file:
            data = file.read()
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from None
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        lines = re.split("\r\n?|\n", data.decode(encoding))
    except UnicodeDecodeError as error:
        raise InputError("this is not UTF-8", path, data.count(b"\n", 0, error.start) + 1) from None
    ids = {line.partition("\t")[0]: n for n, line in enumerate(lines, 1) if line.strip()}
    if not ids:
        raise InputError("--each-from found no page in it", path)
    return ids


def check_known(graph: StoredGraph, lines: dict[str, int], path: str) -> None:
    """Raise InputError, with its line, for the first page that the graph lacks."""
    _check_known(graph, [_Row(page, None, path, n) for page, n in lines.items()], "--each-from")


def _check_known(graph: StoredGraph, rows: Sequence[_Row], option: str) -> None:
    def error_among(count: int) -> str:
        try:
            named_pages.numbers(graph, [row.page for row in rows[:count]], option)
        except UnknownPageError as error:
            return str(error)
        return ""

    if error_among(len(rows)):
        first = bisect.bisect(range(len(rows)), False, key=lambda at: bool(error_among(at + 1)))
        raise InputError(error_among(first + 1), rows[first].path, rows[first].line)


def read_weights(invocation: Invocation, path: str, graph: StoredGraph) -> dict[str, float]:
    """Each page's weight, from a vertex table of any format. A repeated page's weights add up."""
    option, rows = "--personalize-from", list(_rows(invocation, path))
    if not rows:
        raise InputError(f"{option} found no page in it", path)
    skips = invocation.args.skip_unknown
    known = named_pages.are_known(graph, [row.page for row in rows])
    if not (known.any() if skips else known.all()):
        # Without a header, only a tab separates an id from its weight, since `Apollo 11` may be
        # an id. Read that way some ids are unknown, so try other separators, if all rows agree.
        if all(_ID_AND_WEIGHT.fullmatch(row.page) for row in rows):
            rows = list(map(_divided, rows))
        if not skips:
            _check_known(graph, rows, option)
    blank = sum(row.weight in (None, "") for row in rows)
    if 0 < blank < len(rows):
        invocation.progress.warn(f"{path}: {blank:,} of the rows have no weight, and weigh 1")
    weights: dict[str, float] = defaultdict(float)
    for row in rows:
        weights[row.page] += _weight(row)
    return dict(weights)


def _divided(row: _Row) -> _Row:
    """The row with a page such as `a 3` or `a,3` taken apart, unless it has a weight already."""
    found = _ID_AND_WEIGHT.fullmatch(row.page)
    return row._replace(page=found[1], weight=found[2]) if found and row.weight is None else row


def _rows(invocation: Invocation, path: str) -> Iterator[_Row]:
    args = invocation.args
    spool = invocation.session.new_spool()
    options = ReadOptions(attributes=True, id_type=args.id_type, pins=input_flags.pins(args))
    try:
        plan = planning.plan(inputs.find([path]), options, 1 << 40, spool, vertices=True)
        for warning in plan.warnings:
            invocation.progress.warn(warning)
        for split in plan.splits:
            first_line = 1
            for batch in reading.read(split, keeps_places=True):
                yield from _rows_of(batch, split.name, first_line)
                first_line += batch.lines
    finally:
        files.remove(spool)


def _rows_of(batch: Batch, path: str, first_line: int) -> Iterator[_Row]:
    if batch.bad:
        raise InputError(batch.bad[0].cause, path, first_line + batch.bad[0].line)
    pages = [] if batch.page is None else batch.page.to_pylist()
    name = _weight_column(list(batch.page_columns), path)
    weights = batch.page_columns[name].to_pylist() if name else [None] * len(pages)
    lines = (batch.places.pages + first_line).tolist() if batch.places else [None] * len(pages)
    for page, weight, line in zip(pages, weights, lines, strict=True):
        yield _Row(str(page), weight, path, line)


def _weight_column(names: list[str], path: str) -> str | None:
    """The name of the column of weights: the one called weight, or else the only one beside the
    id."""
    if (index := roles.lookup(names, "weight")) is not None:
        return names[index]
    if len(names) > 1:
        raise InputError(f"no column is called weight; there are: {', '.join(names)}", path)
    return names[0] if names else None


def _weight(row: _Row) -> float:
    """The row's weight as a number. An empty cell weighs 1."""
    try:
        weight = 1.0 if row.weight in (None, "") else float(str(row.weight))
        if 0 <= weight < math.inf:
            return weight
    except ValueError:
        pass
    cause = f"{row.weight!r}, for {row.page!r}, is no weight of 0 or more"
    raise InputError(cause, row.path, row.line)
