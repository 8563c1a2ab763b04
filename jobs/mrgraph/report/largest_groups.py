"""The largest groups in a result of labels, with their sizes and best-linked members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Routed, run, sorting, top
from mrgraph.report import ranking, top_rows
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

MOST_MEMBERS = 5


def holds_labels(result: PageValues) -> bool:
    """Whether each page's only value is its component or community, named by a page."""
    name, *others = result.names or ("",)
    return not others and name in ranking.LABELS and name in result.page_valued


def largest(session: Session, result: PageValues, count: int) -> pa.Table:
    """Rows `label, pages, members` for the `count` largest groups, with ties by smallest label."""
    graph, reducers = result.graph, len(result.graph.page_blocks)

    def to_reducers(block: int, values: Columns) -> Iterator[Routed[Columns]]:
        """Send rows by label modulo the reducers, as most labels are low. `pages` sum to sizes."""
        degrees = graph.degrees(block)
        rows = {
            "label": np.asarray(values[result.names[0]], np.int64),
            "member": graph.numbers(block),
            "degree": (degrees["in_degree"] + degrees["out_degree"]).astype(np.int64),
            "pages": np.ones(graph.size(block), np.int64),
        }
        rows = _combined(columns.take(rows, np.flatnonzero(rows["label"] >= 0)))
        yield Partitioner.by(rows["label"] % reducers, reducers, rows)

    def of_largest(parts: list[Columns]) -> Columns:
        rows = _combined(columns.concat(parts))
        kept = rows["label"][_by_size(rows)[:count]]
        return columns.take(rows, np.flatnonzero(np.isin(rows["label"], kept)))

    def describe(_: int, rows: Columns) -> list[tuple[str, int, str]]:
        names = top_rows.Names(graph, np.append(rows["label"], rows["member"]).tolist())
        groups = []
        for first in _by_size(rows):
            label, size = int(rows["label"][first]), int(rows["pages"][first])
            members = [names.both(page) for page in rows["member"][rows["label"] == label]]
            if size > len(members):
                members.append("...")
            groups.append((names.both(label), size, ", ".join(members)))
        return groups

    members = result.dataset().shuffle(to_reducers, reducers).map(lambda _, rows: [rows])
    labels = ["count groups", "choose the largest groups"]
    groups = run(session, labels, top(members, of_largest).summarize(describe)).get(0, [])
    return arrow.table(
        {
            result.names[0]: arrow.texts([label for label, _, _ in groups]),
            "pages": arrow.from_numpy(np.array([size for _, size, _ in groups], np.int64)),
            "members": arrow.texts([members for _, _, members in groups]),
        }
    )


def _combined(rows: Columns) -> Columns:
    """The rows of each label's best-linked members. The first has all of the group's `pages`."""
    rows = columns.take(rows, np.lexsort((rows["member"], -rows["degree"], rows["label"])))
    firsts = np.searchsorted(rows["label"], rows["label"])
    rows["pages"] = np.bincount(firsts, rows["pages"], len(rows["label"])).astype(np.int64)
    return sorting.first_of_each(rows, "label", MOST_MEMBERS)


def _by_size(combined: Columns) -> np.ndarray:
    """The position of each group's first row, from the largest group to the smallest."""
    firsts = np.flatnonzero(combined["pages"])
    return firsts[np.argsort(-combined["pages"][firsts], kind="stable")]
