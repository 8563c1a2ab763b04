"""A sort-merge join of two tables.

Both are cut into the same ranges of keys, each of which fits a task. A frequent key fills several
ranges, and the driver adds up its rows from their first and last keys. `join_rows` does the rest.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import Dataset, run
from mrgraph.errors import UsageError
from mrgraph.graph import frames, showing
from mrgraph.graph.jobs import arrow_columns, join_keys, ordering, table_sorting
from mrgraph.graph.jobs.join_rows import SIDES, WIDTH, JoinKind, JoinRows, Origin, Span
from mrgraph.graph.jobs.queries import NUMBERS, Spilled
from mrgraph.runtime.session import Session

Types = Mapping[str, pa.DataType]

_SIDE = frames.HIDDEN + "side"
#: The first key: 0, or 1 + the side for a row with a null key, which so equals none of the other's.
_MISSING = frames.HIDDEN + "missing"
#: What each key adds to a row in the shuffle, and to the work of sorting it.
_KEY_BYTES = 16
#: A task makes at least so many batches of the result, if its span has them.
_PART_BATCHES = 16
#: Beyond this many, parts get larger and not more.
_MOST_PARTS = 10_000


@dataclass(frozen=True)
class TableJoin:
    kind: JoinKind
    #: Each key's name on the left and on the right.
    keys: list[tuple[str, str]]
    origins: dict[str, Origin]

    def names(self, side: int) -> list[str]:
        """The columns of a side that the result has."""
        return [name for origin in self.origins.values() if (name := origin[side]) is not None]

    def types(self, left: Types, right: Types) -> dict[str, pa.DataType]:
        """The result's types, from the sides'. Keys that cannot be compared are an error."""
        for a, b in self.keys:
            if not join_keys.are_comparable(left[a], right[b]):
                here, there = map(showing.type_name, (left[a], right[b]))
                raise UsageError(
                    f"the keys {a!r} ({here}) and {b!r} ({there}) cannot be compared; with_columns "
                    "can convert them"
                )

        def type_of(a: str | None, b: str | None) -> pa.DataType:
            if a is not None and b is not None:
                return join_keys.merged_type(left[a], right[b])
            return right[str(b)] if a is None else left[a]

        return {name: type_of(*origin) for name, origin in self.origins.items()}


class _Range(TypedDict):
    """A task's summary of a stored range. A pair of counts has the rows of each side."""

    #: Its first and last key, as text that is equal only for equal keys, and their counts.
    end_keys: list[str]
    end_counts: list[list[int]]
    counts: list[int]
    #: The result's rows, if no key went on in another range.
    size: int


def join(session: Session, asked: TableJoin, left: Spilled, right: Spilled) -> tuple[JoinRows, int]:
    """The rows of the join, and their number."""
    sides = _Sides(asked, (left, right), table_sorting.batch_bytes(session))
    types, count = asked.types(left.rows.types, right.rows.types), left.count + right.count
    size = left.size + right.size + count * len(asked.keys) * _KEY_BYTES
    ranges = table_sorting.ranges_for(session, size, count)
    parts = range(len(sides.parts))
    if ranges == 1:
        labels = ["join"]
        received = Dataset.of(
            [0], lambda _: [arrow_columns.columns_of(it) for p in parts for it in sides.batches(p)]
        )
    else:
        labels = ["join: sample", "join: partition", "join"]
        keys = [(name, True) for name in (*sides.keys, *sides.ties, table_sorting.PLACE)]
        received = table_sorting.in_ranges(parts, sides.batches, keys, size, ranges)
    made = received.map(lambda _, batches: sides.matched(batches) if batches else None)
    saved, summaries = run(
        session, labels, made.map(lambda _, it: it[0]).save(), made.summarize(lambda _, it: it[1])
    )
    counts = np.array([[0, 0], *(summary["counts"] for summary in summaries.values())])
    spans = _spans(asked.kind, summaries)
    total = sum(rows for _, rows in spans)
    width = sum(side.size // max(side.count, 1) for side in (left, right)) + _KEY_BYTES
    step = max(_PART_BATCHES * sides.batch_bytes // width, total // _MOST_PARTS, 1)
    shares = [(span, range(n)[at : at + step]) for span, n in spans for at in range(0, n, step)]
    bounds = counts.cumsum(axis=0).T
    rows = JoinRows(asked.kind, saved, bounds, shares, asked.origins, types, sides.batch_bytes)
    return rows, total


def _spans(kind: JoinKind, ranges: dict[int, _Range]) -> list[tuple[Span, int]]:
    """The span of each range in which a key begins, and the rows that it gives."""
    spans: list[tuple[Span, int]] = []
    starts, key = np.zeros(2, np.int64), None
    for number, found in ranges.items():
        (first_key, last_key), (first, last) = found["end_keys"], np.array(found["end_counts"])
        goes_on = first_key == key
        if goes_on:
            span, size = spans.pop()
            size += int(kind.sizes(span.last + first) - kind.sizes(span.last))
            spans.append((replace(span, last=span.last + first), size))
        if last_key != key:
            skipped = first if goes_on else np.zeros(2, np.int64)
            size = found["size"] - int(kind.sizes(skipped))
            spans.append((Span(number, goes_on, starts + skipped, last), size))
        starts, key = starts + found["counts"], last_key
    return spans


@dataclass(frozen=True)
class _Sides:
    """What tasks do with the two tables."""

    asked: TableJoin
    given: tuple[Spilled, Spilled]
    batch_bytes: int

    @property
    def parts(self) -> list[tuple[int, int]]:
        return [(side, part) for side in SIDES for part in self.given[side].rows.parts]

    @property
    def keys(self) -> list[str]:
        return [_MISSING, *(f"{frames.HIDDEN}key {at}" for at in range(len(self.asked.keys)))]

    @property
    def ties(self) -> list[str]:
        """The columns that order edges under any placement, if a side has them."""
        return [name for name in NUMBERS if any(name in it.rows.types for it in self.given)]

    def batches(self, index: int) -> Iterator[pa.Table]:
        """The rows of one of `parts`, with their keys and ties."""
        side, part = self.parts[index]
        other = self.given[1 - side].rows.types
        for table in table_sorting.batches(self.given[side].rows.table(part), self.batch_bytes):
            held, size = arrow_columns.columns_of(table), len(table)
            keys = [
                join_keys.comparable(held[pair[side]], other[pair[1 - side]])
                for pair in self.asked.keys
            ]
            is_missing = np.logical_or.reduce([arrow.to_numpy(key.is_null()) for key in keys])
            made = dict(zip(self.keys, [is_missing * np.int8(1 + side), *keys], strict=True))
            made |= {name: held.get(name, pa.nulls(size, pa.int64())) for name in self.ties}
            made |= {name: held[name] for name in self.asked.names(side)}
            yield arrow.table(made | {_SIDE: np.full(size, side, np.int8)})

    def matched(self, batches: list[Columns]) -> tuple[Columns, _Range]:
        """A range as `JoinRows` reads it, and its summary."""
        owners = np.concatenate([arrow.to_numpy(batch[_SIDE]) for batch in batches])
        keys = [kinds.concat([batch[name] for batch in batches]) for name in self.keys]
        groups = ordering.groups(keys, len(owners))
        counts = np.bincount(2 * groups + owners, minlength=2 * groups.max() + 2).reshape(-1, 2).T
        sizes = self.asked.kind.sizes(counts)
        is_needed = sizes > 0
        is_needed[[0, -1]] = True  # those may have rows in other ranges
        counts = counts[:, is_needed]
        ends = int(groups.argmin()), int(groups.argmax())
        summary: _Range = {
            "end_keys": [repr([key[row].as_py() for key in keys]) for row in ends],
            "end_counts": counts[:, [0, -1]].T.tolist(),
            "counts": counts.sum(axis=1).tolist(),
            "size": int(sizes.sum()),
        }
        sides = [self._in_order(side, batches, groups[owners == side], is_needed) for side in SIDES]
        return {"sides": sides, "counts": counts}, summary

    def _in_order(
        self, side: int, batches: list[Columns], groups: np.ndarray, is_needed: np.ndarray
    ) -> Columns:
        """A side's rows of the needed groups, by group and then as they are in their table."""
        if not (own := [batch for batch in batches if batch[_SIDE][0].as_py() == side]):
            return {}

        def column(name: str) -> pa.Array:
            return kinds.concat([batch[name] for batch in own])

        if NUMBERS[0] in self.given[side].rows.types:
            by = {"group": groups} | {name: column(name) for name in NUMBERS}
            order = ordering.order(arrow.table(by), [(name, True) for name in by])
        else:
            order = grouping.stable_order(groups)
        order = order[is_needed[groups[order]]]
        made = {name: columns.take(column(name), order) for name in self.asked.names(side)}
        return made | {WIDTH: arrow.from_numpy(arrow_columns.widths(made.values(), len(order)))}
