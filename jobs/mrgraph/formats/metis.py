"""METIS graphs: `n m [fmt [ncon]]`, and then the neighbours of page i on line i.

The digits of `fmt` say whether a line starts with a size, whether `ncon` weights of the page
follow, and whether each neighbour has a weight after it. A blank line is a page without links.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import Decision, DeclaredCount, Layout, Split, Sure, is_comment
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import delimited
from mrgraph.formats.text import batches, feeding, text_arrays
from mrgraph.formats.text.sampling import ROWS, Sample
from mrgraph.terms import A_LINK, PAGES

_HEADER = r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,3}))?)?\s*"


class _MetisHeader(NamedTuple):
    pages: int
    links: int
    #: The names of the numbers that come before a page's neighbours.
    leading: tuple[str, ...]
    weighted: bool


def _header(sample: Sample) -> _MetisHeader | None:
    if not sample.rows or not (found := re.fullmatch(_HEADER, sample.rows[0][1])):
        return None
    has_size, has_weights, weighted = (digit == "1" for digit in (found[3] or "").zfill(3))
    leading = ["size"] if has_size else []
    if has_weights:
        leading += [f"weight{i or ''}" for i in range(max(int(found[4] or 1), 1))]
    return _MetisHeader(int(found[1]), int(found[2]), tuple(leading), weighted)


def claim(sample: Sample) -> Sure | None:
    """A claim if each link is on the lines of both its pages, as in hardly any other file."""
    if sample.is_told_table or not (header := _header(sample)) or not header.pages:
        return None
    is_named = sample.is_named("metis", "graph")
    lines = sample.lines[sample.rows[0][0] + 1 : -1 if sample.text[-1] in "\r\n" else None]
    rows = [line.split() for line in lines[:ROWS] if not is_comment(line)]
    is_ragged, is_whole = len({*map(len, rows)}) > 1, sample.is_whole and len(lines) <= ROWS
    if (lists := _neighbours(rows, header)) is None:
        return Sure.GUESS if is_named and is_ragged else None
    links = [(page, id) for page, ids in enumerate(lists, 1) for id in ids]
    inner = {(page, id) for page, id in links if id <= len(lists)}
    is_simple = len({*links}) == len(links) and all(page != id for page, id in inner)
    if is_simple and all(link[::-1] in inner for link in inner) and not any(lists[header.pages :]):
        adds_up = is_whole and len(inner) == len(links) == 2 * header.links > 0
        if adds_up or len(inner) >= (4 if is_ragged else 20) or (is_named and (inner or is_ragged)):
            return Sure.SYNTAX
        return Sure.GUESS if is_ragged and not is_whole else None
    if is_ragged and is_named:
        return Sure.SHAPE
    return Sure.GUESS if is_ragged and is_whole and len(lists) == header.pages else None


def _neighbours(rows: list[list[str]], header: _MetisHeader) -> list[list[int]] | None:
    """Each row's neighbours, or None if the rows do not fit the header."""
    lists = []
    for row in rows:
        ids = row[len(header.leading) :: 1 + header.weighted]
        if not all(id.isdecimal() and len(id) < 19 and 0 < int(id) <= header.pages for id in ids):
            return None
        lists.append([*map(int, ids)])
    return lists


def decide(sample: Sample) -> Decision:
    line = sample.rows[0][0] + 1 if sample.rows else 1
    if not (header := _header(sample)):
        raise InputError("expected METIS's `pages links [fmt [ncon]]`", sample.path, line)
    limits.check_pages(header.pages, sample.entry.size, sample.path, line)
    layout = Layout(
        "metis",
        " ",
        skip=line,
        sequential=True,
        direction="" if sample.options.bipartite else "symmetric",
        pages=(range(1, header.pages + 1),),
        declared=DeclaredCount(
            sample.path, 2 * header.links, "neighbours", "correct its first line"
        ),
        details=(header.leading, header.weighted),
    )
    return Decision(
        layout, "a weighted METIS graph" if header.weighted else "a METIS graph", alone=True
    )


def read(split: Split) -> Iterator[Batch]:
    reader = _MetisReader()
    yield from feeding.feed(split, reader.parse)
    if reader.balance % 2**64 and reader.entries == getattr(split.layout.declared, "entries", 0):
        raise InputError(
            f"{A_LINK} is not on the lines of both its {PAGES}, as it must be", split.path
        )


class _MetisReader:
    def __init__(self) -> None:
        self.pages = self.entries = 0
        #: The sum of each link's hash less its reverse's. It ends at 0 if the graph is symmetric.
        self.balance = 0

    def parse(self, data: bytes, split: Split) -> Batch:
        (leading, weighted), (declared,) = split.layout.details, split.layout.pages
        table = delimited.FieldRows(data, split)
        text = table.text
        is_page = np.ones(text.line_count, bool)
        is_page[text.comments] = False
        pages = (self.pages + np.cumsum(is_page))[text.numbers]
        self.pages += int(is_page.sum())
        cause = f"the first line declares {len(declared):,} {PAGES}, and this is one more"
        text.reject(table.rows[pages > len(declared)], cause)
        cells, rows, places = table.rest(len(leading))
        after_leading = table.width - len(leading)
        is_short = (after_leading < 0) | (after_leading % (1 + weighted) > 0)
        if weighted:  # an empty field, `""`, would shift the weights after it
            is_short |= np.bincount(rows, minlength=len(table.rows)) < after_leading
        text.reject(
            table.rows[is_short], "a weight that the first line's `fmt` promises is missing"
        )

        is_link = text.good[rows] & ((places - len(leading)) % (1 + weighted) == 0)
        targets = batches.indices(text, text_arrays.keep(cells, is_link), rows[is_link], declared)
        columns = {}
        if weighted and split.options.weights != "ignore":
            weights = text_arrays.take(cells, np.flatnonzero(is_link) + 1)
            columns["weight"] = batches.weights(text, weights, rows[is_link], split)
        names = leading if split.options.attributes else ()
        kept = {name: text_arrays.as_attribute(table.cells(i)) for i, name in enumerate(names)}
        ids = arrow.from_numpy(pages.astype(np.int64))
        batch = batches.of_pages(text, ids, kept, targets, columns, rows[is_link])
        ends = [arrow.to_numpy(end).astype(np.uint64) for end in (batch.source, batch.target)]
        self.balance += _hashed(*ends) - _hashed(*ends[::-1])
        batch.entries = len(batch.source)
        self.entries += batch.entries
        return batch


def _hashed(source: np.ndarray, target: np.ndarray) -> int:
    mixed = (source * np.uint64(0x9E3779B97F4A7C15) + target) * np.uint64(0xBF58476D1CE4E5B9)
    return int((mixed ^ (mixed >> np.uint64(29))).sum())
