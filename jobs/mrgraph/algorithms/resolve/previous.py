"""Passing on the numbers of a previous result, and listing what has changed.

An **overlap** is the records that had one "previous" number and now have one "label". Each number
goes to the cluster of its largest overlap, and each cluster keeps the number that brought most.
Every partition passes on only its best row for a number or a cluster, so no task gets many rows
when one cluster falls into millions, or millions merge.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.resolve import chunks, clusters
from mrgraph.algorithms.resolve.chunks import Chunks
from mrgraph.arrays import arrow, columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load.record_tables import InputTable
from mrgraph.blocks.operators.id_join import join_by_id
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, by_range, run, sorting
from mrgraph.dataflow.operators import cogroup
from mrgraph.errors import InputError
from mrgraph.formats.model import Batch
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: Each kind of change, and the fact that counts it.
CHANGES = {
    "merge": "merges",
    "split": "splits",
    "new": "new clusters",
    "vanished": "vanished clusters",
}
_MERGE, _SPLIT, _NEW, _VANISHED = range(4)
#: Numbers stay far enough below the end of int64 for any number of new ones.
_HIGHEST = 2**62


class About(TypedDict):
    highest: int
    #: The first row of the chunk whose cluster is no number that `resolve` could have given.
    wrong: int | None


@dataclass(frozen=True)
class Previous:
    #: Rows `id, previous`.
    chunks: Chunks[About]
    #: The highest number that was ever used.
    highest: int


def parse(session: Session, table: InputTable) -> Previous:
    """The previous result. A cluster that `resolve` could not have given is an error."""

    def rows_of(batch: Batch, lines_before: int) -> Columns | None:
        if not (rows := chunks.ids_and_lines(batch, lines_before)):
            return None
        given = batch.page_columns.get("cluster", pa.nulls(len(rows["id"]), pa.int64()))
        zero = arrow.from_numpy(np.zeros(1, np.int64))[0]
        return rows | {"previous": arrow.to_numpy(given.fill_null(zero))}

    def prepare(rows: Columns) -> tuple[Columns, About]:
        wrong = np.flatnonzero((rows["previous"] < 1) | (rows["previous"] > _HIGHEST))
        highest = int(rows["previous"].max())
        return rows, About(highest=highest, wrong=int(wrong[0]) if len(wrong) else None)

    parsed = chunks.parse(session, "read the previous result", table, rows_of, prepare)
    for first, about in zip(parsed.bounds, parsed.about, strict=False):
        if about["wrong"] is not None:
            cause = "this is no result of `resolve`, whose clusters are numbered from 1"
            raise InputError(cause, *parsed.place_of(first + about["wrong"]))
    if table.highest is None:
        session.monitor.warn(
            f"{table.name} has no manifest that says which numbers were ever used, so a new "
            "cluster may get that of one which vanished earlier"
        )
    return Previous(parsed, max([table.highest or 0, *(it["highest"] for it in parsed.about)]))


def pass_on(
    session: Session,
    records: StoredGraph,
    labels: Dataset[np.ndarray],
    sized: Dataset[Columns],
    before: Previous,
    count: int,
) -> tuple[Saved[Columns], dict[int, clusters.Counts], list[Saved[Columns]]]:
    """The `sized` clusters, with the number that each has "kept" or 0, and whether any of its
    records is "known"; and their counts. Then the overlaps and the vanished numbers, in `count`
    partitions, each with the "change" that it is unless its cluster keeps its number."""
    previous = before.chunks
    row_bounds = previous.bounds

    def with_rows(chunk: int, rows: Columns) -> Columns:
        numbers = np.arange(*row_bounds[chunk : chunk + 2])
        return {"id": rows["id"], "previous": rows["previous"], "row": numbers}

    def overlaps(block: int, rows: Columns, own: Any) -> Columns:
        label = own[rows["id"] - records.starts[block]].astype(np.int64)
        return _summed(
            {"previous": rows["previous"], "label": label, "records": np.ones_like(label)}
        )

    def sizes(_: int, rows: Columns) -> Columns:
        """Every previous cluster, as if it overlapped with nothing."""
        ones = np.ones_like(rows["previous"])
        return _summed({"previous": rows["previous"], "label": 0 * ones, "records": ones})

    def spread(rows: Dataset[Columns], *names: str) -> Dataset[Columns]:
        def route(_: int, own: Columns) -> Iterator[Routed[Columns]]:
            where = hashing.uniform(*(own[name] for name in names)) * count
            yield Partitioner.by(where.astype(np.int64), count, own)

        return rows.shuffle(route, count)

    def decide(_: int, before: Columns, finalists: Columns | None) -> Columns:
        before = _summed(before)
        decided = [_contest(finalists)] if finalists else []
        is_gone = ~np.isin(before["previous"], finalists["previous"] if finalists else [])
        gone = _where(before, is_gone)
        return columns.concat([*decided, gone | {"change": np.full_like(gone["label"], _VANISHED)}])

    def claims(_: int, rows: Columns) -> Columns:
        """A split claims no number, but shows that its cluster is not new."""
        rows = _where(rows, rows["change"] != _VANISHED)
        brought = np.where(rows["change"] == _MERGE, rows["records"], 0)
        return _best_claims(
            {"label": rows["label"], "previous": rows["previous"], "records": brought}
        )

    def keep(block: int, own: Columns, received: dict[int, Columns] | None) -> Columns:
        kept, known = np.zeros_like(own["size"]), np.zeros(len(own["size"]), bool)
        if received:
            best = _best_claims(columns.concat([*received.values()]))
            positions = best["label"] - records.starts[block]
            kept[positions] = np.where(best["records"] > 0, best["previous"], 0)
            known[positions] = True
        return own | {"kept": kept, "known": known}

    surviving = join_by_id(records, previous.dataset().map(with_rows), "id")
    # A number's overlaps compete in two rounds: where each is added up, and then all winners.
    first = spread(surviving.zip(labels, overlaps), "previous", "label")
    first = first.map(lambda _, rows: _contest(_summed(rows)))
    losers = first.map(lambda _, rows: _where(rows, rows["change"] == _SPLIT))
    finalists = first.map(lambda _, rows: _where(rows, rows["change"] == _MERGE))
    all_numbers = spread(previous.dataset().map(sizes), "previous")
    second = all_numbers.zip(spread(finalists, "previous"), decide)
    claimed = [by_range(it.map(claims), "label", records.bounds) for it in (losers, second)]
    kept = sized.zip(cogroup(claimed), keep)
    saved, counts, lost, decided, repeated = run(
        session,
        ["find previous records", "count overlaps", "pass numbers on", "choose numbers"],
        kept.save(),
        kept.summarize(clusters.counts_of),
        losers.save(),
        second.save(),
        surviving.summarize(_repeated),
    )
    for row in repeated.values():
        cause = "this is no result of `resolve`, as this record's id is on an earlier line too"
        raise InputError(cause, *previous.place_of(row))
    previous.release(session)
    return saved, counts, [lost, decided]


def _where(rows: Columns, wanted: np.ndarray) -> Columns:
    return columns.take(rows, np.flatnonzero(wanted))


def _summed(rows: Columns) -> Columns:
    """One row for each previous number and label, in their order."""
    rows = sorting.in_order(rows, "previous", "label")
    firsts = sorting.firsts(rows["previous"], rows["label"])
    return columns.take(rows, firsts) | {"records": np.add.reduceat(rows["records"], firsts)}


def _best_first(rows: Columns, of: str, ties: str) -> tuple[Columns, np.ndarray]:
    """The rows in order, and which is the best `of` its kind: it has most records, and then the
    lowest value in `ties`."""
    fewer = rows["records"].max(initial=0) - rows["records"]
    rows = sorting.in_order(rows | {"fewer": fewer}, of, "fewer", ties)
    del rows["fewer"]
    return rows, grouping.run_starts(rows[of])


def _contest(overlaps: Columns) -> Columns:
    """The overlaps with their "change": each number's best is at most a merge, and any other a
    split."""
    rows, is_best = _best_first(overlaps, "previous", "label")
    return rows | {"change": np.where(is_best, _MERGE, _SPLIT)}


def _best_claims(claims: Columns) -> Columns:
    return _where(*_best_first(claims, "label", "previous"))


def _repeated(_: int, rows: Columns) -> int | None:
    order = grouping.stable_order(rows["id"])
    again = order[~grouping.run_starts(rows["id"][order])]
    return int(rows["row"][again[0]]) if len(again) else None


def changes(
    records: StoredGraph, overlaps: list[Saved[Columns]], count: int, numbered: Dataset[Columns]
) -> Dataset[Columns]:
    """Rows `change, previous, cluster, records`, with a position in `CHANGES`, and 0 for a missing
    number. `numbered` is the clusters with their numbers."""

    def changed(_: int, rows: Columns, found: Columns | None) -> Columns:
        cluster = np.zeros_like(rows["previous"])
        cluster[rows["change"] != _VANISHED] = found["cluster"] if found else 0
        return _where(
            _changes(rows["change"], rows["previous"], cluster, rows["records"]),
            cluster != rows["previous"],
        )

    def new(_: int, own: Columns) -> Columns:
        own = _where(own, (own["size"] > 0) & ~own["known"])
        return _changes(np.full_like(own["size"], _NEW), own["kept"], own["cluster"], own["size"])

    def joined(_: int, parts: dict[int, Columns]) -> Columns:
        return columns.concat([*parts.values()])

    rows = cogroup([saved.dataset() for saved in overlaps]).map(joined)
    numbers = numbered.map(lambda _, it: {"cluster": it["cluster"]})
    labels = rows.map(lambda _, it: it["label"][it["change"] != _VANISHED])
    found = clusters.of_labels(records, labels, count, numbers)
    return cogroup([rows.zip(found, changed), numbered.map(new)]).map(joined)


def count_changes(_: int, rows: Columns) -> list[int]:
    return np.bincount(rows["change"], minlength=len(CHANGES)).tolist()


def _changes(*values: np.ndarray) -> Columns:
    return dict(zip(("change", "previous", "cluster", "records"), values, strict=True))
