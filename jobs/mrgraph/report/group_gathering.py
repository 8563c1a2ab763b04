"""The part of the report's job that finds what the map shows, from the measures of all groups.

Step 1 chooses the largest groups. In step 2 each block finds its members of those, or its links
between them. Step 3 brings these together.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrgraph.algorithms.groups.measures import Measures, measure
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.contraction import LabelledLinks, labelled_links
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.dataflow import Dataset, sorting
from mrgraph.report import cell_text, label_numbers, largest_groups, top_rows
from mrgraph.report.cell_text import CellValue
from mrgraph.report.digest import MOST_GROUPS, MOST_MEMBERS, Digest, Group, Link, Member
from mrgraph.report.histograms import Bins, Histogram
from mrgraph.runtime.session import Session

_SIZES = Bins.doubling(1, 2**62)
_FIGURES = "pages", "inner_links", "outer_links", "density", "conductance"

#: A member's group as a position on the map, minus its degree, its number, and its label as shown.
_Candidate = tuple[int, int, int, CellValue]
#: The fields of each `Group`, the links between those, and the count in each of `_SIZES`.
Found = tuple[list[dict[str, Any]], list[Link], list[int]]


def added_to(digest: Digest, found: Found) -> Digest:
    """The digest with its groups, whose tuples became lists on their way to the driver."""
    groups, links, sizes = found
    return replace(
        digest,
        groups=[
            replace(Group(**fields), members=[Member(*member) for member in fields["members"]])
            for fields in groups
        ],
        group_links=[Link(*link) for link in links],
        group_sizes=Histogram(_SIZES, sizes),
    )


@contextlib.contextmanager
def dataset(
    session: Session, result: PageValues | Rows, label: str | None, twin_loops: bool
) -> Iterator[Dataset[Found]]:
    """What the map shows of the groups in the column `label`, after a job that measures them."""
    nothing: Dataset[Found] = Dataset.of([], lambda _: None)
    if label is None or not result.graph.pages:
        yield nothing
        return
    assert isinstance(result, PageValues)
    with label_numbers.of(session, shown := result.select(label)) as labels:
        if labels is None:
            yield nothing
            return
        measures = measure(session, labels, twin_loops=twin_loops)
        links = labelled_links(session, labels, weighted=False, twin_loops=twin_loops)
        yield _Gathering(shown, labels).dataset(measures, links)
        measures.release(session)


@dataclass(frozen=True)
class _Gathering:
    """The functions that tasks run."""

    #: The labels as the result has them, and as the integers that were measured.
    shown: PageValues
    labels: PageValues

    def dataset(self, measures: Measures, links: Dataset[LabelledLinks]) -> Dataset[Found]:
        graph = self.labels.graph
        largest = largest_groups.of(measures, MOST_GROUPS)
        chosen = largest.map(lambda _, rows: rows["label"])
        members = chosen.broadcast(graph.page_blocks).map(self._members).gather()
        between = chosen.broadcast(graph.link_blocks).zip(links, _links_between).gather()
        sizes = measures.dataset().map(lambda _, rows: _SIZES.count(rows["pages"])).gather()

        return (
            largest.zip(members, self._describe)
            .zip(between, lambda _, groups, counts: (groups, _links(counts)))
            .zip(sizes, lambda _, found, counts: (*found, np.sum(counts or [], axis=0).tolist()))
        )

    def _members(self, block: int, chosen: np.ndarray) -> list[_Candidate]:
        """The block's best-linked members of each chosen group."""
        graph, (label,) = self.labels.graph, self.shown.names
        groups = _positions(self.labels.read(block)[self.labels.names[0]], chosen)
        own, ends = np.flatnonzero(groups >= 0), graph.degrees(block)
        degrees = (ends["in_degree"] + ends["out_degree"]).astype(np.int64)
        rows = {"group": groups[own], "rank": degrees.max(initial=0) - degrees[own], "row": own}
        rows = sorting.in_order(rows, "group", "rank", "row")
        best = sorting.first_of_each(rows, "group", MOST_MEMBERS)["row"]
        keys = np.c_[groups[best], -degrees[best], graph.starts[block] + best].tolist()
        cells = cell_text.of_column(columns.take(self.shown.read(block)[label], best))
        return [(*key, cell) for key, cell in zip(keys, cells, strict=True)]

    def _describe(
        self, _: int, largest: Columns, candidates: list[list[_Candidate]] | None
    ) -> list[dict[str, Any]]:
        """The fields of a `Group` for each of the largest."""
        label, groups = self.shown.names[0], []
        ranked = sorted(candidate for part in candidates or [] for candidate in part)
        best = [
            [candidate for candidate in ranked if candidate[0] == position][:MOST_MEMBERS]
            for position in range(columns.length(largest))
        ]
        rows = {number: {label: cell} for own in best for _, _, number, cell in own}
        pages = iter(top_rows.describe(self.shown.graph, rows, self.shown.page_valued, label))
        for position, own in enumerate(best):
            members = [next(pages) for _ in own]
            group = Group(
                key=members[0].group,
                name=members[0].group_name,
                members=[Member(page.id, page.name) for page in members],
                **{name: largest[name][position].item() for name in _FIGURES},
            )
            groups.append(vars(group))
        return groups


def _links_between(_: int, chosen: np.ndarray, links: LabelledLinks | None) -> np.ndarray:
    """A matrix of how many of a block's links go from each chosen group to each other one."""
    assert links is not None
    positions = _positions(links.labels, chosen).astype(np.int16)
    source, target, size = positions[links.source], positions[links.target], len(chosen)
    between = (source >= 0) & (target >= 0) & (source != target)
    counts = np.bincount(source[between] * size + target[between], minlength=size * size)
    return counts.reshape(size, size)


def _links(of_blocks: list[np.ndarray] | None) -> list[Link]:
    counts = np.sum(of_blocks or [np.zeros((0, 0), int)], axis=0)
    return [Link(a, b, n, n) for a, b, n in np.c_[np.argwhere(counts), counts[counts > 0]].tolist()]


def _positions(labels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The position of each label in `chosen`, or -1."""
    order = np.argsort(chosen)
    nearest = order[np.searchsorted(chosen[order], labels).clip(max=len(chosen) - 1)]
    return np.where(chosen[nearest] == labels, nearest, -1)
