"""Each group's size, links, density, conductance and best-linked members.

Density and conductance are NetworkX's. Page blocks count members and link blocks count links, each
for all of its labels at once, so a block sends one row for a group however large that is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.contraction import LabelledLinks, labelled_links
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Dataset, Routed, Saved, run, sorting
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

MOST_MEMBERS = 5
#: The rest of the graph's volume is a difference of sums. Below this share, it is rounding error.
_NOISE = 1e-13


@dataclass(frozen=True)
class Measures:
    """A row for each group, in partitions that fit a task. Labels ascend within each."""

    sums: Saved[Columns]
    #: The number of groups in each partition that has any.
    counts: dict[int, int]
    #: The links of the whole graph, or their weight. An undirected edge counts once.
    total: float
    undirected: bool

    def dataset(self) -> Dataset[Columns]:
        return Dataset.of(self.sums.partitions, self.read)

    def read(self, partition: int) -> Columns:
        """The columns:

        label
        pages
        inner_links  with both ends in the group; repeats and self-loops count
        outer_links  with one end in the group, either way; the other may have no label
        density      0 for a group of one page
        conductance  NaN if the group, or the rest of the graph, has no volume
        top          `MOST_MEMBERS` page numbers in each row, padded with -1: the members with
                     the most links in and out, and of those the smallest ids
        """
        sums = self.sums(partition)
        inner, outer = sums["inner"], sums["leaving"] + sums["entering"]
        inner_count = sums["inner_count" if "inner_count" in sums else "inner"]
        ends = 2 if self.undirected else 1
        pairs = sums["pages"] * (sums["pages"] - 1.0) / ends
        # A volume is a sum of degrees, or in a directed graph of out-degrees.
        volume = 2 * inner + outer if self.undirected else inner + sums["leaving"]
        rest = ends * self.total - volume
        smaller = np.minimum(volume, np.where(rest > _NOISE * self.total, rest, 0))
        return {
            "label": sums["label"],
            "pages": sums["pages"],
            "inner_links": inner,
            "outer_links": outer,
            "density": _ratio(inner_count, pairs, otherwise=0),
            "conductance": _ratio(outer, smaller, otherwise=np.nan),
            "top": sums["top"],
        }

    def release(self, session: Session) -> None:
        self.sums.release(session)


def measure(
    session: Session, labels: PageValues, weighted: bool = False, twin_loops: bool = True
) -> Measures:
    """The measures of the groups that the first column of `labels` gives: any integers, negative
    for a page in no group. It is one job, of one step if a task can hold all labels, else of two.

    With `weighted`, a link counts as its weight, except in the density. `twin_loops` is that of
    `symmetry.one_way`.
    """
    graph = labels.graph
    most = sorting.part_rows(session.budget)
    reducers = max(len(graph.page_blocks), len(graph.link_blocks), math.ceil(graph.pages / most))

    def members_of(block: int, values: Columns) -> Columns:
        degrees = graph.degrees(block)
        rows = {
            "label": np.asarray(values[labels.names[0]], np.int64),
            "member": graph.numbers(block).astype(grouping.index_type(graph.pages)),
            "degree": degrees["in_degree"] + degrees["out_degree"],
            "pages": np.ones(graph.size(block), np.int32),
        }
        return _best_members(_labelled(rows))

    def to_reducers(_: int, rows: Columns) -> Iterator[Routed[Columns]]:
        if len(rows["label"]):
            hashes = hashing.mixed(rows["label"].astype(np.uint64))
            yield Partitioner.by((hashes % np.uint64(reducers)).astype(np.int32), reducers, rows)

    def add_up(_: int, members: Columns, of_links: list[Columns] | None) -> Columns:
        sums = _groups_of(_best_members(members))
        size, kind = len(sums["label"]), np.float64 if weighted else np.int64
        sums |= {name: np.zeros(size, kind) for name in ("inner", "leaving", "entering")}
        if weighted:
            sums["inner_count"] = np.zeros(size, np.int64)
        for part in of_links or []:
            rows = sums["label"].searchsorted(part["label"])
            for name in part.keys() - {"label"}:
                np.add.at(sums[name], rows, part[name].astype(sums[name].dtype))
        return sums

    links = labelled_links(session, labels, weighted, twin_loops)
    members = labels.dataset().map(members_of).shuffle(to_reducers, reducers)
    sums = members.zip(links.map(_link_sums).exchange(to_reducers, reducers), add_up)
    saved, counts, totals = run(
        session,
        "measure groups",
        sums.save(),
        sums.summarize(lambda _, it: len(it["label"])),
        links.summarize(lambda _, it: len(it.source) if it.weights is None else it.weights.sum()),
    )
    return Measures(saved, counts, math.fsum(totals.values()), graph.undirected)


def _link_sums(_: int, links: LabelledLinks) -> Columns:
    """For each label, the block's links that are inside its group, leave it and enter it."""
    inside = links.source == links.target

    def summed(end: np.ndarray, chosen: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        if weights is None:
            return np.bincount(end[chosen], minlength=len(links.labels)).astype(np.int32)
        return np.bincount(end[chosen], weights[chosen], len(links.labels))

    sums = {
        "label": links.labels,
        "inner": summed(links.source, inside, links.weights),
        "leaving": summed(links.source, ~inside, links.weights),
        "entering": summed(links.target, ~inside, links.weights),
    }
    if links.weights is not None:
        sums["inner_count"] = summed(links.source, inside, None)
    return _labelled(sums)


def _labelled(rows: Columns) -> Columns:
    has_label = rows["label"] >= 0
    return rows if has_label.all() else columns.take(rows, np.flatnonzero(has_label))


def _best_members(rows: Columns) -> Columns:
    """The rows of each label's best-linked members, best first. The first has all its `pages`."""
    highest = rows["degree"].max(initial=0)
    rows = sorting.in_order(
        rows | {"degree": highest - rows["degree"]}, "label", "degree", "member"
    )
    firsts = np.flatnonzero(grouping.run_starts(rows["label"]))
    pages = np.zeros(len(rows["label"]), np.int64)
    pages[firsts] = np.add.reduceat(rows["pages"], firsts, dtype=np.int64)
    rows |= {"degree": highest - rows["degree"], "pages": pages}
    return sorting.first_of_each(rows, "label", MOST_MEMBERS)


def _groups_of(best: Columns) -> Columns:
    """A row for each label, from those of `_best_members`."""
    starts = grouping.run_starts(best["label"])
    firsts, group = np.flatnonzero(starts), np.cumsum(starts) - 1
    top = np.full((len(firsts), MOST_MEMBERS), -1, best["member"].dtype)
    top[group, np.arange(len(group)) - firsts[group]] = best["member"]
    return {"label": best["label"][firsts], "pages": best["pages"][firsts], "top": top}


def _ratio(above: np.ndarray, below: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(above, below, out=np.full(len(above), otherwise, float), where=below > 0)
