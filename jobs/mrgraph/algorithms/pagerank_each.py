"""A personalised PageRank for each of many sources. A page's value has a column for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mrgraph.algorithms import pagerank
from mrgraph.algorithms.many_sources import passes
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.pagerank import DAMPING, DANGLING, TOL
from mrgraph.dataflow import Routed, run, sorting
from mrgraph.errors import OptionError
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits, Pages, PregelJob, Totals
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE, flag

#: The most sources in one pass: the driver holds each block's totals for every source.
_MOST_SOURCES = 256
_ROWS_AT_ONCE = 1 << 19
#: What a row takes, at the peak, while it is written or sorted.
_ROW_BYTES = 200

#: Reads one part of the result.
PassPart = Callable[[], Iterator[Columns]]


@dataclass
class PageRankEach(pagerank.PageRank):
    """PageRank with a column for each source. The resets of column i all go to `favoured[i]`."""

    #: Whether a column stops once it has converged, as a run of its own would.
    rests: bool = True

    def initial(self, pages: Pages) -> np.ndarray:
        start = (pages.number[:, None] == self.favoured).astype(np.float64)
        if self.fresh or "value" not in pages.graph.page_columns:
            return start
        given = pagerank.ranks_in(pages["value"], pages)[:, None]
        return np.where(np.isnan(given), start, given)

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        totals, d, scale = pages.totals, pagerank.damping(), self.scale(pages.totals)
        resets = 1 - d + d * totals["dead_ends"] * scale * self.spread
        rank = incoming * (d * scale)
        rows = np.array(self.favoured) - pages.graph.starts[pages.block]
        own = np.flatnonzero((rows >= 0) & (rows < len(pages)))
        rank[rows[own], own] += resets[own]
        if self.rests and totals.iteration and (done := totals["changes"] < self.tolerance).any():
            np.copyto(rank, pages.value, where=done)
        return rank

    def totals(self, pages: Pages) -> dict[str, Any]:
        is_first = pages.iteration == 1
        before = pages.previous * self.scale(pages.totals) if is_first else pages.previous
        change = pages.value - before
        changes = np.abs(change, out=change).sum(axis=0)
        return {
            "rank": pages.value.sum(axis=0) if pages.iteration == 0 else 0,
            "dead_ends": pages.value[self.outflow(pages) == 0].sum(axis=0),
            "changes": changes,
            "change": changes.mean(),
        }

    def converged(self, totals: Totals) -> bool:
        return bool((totals["changes"] < self.tolerance).all())

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value if pages.iteration else pages.value * self.scale(pages.totals)


class MRPageRankEach(PregelJob):
    NAME = "pagerank each"
    PROGRAM = PageRankEach


@dataclass(frozen=True)
class Pass:
    """The ranks of some sources. Its parts are the page blocks."""

    ranks: PageValues
    sources: Sequence[int]
    rows_at_once: int

    def rows(self, block: int) -> Iterator[Columns]:
        ranks, first = self.ranks.read(block)["rank"], self.ranks.graph.starts[block]
        height = min(self.rows_at_once, len(ranks))
        width = self.rows_at_once // height
        for left in range(0, len(self.sources), width):
            sources = self.sources[left : left + width]
            for row in range(0, len(ranks), height):
                some = ranks[row : row + height, left : left + width]
                pages = np.tile(np.arange(len(some)) + first + row, len(sources))
                yield {
                    "source": np.repeat(sources, len(some)),
                    "page": pages,
                    "rank": some.T.ravel(),
                }


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of the highest values, in any order. Of equal ones, the first are taken."""
    if len(values) <= count:
        return np.arange(len(values))
    least = np.sort(values)[-count]  # `partition` is slower where most values are equal
    above = np.flatnonzero(values > least)
    return np.append(above, np.flatnonzero(values == least)[: count - len(above)])


def pagerank_each(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    sources: Sequence[str | int],
    top: int | None = None,
    damping: float = DAMPING.default,
    tol: float = TOL.default,
    dangling: str = DANGLING.default,
    weighted: bool = False,
    fresh: bool = False,
) -> Rows:
    """Rows `source, page, rank`: what `pagerank` gives when personalised on each source in turn.
    With `top`, only so many pages for each source, highest first."""
    from mrgraph.blocks import named_pages

    damping = pagerank.chosen_damping(session, damping)
    pagerank.check_options(damping, tol, dangling)
    if top is not None and top < 1:
        raise OptionError(f"{flag('--top')} must be at least 1, not {top}", "top")
    if weighted:
        graph.check_weights()
    if not (numbers := list(dict.fromkeys(named_pages.numbers(graph, sources, flag("--each"))))):
        raise OptionError(f"{flag('--each')} must name at least one {PAGE}", "sources")
    limits = limits or Limits()
    options = {"damping": damping, "tolerance": tol, "weighted": weighted, "fresh": fresh}
    options |= {"spread": dangling == "spread", "rests": limits.iterations is None}
    rows_at_once = min(_ROWS_AT_ONCE, session.budget.pass_bytes // 2 // _ROW_BYTES)

    results: list[PageValues] = []
    parts: list[PassPart] = []
    spans = passes.plan(
        session, graph, len(numbers), page_bytes=40, message_bytes=8, most=_MOST_SOURCES
    )
    for span in passes.announced(session, spans):
        ranks = MRPageRankEach.iterate(session, graph, limits, favoured=numbers[span], **options)
        results.append(ranks)
        found = Pass(ranks, numbers[span], rows_at_once)
        if top is None:
            parts += [partial(found.rows, block) for block in graph.page_blocks]
        else:
            parts += _top_parts(session, found, top)
    slowest = max(results, key=lambda ranks: (not ranks.converged, ranks.iterations))
    return Rows(
        graph=graph,
        names=("source", "page", "rank"),
        page_valued=("source", "page"),
        parts=range(len(parts)),
        read=lambda number: parts[number](),
        in_order=top is not None,
    ).with_progress_of(slowest)


def _top_parts(session: Session, found: Pass, top: int) -> list[PassPart]:
    """The `top` rows of each source. Blocks send their own best, and reducers split the sources."""
    graph, count = found.ranks.graph, len(found.sources)
    nominated = count * sum(min(top, graph.size(block)) for block in graph.page_blocks)
    groups = min(-(-nominated * _ROW_BYTES // session.budget.pass_bytes), count)

    def nominate(block: int, values: Columns) -> Iterator[Routed[Columns]]:
        ranks, first = values["rank"], graph.starts[block]
        for group, own in enumerate(np.array_split(np.arange(count), groups)):
            best = np.concatenate([_highest(ranks[:, index].copy(), top) for index in own])
            column = np.repeat(own, len(best) // len(own))
            yield group, {"column": column, "page": best + first, "rank": ranks[best, column]}

    def choose(_: int, rows: Columns) -> Columns:
        rows = columns.take(rows, np.lexsort((rows["page"], -rows["rank"], rows["column"])))
        rows = sorting.first_of_each(rows, "column", top)
        return {"source": np.take(found.sources, rows.pop("column")), **rows}

    chosen = found.ranks.dataset().shuffle(nominate, groups).map(choose)
    saved = run(session, "top of each", chosen.save())
    passes.release(session, found.ranks)
    return [partial(saved.rows, group) for group in range(groups)]


keep_names(__name__)
