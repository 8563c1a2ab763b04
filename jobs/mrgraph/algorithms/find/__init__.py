"""The matches of a pattern, as GraphFrames finds motifs.

One step cuts the links into tiles, and one searches them, each task in its own few tiles. No
partial match is ever shuffled or stored.
"""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from functools import partial

import numpy as np

from mrgraph.algorithms.find import tiles
from mrgraph.algorithms.find.colouring import ColourGrid, Sizes, TileLayout
from mrgraph.algorithms.find.forms import Form, forms
from mrgraph.algorithms.find.matching import Matcher
from mrgraph.algorithms.find.pattern import Pattern, parse
from mrgraph.blocks import disk_space
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.catalog.patterns import FIND, PATTERN
from mrgraph.dataflow import Dataset, collect, run
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.errors import UsageError
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: The memory that a search needs for each row of its tiles, including its batches.
_ROW_BYTES = 120
_MOST_CELLS, _MOST_PARTS, _SAMPLED_CELLS = 10**7, 2000, 64
#: With fewer links, splitting a cell among several searches costs more than it saves.
_SHARED_LINKS = 20_000


def check_options(pattern: str, limit: int | None, needs_vertex: bool) -> Pattern:
    parsed = parse(pattern)
    FIND.check(limit=limit)
    if needs_vertex and not parsed.vertices:
        raise PATTERN.error(f"names no vertex, so a match has no columns; try {flag('--count')}")
    return parsed


def find(
    session: Session,
    graph: StoredGraph,
    pattern: str,
    distinct: bool = False,
    count: bool = False,
    limit: int | None = None,
    where: Mapping[str, StoredColumn] | None = None,
    edges: bool = False,
) -> Rows:
    """A row for each match, with a column for each named vertex, in no promised order.

    `distinct` keeps names from matching the same page. `count` gives one row, with their number.
    `limit` stops after so many. `where` has, for some names, a stored column that is true for the
    pages or links that they may match. `edges` adds a column for each named edge: the link's
    position in the link blocks, one after another, or -1 for a hop that a walk lacks.
    """
    parsed, where = check_options(pattern, limit, not count and not edges), where or {}
    names = () if count else parsed.columns if edges else parsed.vertices
    limit = limit and int(min(limit, 2**62))
    filters = {
        side: {
            name: where[name] for name in where if (name in parsed.vertices) == (side == "pages")
        }
        for side in ("pages", "links")
    }
    shapes = forms(parsed, where, edges and not count)
    layout, sizes = _lay_out(session, graph, shapes, filters)
    cut = tiles.cut(session, graph, filters, layout)

    slots = session.slots if graph.links >= _SHARED_LINKS else 1
    busy = max(slots, min(graph.partitions, 2 * session.slots))
    shares = math.ceil(busy / layout.cells)
    parts = min(layout.cells * shares, busy if limit else _MOST_PARTS)
    memory = session.budget.with_kernels().call
    matcher = Matcher(cut, parsed.vertices, distinct, limit, parts, shares, memory)
    if count:
        total = sum(collect(session, "count matches", Dataset.of(range(parts), matcher.count)))
        cut.read.release(session)
        if (total := min(total, limit or 2**63)) >= 2**63:
            raise UsageError(f"there are too many matches to count: over {total:.2g}")
        return Rows.of(graph, {"count": np.array([total], np.int64)})

    if names:
        most = min(_most_matches(shapes, sizes), (limit or math.inf) * parts)
        _check_disk_space(session, graph, len(names), most, matcher)
    matches = Dataset.of(range(parts if names else 0), partial(matcher.matches, names))
    read = run(session, "find matches", Pieces.save(matches, limit))
    cut.read.release(session)
    return Rows(
        graph=graph,
        names=names,
        page_valued=parsed.vertices,
        parts=read.parts,
        read=read,
        facts={"matches": read.rows},
    )


def _lay_out(
    session: Session, graph: StoredGraph, shapes: list[Form], filters: tiles.Filters
) -> tuple[TileLayout, Sizes]:
    most_rows = session.budget.with_kernels().call // _ROW_BYTES
    sizes = Sizes(graph.pages, graph.links, 0, 0, {})
    if any(sum(sizes.rows(c.relation) for c in form.conditions) > most_rows for form in shapes):
        sizes = tiles.measure(session, graph, filters)
    layout = TileLayout(tuple(ColourGrid.fitting(form, sizes, most_rows) for form in shapes))
    if layout.cells > _MOST_CELLS:
        raise UsageError(
            f"on this graph the pattern needs {layout.cells:.2g} searches that fit in memory; "
            f"raise {flag('--memory')}, or shorten the pattern"
        )
    return layout, sizes


def _most_matches(shapes: list[Form], sizes: Sizes) -> int:
    return sum(
        math.prod(sizes.rows(c.relation) for c in form.conditions if not c.absent)
        for form in shapes
    )


def _check_disk_space(
    session: Session, graph: StoredGraph, width: int, most: float, matcher: Matcher
) -> None:
    """Refuse a result that would not fit the disk, or warn if the free space is unknown. Its size
    is estimated from a sample of cells, unless even the upper bound `most` fits."""
    space, row_bytes = disk_space.DiskSpace.of(session), width * disk_space.page_bytes(graph)
    if space.holds(most * row_bytes):
        return
    cells = matcher.tiles.layout.cells
    chosen = sorted(random.Random(0).sample(range(cells), min(cells, _SAMPLED_CELLS)))
    estimates = collect(session, "estimate matches", Dataset.of(chosen, matcher.estimate))
    matches = min(sum(estimates) * cells / len(chosen), most)
    advice = (
        f"{flag('--count')} only counts them, {flag('--limit', 'N')} stops early, and "
        f"{flag('--distinct')} may leave fewer"
    )
    outlook = f"the pattern has about {disk_space.rounded(matches):,} matches"
    space.check(outlook, matches * row_bytes, advice)
