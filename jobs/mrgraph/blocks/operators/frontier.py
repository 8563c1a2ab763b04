"""Searches that carry rows from page to page along adjacency lists, such as walks and paths.

If one block has all the lists, each task takes its own rows to the end, depth first, in one step.
Otherwise each hop is a step, which shuffles the frontier to the blocks of its pages. The frontier
is cut by a sample, so the rows that crowd at a hub are shared among tasks.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.dataflow import Dataset, Routed, SideInput, Sink, run, sorting
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: A page's rows can be shared among up to 2^16 tasks.
_SHARE_BITS = 16
#: The size of a row that `sorting.part_rows` is meant for.
_ROW_BYTES = 16


class Search(Protocol):
    """Both methods get rows whose "page" is in the block, and that have all made as many hops."""

    def found(self, block: ListBlock, rows: Columns) -> Iterable[Columns]:
        """The rows of the result that these give."""

    def onward(self, block: ListBlock, rows: Columns) -> Iterable[Columns]:
        """The rows after the next hop, in bounded batches."""


@dataclass(frozen=True)
class Found:
    """What a search found, as a `read` for `Rows`."""

    pieces: list[Pieces]

    @property
    def parts(self) -> range:
        return range(sum(len(some.parts) for some in self.pieces))

    @property
    def rows(self) -> int:
        return sum(some.rows for some in self.pieces)

    def __call__(self, part: int) -> Iterator[Columns]:
        for some in self.pieces:
            if part in some.parts:
                return some(part)
            part -= len(some.parts)
        raise IndexError(part)

    def total(self, name: str) -> float:
        """A column's sum. The driver reads the rows, so they must be few."""
        return float(sum(rows[name].sum() for part in self.parts for rows in self(part)))

    def release(self, session: Session) -> None:
        session.discard(*(some.folder for some in self.pieces))


def explore(
    session: Session,
    label: str,
    lists: AdjacencyLists,
    search: Search,
    seeds: Callable[[int], Iterable[Columns]],
    parts: int,
    limit: int | None = None,
) -> Found:
    """Follow the rows that `seeds` gives for so many parts, until none is left or `limit` rows are
    found."""
    budget, starts = session.budget.with_kernels(), Dataset.of(range(parts), seeds)

    def kept(batches: Dataset[Iterator[Columns]], most: int | None) -> Sink[Pieces]:
        return Pieces.save(batches.map(lambda _, it: _joined(_first(it, most), budget)), most)

    if len(lists.blocks) == 1:
        whole = SideInput(frozenset(range(parts)), lambda: lists.read(0))
        found = whole.zip(starts, lambda _, block, own: _depth_first(search, block, own or ()))
        return Found([run(session, label, kept(found, limit))])

    result, waiting = Found([]), [run(session, f"{label}, start", _Frontier.save(starts, budget))]
    while waiting and (limit is None or result.rows < limit):
        # With a limit, only as many rows go on as could be needed. The others wait their turn.
        frontier, rest = waiting.pop().divided(limit)
        if frontier.rows.parts:
            arrived = frontier.at_lists(lists)
            pieces, onward = run(
                session,
                f"{label}, hop {frontier.hops + 1}",
                kept(
                    arrived.map(lambda _, it: iter(search.found(*it))),
                    limit and limit - result.rows,
                ),
                _Frontier.save(arrived.map(lambda _, it: search.onward(*it)), budget),
            )
            result.pieces.append(pieces)
            waiting += [rest] if rest.rows.parts else []
            waiting.append(replace(onward, hops=frontier.hops + 1))
        if not rest.rows.parts:
            session.discard(frontier.rows.folder)
    return result


def _depth_first(search: Search, block: ListBlock, seeds: Iterable[Columns]) -> Iterator[Columns]:
    """A level leaves the stack with its last batch, so a long path holds only one."""
    stack: list[tuple[Columns, Iterator[Columns]]] = []

    def push(batches: Iterator[Columns]) -> None:
        if rows := next(filter(columns.length, batches), None):
            stack.append((rows, batches))

    push(iter(seeds))
    while stack:
        rows, others = stack.pop()
        push(others)
        yield from search.found(block, rows)
        push(iter(search.onward(block, rows)))


def _first(batches: Iterator[Columns], count: int | None) -> Iterator[Columns]:
    """The batches, until they have had so many rows."""
    for rows in batches:
        yield rows
        if count is not None and (count := count - columns.length(rows)) <= 0:
            return


def _joined(batches: Iterable[Columns], budget: Budget) -> Iterator[Columns]:
    """The same rows in fewer batches, each of which will be a file."""
    return sorting.in_parts(batches, sorting.part_rows(budget) * _ROW_BYTES // 2, columns.size_of)


def _shares(rows: Columns) -> np.ndarray:
    return hashing.bucket(np.arange(len(rows["page"])), 1 << _SHARE_BITS)


@dataclass(frozen=True)
class _Frontier:
    rows: Pieces
    #: Of the rows' "page" and "share", for `sorting.Ranges`.
    samples: list[Columns]
    hops: int = 0

    @classmethod
    def save(cls, batches: Dataset[Iterable[Columns]], budget: Budget) -> Sink[_Frontier]:
        saving = Pieces.save(batches)

        def write(
            folder: str, part: int, own: Iterable[Columns]
        ) -> tuple[list[int], list[Columns]]:
            samples, random = [], np.random.default_rng(part)

            def sampled(rows: Columns) -> Columns:
                count = len(rows["page"])
                weights = np.full(count, max(columns.size_of(rows) / count / _ROW_BYTES, 1))
                drawn = sorting.sample(weights, random, budget)
                samples.append({"page": rows["page"][drawn], "share": _shares(rows)[drawn]})
                return rows

            return saving.write(folder, part, map(sampled, _joined(own, budget))), samples

        def result(folder: str, found: dict[int, tuple[list[int], list[Columns]]]) -> _Frontier:
            rows = saving.result(folder, {part: sizes for part, (sizes, _) in found.items()})
            return cls(rows, list(itertools.chain(*(samples for _, samples in found.values()))))

        return Sink(batches, write, result)

    def divided(self, count: int | None) -> tuple[_Frontier, _Frontier]:
        """The first pieces that have so many rows, or all; and the others."""
        pieces = self.rows.pieces
        before = grouping.offsets_of([size for _, _, size in pieces])
        cut = len(pieces) if count is None else int(before.searchsorted(count))
        first, rest = (replace(self.rows, pieces=some) for some in (pieces[:cut], pieces[cut:]))
        return replace(self, rows=first), replace(self, rows=rest)

    def at_lists(self, lists: AdjacencyLists) -> Dataset[tuple[ListBlock, Columns]]:
        """Bounded partitions of the rows, each with the one block that has their pages' lists."""
        pages, shares = sorting.Ranges.of(self.samples, ("page", "share")).cuts.T
        cuts = np.union1d(pages << _SHARE_BITS | shares, lists.bounds << _SHARE_BITS)
        blocks = lists.bounds.searchsorted(cuts >> _SHARE_BITS, "right") - 1

        def route(_: int, batches: Iterator[Columns]) -> Iterator[Routed[Columns]]:
            for rows in batches:
                keys = rows["page"].astype(np.int64) << _SHARE_BITS | _shares(rows)
                yield Partitioner.by_range(keys, cuts, rows)

        arrived = Dataset.of(self.rows.parts, self.rows).shuffle(route, len(cuts) - 1)
        return arrived.map(lambda part, rows: (lists.read(int(blocks[part])), rows))
