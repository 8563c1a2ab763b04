"""From the links between records to each record's cluster and its size.

A cluster's **label** is the number of its first record, so labels are in the order of the
clusters' smallest ids.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from mrgraph.algorithms import stars
from mrgraph.algorithms.components import components
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Routed, Saved, lookup, reduce_by_vertex, run
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

_IN_TASK = Footprint(link_bytes=40, page_bytes=16)


class Counts(TypedDict):
    """Of the clusters whose labels are in one page block."""

    clusters: int
    largest: int
    #: How many of them need a number that was never used.
    unnumbered: int


@dataclass(frozen=True)
class RecordLinks:
    """The links between records, as rows `source, target` in the files of one or more jobs."""

    records: StoredGraph
    saved: tuple[Saved[Columns], ...]
    count: int

    def placed(self, session: Session, shape: Shape) -> StoredGraph:
        """The graph of the records and these links."""
        parts = [(saved, part) for saved in self.saved for part in saved.partitions]

        def read(index: int) -> placing.Links:
            saved, part = parts[index]
            rows = saved(part)
            return {"source": rows["source"], "target": rows["target"], "columns": {}}

        each = self.count / max(self.records.pages, 1)
        shares = (np.diff(self.records.bounds) * each).astype(int).tolist()
        expected = replace(self.records, out_links=shares, in_links=shares)
        return placing.place(session, expected, read, range(len(parts)), {}, shape)


def labelled(session: Session, links: RecordLinks, shape: Shape) -> Dataset[np.ndarray]:
    """Each record's label. One task finds them if it can hold the links."""
    records = links.records

    def solve(_: int) -> np.ndarray:
        stored = [saved(part) for saved in links.saved for part in saved.partitions]
        none = np.empty(0, np.int32)
        source, target = (
            np.concatenate([none, *(rows[end] for rows in stored)], dtype=np.int32)
            for end in ("source", "target")
        )
        del stored
        return stars.roots(records.pages, source, target)

    def to_blocks(_: int, labels: np.ndarray) -> Iterator[Routed[np.ndarray]]:
        yield Partitioner(np.array(records.page_blocks), records.bounds), labels

    if not records.pages or session.planner.capacity(_IN_TASK).holds(links.count, records.pages):
        found = Dataset.of(records.page_blocks[:1], solve).shuffle(
            to_blocks, len(records.page_blocks)
        )
        return run(session, "join records", found.save()).dataset()
    result = components(session, links.placed(session, shape))
    assert result.converged  # it takes O(log n) iterations
    return result.dataset().map(lambda _, it: it["component"])


def sized(records: StoredGraph, labels: Dataset[np.ndarray]) -> Dataset[Columns]:
    """For each record, the "size" of the cluster that it is the first of, or 0."""

    def count(_: int, own: np.ndarray) -> Columns:
        own = np.sort(own)
        firsts = np.flatnonzero(grouping.run_starts(own))
        return {"page": own[firsts], "size": np.diff(firsts, append=len(own))}

    zeros = labels.map(lambda _, own: {"size": np.zeros(len(own), np.int64)})
    return reduce_by_vertex(zeros, labels.map(count), records.bounds)


def counts_of(_: int, clusters: Columns) -> Counts:
    return Counts(
        clusters=int(np.count_nonzero(clusters["size"])),
        largest=int(clusters["size"].max()),
        unnumbered=int(_is_unnumbered(clusters).sum()),
    )


def _is_unnumbered(clusters: Columns) -> np.ndarray:
    return (clusters["size"] > 0) & (clusters.get("kept", 0) == 0)


def numbered(
    clusters: Dataset[Columns], counts: dict[int, Counts], highest: int
) -> Dataset[Columns]:
    """The clusters with a "cluster" number each: the one that it has "kept", or else the next above
    the `highest` that was ever used."""
    before = highest + grouping.offsets_of([it["unnumbered"] for it in counts.values()])

    def number(block: int, own: Columns) -> Columns:
        is_new = _is_unnumbered(own)
        return own | {
            "cluster": np.where(is_new, before[block] + is_new.cumsum(), own.get("kept", 0))
        }

    return clusters.map(number)


def of_records(
    records: StoredGraph, labels: Dataset[np.ndarray], clusters: Dataset[Columns]
) -> Dataset[Columns]:
    """Each record's "cluster" and "size"."""
    wanted = clusters.map(lambda _, it: {name: it[name] for name in ("cluster", "size")})
    return of_labels(records, labels, len(records.page_blocks), wanted)


def of_labels(
    records: StoredGraph, labels: Dataset[np.ndarray], count: int, clusters: Dataset[Columns]
) -> Dataset[Columns]:
    """The row of `clusters` for each of the labels, which are in partitions below `count`."""
    coded = labels.map(lambda _, own: grouping.distinct(own))
    found = lookup(coded.map(lambda _, it: it[0]), count, records.bounds, clusters)
    return coded.zip(found, lambda _, it, rows: rows and columns.take(rows, it[1][0]))
