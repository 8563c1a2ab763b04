"""The largest groups in a result of labels, with their sizes and best-linked members."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.groups.measures import Measures, measure
from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Dataset, run, top
from mrgraph.report import ranking, top_rows
from mrgraph.runtime.session import Session


def holds_labels(result: PageValues) -> bool:
    """Whether each page's only value is its component or community, named by a page."""
    name, *others = result.names or ("",)
    return not others and name in ranking.LABELS and name in result.page_valued


def of(measures: Measures, count: int) -> Dataset[Columns]:
    """The rows of the `count` largest groups in partition 0, with ties by smallest label."""

    def best(parts: list[Columns]) -> Columns:
        rows = columns.concat(parts)
        return columns.take(rows, np.lexsort((rows["label"], -rows["pages"]))[:count])

    return top(measures.dataset().map(lambda _, rows: [rows]), best)


def largest(session: Session, result: PageValues, count: int) -> pa.Table:
    """Rows `label, pages, members` for the `count` largest groups."""

    def describe(_: int, rows: Columns) -> list[tuple[str, int, str]]:
        names = top_rows.Names(result.graph, np.append(rows["label"], rows["top"]).tolist())
        groups = []
        for label, size, best in zip(rows["label"], rows["pages"], rows["top"], strict=True):
            members = [names.both(page) for page in best if page >= 0]
            if size > len(members):
                members.append("...")
            groups.append((names.both(label), int(size), ", ".join(members)))
        return groups

    measures = measure(session, result)
    described = of(measures, count).summarize(describe)
    groups = run(session, "choose the largest groups", described).get(0, [])
    measures.release(session)
    return arrow.table(
        {
            result.names[0]: arrow.texts([label for label, _, _ in groups]),
            "pages": arrow.from_numpy(np.array([size for _, size, _ in groups], np.int64)),
            "members": arrow.texts([members for _, _, members in groups]),
        }
    )
