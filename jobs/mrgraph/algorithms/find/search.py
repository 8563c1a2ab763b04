"""The search in a cell: a worst-case optimal join (Ngo, Ré and Rudra), depth first, in batches.

A partial match grows by one variable at a time, from the shortest list of candidates that it has.
The other conditions on that variable filter the list at once. So a cycle is closed by an
intersection, and a hub's list is walked only where there is no shorter way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.find import kernels
from mrgraph.algorithms.find.cell import Cell, PartnerLists, Tie
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns

#: A batch of partial matches: for some variables, their pages.
Bound = dict[int, np.ndarray]
_DRAWS = 1 << 15


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The pages that a variable may take: for each partial match, a range of `items`."""

    bound: Bound
    variable: int
    tie: Tie | None
    items: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


class MatchSearch:
    def __init__(self, cell: Cell, names: tuple[str, ...], distinct: bool, batch: int) -> None:
        """`names` are the named vertices, which are the first variables."""
        self.cell, self.names, self.batch = cell, names, batch
        self._apart = len(names) if distinct else 0
        self._variables = range(len(cell.domains))
        binary = [tie for tie in cell.ties if tie.condition.is_binary]
        binary.sort(key=lambda tie: tie.condition.absent)
        self._ties = [
            [tie for tie in binary if variable in (tie.condition.source, tie.condition.target)]
            for variable in self._variables
        ]
        self._inner = [sum(not tie.condition.absent for tie in ties) > 1 for ties in self._ties]
        self._repeating = [
            t for t in cell.ties if t.condition.repeats and t.tile.offsets is not None
        ]
        self._sums: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._random = np.random.default_rng(0)

    def matches(self, share: slice) -> Iterator[Columns]:
        """Batches of matches: page numbers by vertex name, and link numbers by column. `share`
        selects some of the pages that the search starts from."""
        per_link = [t for t in self.cell.ties if t in self._repeating or t.condition.column]
        for bound, _ in self._start(share, counting=False):
            for rows in self._each_link(bound, per_link):
                pages = {name: self.cell.pages[rows[at]] for at, name in enumerate(self.names)}
                yield pages | {key: rows[key] for key in rows if isinstance(key, str)}

    def counts(self, share: slice, sampled: bool = False) -> Iterator[float]:
        """Counts whose sum is the number of matches or, if `sampled`, an unbiased estimate."""
        for bound, factor in self._start(share, True, _DRAWS if sampled else None):
            ways = np.full(len(next(iter(bound.values()))), factor)
            for tie in self._repeating:
                if tie.condition.source in bound and tie.condition.target in bound:
                    ways *= _times(tie, _tile_rows(tie, bound))
            if (last := self._countable(bound)) is not None:
                ways *= self._ways_to(last, bound)
            yield float(ways.sum())

    def _start(
        self, share: slice, counting: bool, draws: int | None = None
    ) -> Iterator[tuple[Bound, float]]:
        if all(map(len, self.cell.domains)):
            yield from self._take(self._any_page({}, 1, share), counting, draws, 1.0)

    def _take(
        self, candidates: _Candidates, counting: bool, draws: int | None, factor: float
    ) -> Iterator[tuple[Bound, float]]:
        """Batches of the matches that extend these candidates, with each one's sampling weight."""
        total = int((candidates.ends - candidates.starts).sum())
        # The first two levels are never sampled: a sample could miss a hub, or the only link to it.
        exact = len(candidates.bound) < (1 if candidates.tie is None else 2)
        if draws and total > draws and not exact:
            pieces, factor = self._drawn(candidates, draws), factor * total / draws
        else:
            pieces = _pieces(candidates.starts, candidates.ends, self.batch)
        for piece in pieces:
            bound = self._sifted(candidates, *piece)
            if not (size := len(bound[candidates.variable])):
                continue
            if len(bound) == len(self._variables) or (
                counting and self._countable(bound) is not None
            ):
                yield bound, factor
                continue
            for further in self._next_candidates(bound, size):
                allowed = draws and max(draws * len(further.starts) // size, math.isqrt(draws))
                yield from self._take(further, counting, allowed, factor)

    def _next_candidates(self, bound: Bound, size: int) -> Iterator[_Candidates]:
        """The next candidates: each partial match takes its shortest list. Variables that close a
        cycle go first, as they drop matches, and leaves last, as they only multiply them."""
        ways = [
            (variable, tie)
            for variable in self._variables
            if variable not in bound
            for tie in self._tests(variable, bound)
            if not tie.condition.absent
        ]
        if not ways:
            yield self._any_page(bound, size, slice(None))
            return
        reached = [variable for variable, _ in ways]
        urgency = {v: (reached.count(v) > 1, self._inner[v]) for v in reached}
        ways = [way for way in ways if urgency[way[0]] == max(urgency.values())]
        spans = [tie.lists(tie.other(v)).of(bound[tie.other(v)]) for v, tie in ways]
        shortest = np.argmin([ends - starts for starts, ends in spans], axis=0)
        for index, rows in grouping.split_by(shortest, len(ways)):
            (variable, tie), (starts, ends) = ways[index], spans[index]
            items = tie.lists(tie.other(variable)).items
            yield _Candidates(_some(bound, rows), variable, tie, items, starts[rows], ends[rows])

    def _any_page(self, bound: Bound, size: int, share: slice) -> _Candidates:
        """All possible pages of a variable, for when no edge leads on from the bound ones."""
        domains, free = self.cell.domains, (v for v in self._variables if v not in bound)
        variable = min(free, key=lambda v: (not self._inner[v], len(domains[v])))
        items = np.ascontiguousarray(domains[variable][share])
        return _Candidates(
            bound, variable, None, items, np.zeros(size, int), np.full(size, len(items))
        )

    def _tests(self, variable: int, bound: Bound) -> list[Tie]:
        return [tie for tie in self._ties[variable] if tie.other(variable) in bound]

    def _sifted(
        self, candidates: _Candidates, rows: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> Bound:
        """The longer partial matches from those of some candidates that meet all conditions."""
        variable, bound, lengths = candidates.variable, candidates.bound, ends - starts
        tests = [tie for tie in self._tests(variable, bound) if tie is not candidates.tie]
        if tests:
            tie = tests.pop(0)
            other = tie.lists(tie.other(variable))
            lists, found = np.empty((2, lengths.sum()), np.int32)
            spans, present = other.of(bound[tie.other(variable)][rows]), not tie.condition.absent
            count = kernels.sift(
                candidates.items, starts, ends, other.items, *spans, present, lists, found
            )
            rows, found = rows[lists[:count]], found[:count]
        else:
            rows = np.repeat(rows, lengths)
            found = candidates.items[grouping.spans(starts, lengths)]
        for tie in tests:
            places = _places(
                tie.lists(tie.other(variable)), bound[tie.other(variable)][rows], found
            )
            passed = (places < 0) == tie.condition.absent
            rows, found = rows[passed], found[passed]
        for rival in self._rivals(variable, bound):
            passed = bound[rival][rows] != found
            rows, found = rows[passed], found[passed]
        return _some(bound, rows) | {variable: found}

    def _rivals(self, variable: int, bound: Bound) -> list[int]:
        """The variables whose pages this one must not share."""
        return [other for other in bound if max(other, variable) < self._apart]

    def _drawn(
        self, candidates: _Candidates, draws: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """A stratified sample of `draws` candidates, in the form that `_pieces` yields."""
        offsets = grouping.offsets_of(candidates.ends - candidates.starts)
        marks = (np.arange(draws) + self._random.random(draws)) * (offsets[-1] / draws)
        marks = np.minimum(marks.astype(np.int64), offsets[-1] - 1)
        rows = offsets.searchsorted(marks, "right") - 1
        starts = candidates.starts[rows] + marks - offsets[rows]
        yield rows, starts, starts + 1

    def _countable(self, bound: Bound) -> int | None:
        """The last unbound variable, if its candidates can be counted without filtering them."""
        free = [variable for variable in self._variables if variable not in bound]
        if len(free) == 1 and [tie.condition.absent for tie in self._ties[free[0]]] == [False]:
            return free[0]
        return None

    def _ways_to(self, variable: int, bound: Bound) -> np.ndarray:
        (tie,) = self._ties[variable]
        lists, pages = tie.lists(tie.other(variable)), bound[tie.other(variable)]
        if variable not in self._sums:
            ways = np.ones(len(lists.items))
            for each in self._repeating:
                if each is tie:
                    ways *= _times(tie, lists.rows)
                elif each.condition.source == each.condition.target == variable:
                    ways *= _times(each, _tile_rows(each, {variable: lists.items}))
            owners = np.repeat(np.arange(tie.pages), np.diff(lists.offsets))
            # The appended 0 is what position -1 finds, for an item that a list lacks.
            self._sums[variable] = np.bincount(owners, ways, tie.pages), np.append(ways, 0)
        totals, ways = self._sums[variable]
        rivals = (ways[_places(lists, pages, bound[v])] for v in self._rivals(variable, bound))
        return totals[pages] - sum(rivals)

    def _each_link(
        self, rows: dict[Any, np.ndarray], ties: list[Tie]
    ) -> Iterator[dict[Any, np.ndarray]]:
        """A row for each choice of links between the pages of a match."""
        if not ties:
            yield rows
            return
        tile, column, at = ties[0].tile, ties[0].condition.column, _tile_rows(ties[0], rows)
        first, end = (row if tile.offsets is None else tile.offsets[row] for row in (at, at + 1))
        for chosen, starts, ends in _pieces(first, end, self.batch):
            more = _some(rows, np.repeat(chosen, ends - starts))
            if column and tile.links is not None:
                more[column] = tile.links[grouping.spans(starts, ends - starts)]
            yield from self._each_link(more, ties[1:])


def _some(bound: dict[Any, np.ndarray], rows: np.ndarray | slice) -> dict[Any, np.ndarray]:
    return columns.take(bound, rows)


def _pieces(
    starts: np.ndarray, ends: np.ndarray, most: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches `(rows, starts, ends)` of the ranges, cut so that each has at most `most` items."""
    offsets = grouping.offsets_of(ends - starts)
    for low in range(0, int(offsets[-1]), most):
        high = min(low + most, int(offsets[-1]))
        first, end = offsets.searchsorted(low, "right") - 1, offsets.searchsorted(high)
        own_starts, own_ends = starts[first:end].astype(np.int64), ends[first:end].astype(np.int64)
        own_starts[0] += low - offsets[first]
        own_ends[-1] -= offsets[end] - high
        yield np.arange(first, end), own_starts, own_ends


def _places(lists: PartnerLists, pages: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    places = np.empty(len(wanted), np.int64)
    kernels.locate(lists.items, *lists.of(pages), wanted, places)
    return places


def _tile_rows(tie: Tie, bound: Bound) -> np.ndarray:
    """For each match, the row of the condition's tile that it uses."""
    source, target = tie.condition.source, tie.condition.target
    return tie.lists(source).rows[_places(tie.lists(source), bound[source], bound[target])]


def _times(tie: Tie, rows: np.ndarray) -> np.ndarray:
    assert tie.tile.offsets is not None
    return tie.tile.offsets[rows + 1] - tie.tile.offsets[rows]
