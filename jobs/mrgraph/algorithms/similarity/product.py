"""The k highest scores in each row of L·R, where both matrices are adjacency lists.

A block of L asks for the lists of R that its links lead to, and gets each once. So the shuffle is
never more than the multiplications, however many blocks there are. If those lists outgrow a task,
a hash divides their pages into colours, and each colour is a task of its own. No partial sum is
shuffled: only each task's best rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.wedges import list_arrays
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.dataflow import Routed, by_range, collect, lookup, run, sorting
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: A list is a page's hub if it is this many times longer than all else that the page needs.
_HUB_FACTOR = 8


@dataclass(frozen=True)
class Product:
    left: AdjacencyLists
    #: With the "degree" of each page in a list; or, for a sum of similarities, with their "score".
    right: AdjacencyLists
    k: int
    score: Score
    #: Whether the pages in a page's own list are left out of its row. The page itself always is.
    unlinked: bool = False
    #: Longer lists of `right` count as empty.
    max_degree: int | None = None

    def best(self, session: Session, label: str) -> AdjacencyLists:
        """Each page's list of its best pages and their "score": descending, and ties by id."""
        most = session.budget.with_kernels().block_links
        colours, bounds = self._plan(session, most)
        first_task = grouping.offsets_of(colours)
        blocks = np.repeat(self.left.blocks, colours)

        def ask(block: int, own: ListBlock) -> Columns:
            pages = grouping.distinct(own.links["to"])[0]
            return {"page": pages, "block": np.full(len(pages), block, np.int32)}

        def answer(block: int, asked: Columns) -> Iterator[Routed[Columns]]:
            lists = self.right.read(block)
            for rows, entries in self._entries(lists, asked["page"], most):
                askers = asked["block"][rows]
                colour = hashing.bucket(entries["to"], 1 << 20) % colours[askers]
                yield Partitioner.by(first_task[askers] + colour, len(blocks), entries)

        def multiply(task: int, entries: Columns) -> Iterator[Columns]:
            return self._rows(self.left.read(int(blocks[task])), entries, most)

        def merge(rows: Columns) -> Columns:
            if len(blocks) == len(colours):
                return rows
            rows = columns.take(rows, np.lexsort((rows["to"], -rows["score"], rows["page"])))
            return sorting.first_of_each(rows, "page", self.k)

        asked = by_range(self.left.read.dataset().map(ask), "page", self.right.bounds)
        rows = asked.shuffle(answer, len(blocks)).map(multiply)
        best = adjacency_lists.gather(rows, bounds, merge, {"score": float})
        labels = ["ask for lists", label, "keep the best"]
        return run(session, labels, AdjacencyLists.save(best, bounds))

    def _lengths(self, lists: ListBlock, pages: np.ndarray) -> np.ndarray:
        firsts, ends = lists.spans(pages)
        lengths = ends - firsts
        return lengths if self.max_degree is None else lengths * (lengths <= self.max_degree)

    def _plan(self, session: Session, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The colours for each block of `left`, and bounds for the result. Both keep what a task
        gets to about `most` rows."""
        left, right = self.left, self.right
        if max(right.links, self.k * int(np.diff(left.bounds).max())) <= most:
            return np.ones(len(left.blocks), np.int64), left.bounds

        def lengths_of(block: int, positions: np.ndarray) -> np.ndarray:
            return self._lengths(right.read(block), positions + right.bounds[block])

        def plan(_: int, own: ListBlock, lengths: np.ndarray | None) -> tuple[int, list[int]]:
            if lengths is None:
                return 1, [own.start]
            colours = max(-(-int(lengths.sum()) // most), 1)
            work = _row_sums(own, lengths[grouping.distinct(own.links["to"])[1][0]])
            rows = grouping.offsets_of(np.minimum(work, self.k * colours) + 1)
            return colours, [own.start + some.start for some in grouping.batches(rows, most)]

        blocks = left.read.dataset()
        wanted = blocks.map(lambda _, own: grouping.distinct(own.links["to"])[0])
        lengths = lookup(wanted, len(left.blocks), right.bounds, lengths_of)
        plans = collect(session, ["measure lists", "plan tasks"], blocks.zip(lengths, plan))
        starts = [start for _, some in plans for start in some]
        return np.array([colours for colours, _ in plans]), np.array([*starts, left.bounds[-1]])

    def _entries(
        self, lists: ListBlock, pages: np.ndarray, most: int
    ) -> Iterator[tuple[np.ndarray, Columns]]:
        """Batches of these pages' lists. Each entry comes with the position of its page, "via"."""
        lengths, firsts = self._lengths(lists, pages), lists.spans(pages)[0]
        for some in grouping.batches(grouping.offsets_of(lengths), most):
            rows = np.repeat(np.arange(some.start, some.stop), lengths[some])
            entries = columns.take(lists.links, grouping.spans(firsts[some], lengths[some]))
            entries["via"] = pages[rows]
            if "score" in entries:
                entries["amount"] = self.score.as_amounts(entries.pop("score"))
            elif self.score.weighs_friends:
                entries["amount"] = np.repeat(self.score.weights(lengths[some]), lengths[some])
            if len(rows):
                yield rows, entries

    def _rows(self, own: ListBlock, entries: Columns, most: int) -> Iterator[Columns]:
        """Batches of the best rows that these entries give a block's pages."""
        from mrgraph.algorithms.similarity import kernels
        from mrgraph.arrays.compiled import fixed

        firsts = np.flatnonzero(grouping.run_starts(entries["via"]))
        starts = np.append(firsts, [len(entries["via"])] * 2)  # the last list is empty
        wanted, (rows,) = grouping.distinct(own.links["to"])
        vias = (list_arrays.positions(entries["via"][firsts], wanted) % (len(firsts) + 1))[rows]
        pages, (items,) = grouping.distinct(entries["to"])
        degrees = np.zeros(len(pages), np.int64)
        if self.score.divides_by_degrees:  # those that share only a hub go by their degrees
            degrees[items] = entries["degree"]
            order = grouping.stable_order(degrees)
            pages, degrees = pages[order], degrees[order]
            renumbered = {"via": entries["via"], "item": grouping.stable_order(order)[items]}
            items = sorting.in_order(renumbered, "via", "item")["item"]
        amounts = entries["amount"] if "amount" in entries else np.ones(len(items), np.int64)

        formulas = {
            "jaccard": kernels.JACCARD,
            "cosine": kernels.COSINE,
            "overlap": kernels.OVERLAP,
        }
        # Equal overlaps are not in the order of degrees, and lists of scores not in that of pages.
        factor = _HUB_FACTOR if "degree" in entries and self.score.name != "overlap" else 0
        rules = self.k, formulas.get(self.score.name, 0), self.score.unit, self.unlinked, factor
        left = fixed(own.links["to"], np.int64), fixed(vias, np.int64)
        right = fixed(starts, np.int64), fixed(items, np.int32), fixed(amounts, np.int64)
        described = fixed(pages, np.int64), fixed(degrees, np.int64)
        sizes = grouping.offsets_of(np.minimum(_row_sums(own, np.diff(starts)[vias]), self.k))
        for some in grouping.batches(sizes, most):
            offsets = fixed(own.offsets[some.start : some.stop + 1], np.int64)
            size = int(sizes[some.stop] - sizes[some.start])
            a, b, scores = kernels.best_of_rows(
                own.start + some.start, (offsets, *left), right, described, rules, size
            )
            yield {"page": a.astype(pages.dtype), "to": b.astype(pages.dtype), "score": scores}


def _row_sums(block: ListBlock, of_links: np.ndarray) -> np.ndarray:
    return np.diff(grouping.offsets_of(of_links)[block.offsets])
