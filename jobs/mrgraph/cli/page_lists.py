"""The files that list pages for an option: `--each-from` and `--personalize-from`."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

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
    try:
        named_pages.numbers(graph, lines, "--each-from")
    except UnknownPageError:
        for page, line in lines.items():
            try:
                named_pages.numbers(graph, [page], "--each-from")
            except UnknownPageError as error:
                raise InputError(str(error), path, line) from None


def read_weights(invocation: Invocation, path: str, graph: StoredGraph) -> dict[str, float]:
    """Each page's weight, from a vertex table of any format. A repeated page's weights add up."""
    rows: list[tuple[str, object]] = []
    for batch in _batches(invocation, path):
        pages = [] if batch.page is None else batch.page.to_pylist()
        name = _weight_column(list(batch.page_columns), path)
        cells = batch.page_columns[name].to_pylist() if name else [None] * len(pages)
        rows += zip(map(str, pages), cells, strict=True)
    if not rows:
        raise InputError("--personalize-from found no page in it", path)
    option = f"--personalize-from {path}"
    try:
        named_pages.numbers(graph, [page for page, _ in rows], option)
    except UnknownPageError:
        # Without a header, only a tab separates an id from its weight, since `Apollo 11` may be
        # an id. Read that way some ids are unknown, so try other separators, if all rows agree.
        if len({_divided(page)[1] is None for page, _ in rows}) > 1:
            raise
        rows = [_divided(page) if cell is None else (page, cell) for page, cell in rows]
        named_pages.numbers(graph, [page for page, _ in rows], option)
    blank = sum(cell in (None, "") for _, cell in rows)
    if 0 < blank < len(rows):
        invocation.progress.warn(f"{path}: {blank:,} of the rows have no weight, and weigh 1")
    weights: dict[str, float] = defaultdict(float)
    for page, cell in rows:
        weights[page] += _weight(cell, page, path)
    return dict(weights)


def _divided(text: str) -> tuple[str, str | None]:
    """An id and its weight, from text such as `a 3` or `a,3`. The weight is None if there is
    none."""
    found = _ID_AND_WEIGHT.fullmatch(text)
    return (found[1], found[2]) if found else (text, None)


def _batches(invocation: Invocation, path: str) -> Iterator[Batch]:
    spool = files.join(invocation.session.scratch, f"spool-{files.unique_name()}")
    options = ReadOptions(attributes=True, values="keep", id_type=invocation.args.id_type)
    options = replace(options, pins=input_flags.pins(invocation.args))
    try:
        plan = planning.plan(inputs.find([path]), options, 1 << 40, spool, vertices=True)
        for warning in plan.warnings:
            invocation.progress.warn(warning)
        for split in plan.splits:
            lines = 0
            for batch in reading.read(split):
                for bad in batch.bad:
                    raise InputError(bad.cause, path, lines + bad.line + 1)
                lines += batch.lines
                yield batch
    finally:
        files.remove(spool)


def _weight_column(names: list[str], path: str) -> str | None:
    """The name of the column of weights: the one called weight, or else the only one beside the
    id."""
    if (index := roles.lookup(names, "weight")) is not None:
        return names[index]
    if len(names) > 1:
        raise InputError(f"no column is called weight; there are: {', '.join(names)}", path)
    return names[0] if names else None


def _weight(cell: object, page: str, path: str) -> float:
    """A cell's value as a weight. An empty cell weighs 1."""
    try:
        weight = 1.0 if cell in (None, "") else float(str(cell))
        if 0 <= weight < math.inf:
            return weight
    except ValueError:
        pass
    raise InputError(f"{cell!r}, for {page!r}, is no weight of 0 or more", path)
