"""Links between records that share a key: each goes to the first record with that value.

A chunk sends each of its distinct values once, with a count and its first record, and is told the
first record of all. So a value that millions share costs a reducer only a row for each chunk. A
hash chooses the reducer, and the values themselves are compared.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.resolve import records
from mrgraph.algorithms.resolve.chunks import CACHED_ROWS, Chunks
from mrgraph.algorithms.resolve.key_values import HASH_BITS
from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.dataflow import Dataset, Routed, Saved, run
from mrgraph.dataflow.operators import cogroup
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: A reducer takes this many times the bytes that it is sent, and so much more for each row.
_COPIES, _ROW_BYTES = 4, 100
#: No more reducers than this are used only to keep their work in the cache.
_MOST_CACHED = 256
#: A value is suspicious if it joins more than this share of the records, within these bounds.
_SUSPICIOUS_SHARE, _SUSPICIOUS_BOUNDS = 0.01, (20, 1000)
_MOST_NAMED = 3


@dataclass(frozen=True)
class Linked:
    #: For each chunk, the "source" and "target" of its links.
    links: Saved[Columns]
    count: int
    #: Rows `key, value, records` for the values that too many records share, and their number.
    common: Saved[Columns]
    common_count: int


def link(
    session: Session,
    parsed: Chunks[records.About],
    numbers: Dataset[np.ndarray],
    names: Sequence[str],
    most: int | None,
    partitions: int | None,
) -> Linked:
    """The links, given the `numbers` of each chunk's records. A value that more than `most` records
    share gives none. Without that limit, suspicious values are warned of."""
    reducers, chunk_count = (
        max(_reducers(session, parsed.about), partitions or 1),
        len(parsed.paths),
    )
    bounds = (np.arange(reducers + 1) << HASH_BITS) // reducers
    usual = most or int(np.clip(parsed.rows * _SUSPICIOUS_SHARE, *_SUSPICIOUS_BOUNDS))

    def with_numbers(_: int, chunk: Columns, own: Any) -> list[Columns]:
        return [
            key | {"rows": Lists(key["rows"].offsets, own[key["rows"].items])}
            for key in chunk["keys"]
        ]

    def compared(key: int) -> Dataset[Columns]:
        def to_reducers(chunk: int, keys: list[Columns]) -> Iterator[Routed[Columns]]:
            if len(members := keys[key]["rows"]):
                rows = {
                    "value": keys[key]["value"],
                    "records": members.lengths,
                    "first": np.minimum.reduceat(members.items, members.offsets[:-1]),
                    "chunk": np.full(len(members), chunk, np.int32),
                }
                yield Partitioner.of_sorted(keys[key]["hash"], bounds), rows

        return numbered.shuffle(to_reducers, reducers).map(lambda _, rows: _totals(rows))

    def to_chunks(_: int, totals: Columns) -> Iterator[Routed[np.ndarray]]:
        first = np.where(totals["records"] > most, -1, totals["first"]) if most else totals["first"]
        partitioner = Partitioner.of_sorted(totals["chunk"], np.arange(chunk_count + 1))
        yield partitioner, first[totals["code"]]

    numbered = parsed.dataset().zip(numbers, with_numbers)
    totals = [compared(key) for key in range(len(names))]
    # A chunk's answers come in the order of the reducers, and so in that of its values.
    links = cogroup([it.shuffle(to_chunks, chunk_count) for it in totals]).zip(numbered, _links)
    common = cogroup(totals).map(lambda _, it: _common(it, names, usual))
    saved, counts, listed, described = run(
        session,
        ["compare keys", "link records"],
        links.save(),
        links.summarize(lambda _, it: len(it["source"])),
        common.save(),
        common.summarize(lambda _, it: (len(it["key"]), _most_shared(it))),
    )
    common_count = sum(count for count, _ in described.values())
    if common_count and not most:
        named = sorted(value for _, values in described.values() for value in values)
        session.monitor.warn(_suspicion(named[:_MOST_NAMED], common_count, usual, parsed.rows))
    return Linked(saved, sum(counts.values()), listed, common_count)


def _reducers(session: Session, chunks: Sequence[records.About]) -> int:
    """How many reducers are needed to compare the values."""
    keys = list(zip(*(about["keys"] for about in chunks), strict=True))
    rows = [sum(it["values"] for it in key) for key in keys]
    size = _COPIES * sum(it["bytes"] for key in keys for it in key) + _ROW_BYTES * sum(rows)
    cached = min(max(rows, default=0) // CACHED_ROWS, _MOST_CACHED)
    return max(size // session.budget.call, cached) + 1


def _totals(rows: Columns) -> Columns:
    """Each distinct "value" with its "records" and its "first" of those; and for each of the rows,
    its "chunk" and the "code" of its value."""
    encoded = rows["value"].dictionary_encode()
    code, values = arrow.to_numpy(encoded.indices), encoded.dictionary
    first = np.full(len(values), np.iinfo(rows["first"].dtype).max, rows["first"].dtype)
    np.minimum.at(first, code, rows["first"])
    records = np.bincount(code, rows["records"]).astype(np.int64)
    return {
        "value": values,
        "records": records,
        "first": first,
        "code": code,
        "chunk": rows["chunk"],
    }


def _links(_: int, answers: dict[int, np.ndarray], keys: Any) -> Columns:
    parts = []
    for key, first in answers.items():
        source, target = keys[key]["rows"].items, first.repeat(keys[key]["rows"].lengths)
        kept = np.flatnonzero((target != source) & (target >= 0))
        parts.append({"source": source[kept], "target": target[kept]})
    return columns.concat(parts)


def _common(totals: dict[int, Columns], names: Sequence[str], most: int) -> Columns:
    parts = []
    for key, it in totals.items():
        rows = np.flatnonzero(it["records"] > most)
        name = arrow.take(arrow.texts([names[key]]), np.zeros_like(rows))
        value = text_arrays.as_text(arrow.take(it["value"], rows))
        parts.append({"key": name, "value": value, "records": it["records"][rows]})
    return columns.concat(parts)


def most_shared_first(common: Columns) -> pa.Table:
    order = [("records", "descending"), ("key", "ascending"), ("value", "ascending")]
    return arrow.table(common).sort_by(order)


def _most_shared(common: Columns) -> list[tuple[int, str, str]]:
    """Minus the number of records, the key and the value, for a few values."""
    rows = most_shared_first(common)[:_MOST_NAMED].to_pylist()
    return [(-row["records"], row["key"], row["value"][:100]) for row in rows]


def _suspicion(named: list[tuple[int, str, str]], count: int, usual: int, total: int) -> str:
    shown = [f"{key} {value!r} joins {-negated:,}" for negated, key, value in named]
    more = f", and {count - len(named):,} more values over {usual:,}" if count > len(named) else ""
    return (
        f"of {total:,} records, {', '.join(shown)}{more}. If that is a placeholder, "
        f"{flag('--max-key-size')} or {flag('--null')} keeps it from joining any"
    )
