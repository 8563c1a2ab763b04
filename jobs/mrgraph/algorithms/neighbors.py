"""The pages within N hops of each page: a breadth-first search from all of them at once.

The search is a set of rows `page, neighbor, hops` on disk, which starts as `page, page, 0`. Each
step extends the newest rows by one link, and keeps the fewest hops for each pair. So a cycle
repeats no row, and never leads back to the page itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from mrgraph.algorithms.wedges import following
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.social import DIRECTION, NEIGHBORS
from mrgraph.dataflow import Dataset, Saved, run, sorting
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: Links that one mapper call follows, if its rows are about several pages.
_MAPPER_WORK = 1 << 26
#: In the order of pages, a task finds its own repeats, but may need every link block. With more
#: link blocks than this, rows wait in the order of their neighbours, and a task needs few.
_FEW_BLOCKS = 8


class _Forecast(TypedDict):
    """A forecast of the next hop from one partition of the rows."""

    links_to_follow: int
    #: A sample of the rows after that hop.
    sample: Columns


@dataclass(frozen=True)
class AtLeast:
    """The `read` of the result."""

    known: Saved[Columns]
    hops: int

    def __call__(self, part: int) -> Iterator[Columns]:
        rows = self.known(part)
        rows = columns.take(rows, np.flatnonzero(rows["hops"] >= self.hops))
        yield {**rows, "hops": rows["hops"].astype(np.int64)}


def neighbors(
    session: Session,
    graph: StoredGraph,
    hops: int,
    exact: bool = False,
    sources: Sequence[str | int] = (),
    direction: str = DIRECTION.default,
) -> Rows:
    """Rows `page, neighbor, hops`, in the order of ids, for each other page within `hops` links.

    `hops` in a row is the shortest distance. With `exact`, only the pages at that very distance
    are kept. `sources` are the pages to search from; all by default. `direction` is "out" to
    follow links, "in" to go against them, or "both".
    """
    from mrgraph.blocks.load.reshape import reshape
    from mrgraph.blocks.strategies import Shape

    NEIGHBORS.check(hops=hops, direction=direction)
    starts = _starts(graph, sources)
    both = direction == "both"
    # Only under "1d" do the links of a range of pages lie in few blocks.
    strategy = "1d" if len(graph.link_blocks) > _FEW_BLOCKS else None
    shape = Shape(reverse=direction == "in", undirected=both, simple=both, strategy=strategy)
    links = reshape(session, replace(graph, link_columns={}), shape)

    known, forecasts = _save(session, "start", links, starts, hop=0)
    for hop in range(1, hops + 1):
        last = hop == hops or not any(it["links_to_follow"] for it in forecasts.values())
        earlier, rows = known, _extended(session, links, known, forecasts, hop, last)
        known, forecasts = _save(session, f"hop {hop}", links, rows, None if last else hop)
        earlier.release(session)
        if last:
            break
    read = AtLeast(known, hops if exact else 1)
    return replace(without_rows(graph), parts=known.partitions, read=read)


def without_rows(graph: StoredGraph) -> Rows:
    """An empty result with the columns of `neighbors`."""
    return Rows(
        graph=graph,
        names=("page", "neighbor", "hops"),
        page_valued=("page", "neighbor"),
        types={"hops": "int64"},
        parts=[],
        read=lambda _: [],
        lowest_first=True,
    )


def _starts(graph: StoredGraph, sources: Sequence[str | int]) -> Dataset[Columns]:
    from mrgraph.blocks import named_pages

    named = [sources] if isinstance(sources, str | int) else () if sources is None else sources
    numbers = np.unique(named_pages.numbers(graph, named, flag("--source")))
    runs = dict(grouping.split_sorted(numbers, graph.bounds)) if len(numbers) else {}

    def read(block: int) -> Columns:
        pages = numbers[runs[block]] if runs else graph.numbers(block)
        pages = pages.astype(grouping.index_type(graph.pages))
        return {"page": pages, "neighbor": pages, "hops": np.zeros(len(pages), np.uint8)}

    return Dataset.of(runs or graph.page_blocks, read)


def _save(
    session: Session, label: str, graph: StoredGraph, rows: Dataset[Columns], hop: int | None
) -> tuple[Saved[Columns], dict[int, _Forecast]]:
    """Save the rows, and forecast the hop after number `hop`, which is None for the last."""
    budget = session.budget

    def forecast(part: int, own: Columns) -> _Forecast | None:
        if hop is None:
            return None
        work, random = 0, np.random.default_rng(part)
        drawn = sorting.sample(np.ones(len(own["page"])), random, budget)
        samples = [{name: own[name][drawn] for name in ("page", "neighbor")}]
        for onward in _onward(graph, own, hop):
            work += onward.work().sum()
            samples.append(onward.sample(random, budget))
        return _Forecast(links_to_follow=work, sample=columns.concat(samples))

    return run(session, label, rows.save(), rows.summarize(forecast))


def _extended(
    session: Session,
    graph: StoredGraph,
    known: Saved[Columns],
    forecasts: dict[int, _Forecast],
    hop: int,
    last: bool,
) -> Dataset[Columns]:
    """The known rows and those with `hop` links, with only the fewest hops for each pair."""
    budget, tasks = session.budget, []
    for part, forecast in forecasts.items():
        shares = max(math.ceil(forecast["links_to_follow"] / _MAPPER_WORK), 1)
        tasks += [(part, share, shares) for share in range(shares)]

    def extend(task: int) -> Iterator[Columns]:
        part, share, shares = tasks[task]
        rows = known(part)
        yield (rows := columns.take(rows, np.flatnonzero(rows["page"] % shares == share)))
        for onward in _onward(graph, rows, hop - 1):
            for found in onward.reached(budget):
                yield {**found, "hops": np.full(len(found["page"]), hop, np.min_scalar_type(hop))}

    by_page = last or len(graph.link_blocks) <= _FEW_BLOCKS
    key = ("page", "neighbor") if by_page else ("neighbor", "page")
    ranges = sorting.Ranges.of((forecast["sample"] for forecast in forecasts.values()), key)
    ordered = ranges.sort(Dataset.of(range(len(tasks)), extend), "hops")
    return ordered.map(lambda _, it: columns.take(it, sorting.firsts(it["page"], it["neighbor"])))


def _onward(graph: StoredGraph, rows: Columns, hops: int) -> Iterator[following.Onward]:
    newest = rows["hops"] == hops
    return following.onward(graph, rows["page"][newest], rows["neighbor"][newest])


keep_names(__name__)
