"""The largest groups in a result of labels, with their sizes and best-linked members."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.report import ranking, top_rows
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

MOST_MEMBERS = 5


def holds_labels(result: PageValues) -> bool:
    """Whether each page's only value is its component or community, named by a page."""
    name, *others = result.names or ("",)
    return not others and name in ranking.LABELS and name in result.page_valued


def largest(session: Session, result: PageValues, count: int) -> pa.Table:
    """Rows `label, pages, members` for the `count` largest groups, with ties by smallest label."""
    labels = ["count groups", "choose the largest groups"]
    blocks = result.graph.page_blocks
    done = session.run(MRLargestGroups, blocks, labels, result=result, count=count)
    session.release(done)
    groups = done.notes.get("groups", [])
    return arrow.table(
        {
            result.names[0]: arrow.texts([label for label, _, _ in groups]),
            "pages": arrow.from_numpy(np.array([size for _, size, _ in groups], np.int64)),
            "members": arrow.texts([members for _, _, members in groups]),
        }
    )


class MRLargestGroups(BlockJob):
    """Notes the `groups`. A row is `label, member, degree, pages`, where a group's size is the sum
    of its rows' `pages`. Labels are hashed to reducers, since small ids are most of them."""

    NAME = "largest groups"

    result: PageValues
    count: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send, reducer=self.nominate), MRStep(reducer=self.choose)]

    def send(self, block: int, _: Record) -> Pairs:
        graph = self.result.graph
        labels, degrees = self.result.read(block)[self.result.names[0]], graph.degrees(block)
        rows = {
            "label": np.asarray(labels, np.int64),
            "member": graph.numbers(block),
            "degree": (degrees["in_degree"] + degrees["out_degree"]).astype(np.int64),
            "pages": np.ones(graph.size(block), np.int64),
        }
        rows = _combined(columns.take(rows, np.flatnonzero(rows["label"] >= 0)))
        reducers = len(graph.page_blocks)
        split, rows = Partitioner.by(rows["label"] % reducers, reducers, rows)
        yield split, Record(rows, "members")

    def nominate(self, _: int, records: list[Record]) -> Pairs:
        yield "largest", self._largest(records)

    def choose(self, _: str, records: list[Record]) -> None:
        rows = self._largest(records)
        names = top_rows.Names(self.result.graph, np.append(rows["label"], rows["member"]).tolist())
        for place, first in enumerate(_by_size(rows)):
            label, size = int(rows["label"][first]), int(rows["pages"][first])
            members = [names.both(page) for page in rows["member"][rows["label"] == label]]
            if size > len(members):
                members.append("...")
            self.note("groups", place, [names.both(label), size, ", ".join(members)])

    def _largest(self, records: list[Record]) -> Columns:
        rows = _combined(columns.concat([record.values for record in records]))
        kept = rows["label"][_by_size(rows)[: self.count]]
        return columns.take(rows, np.flatnonzero(np.isin(rows["label"], kept)))


def _combined(rows: Columns) -> Columns:
    """The rows of each label's best-linked members. The first has all of the group's `pages`."""
    rows = columns.take(rows, np.lexsort((rows["member"], -rows["degree"], rows["label"])))
    firsts = np.searchsorted(rows["label"], rows["label"])
    rows["pages"] = np.bincount(firsts, rows["pages"], len(firsts)).astype(np.int64)
    return columns.take(rows, np.flatnonzero(np.arange(len(firsts)) - firsts < MOST_MEMBERS))


def _by_size(combined: Columns) -> np.ndarray:
    """The position of each group's first row, from the largest group to the smallest."""
    firsts = np.flatnonzero(combined["pages"])
    return firsts[np.argsort(-combined["pages"][firsts], kind="stable")]
