"""Sorting and grouping a table. Each reducer takes a range of keys, so the results are in order."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import Dataset, Routed, run, sorting
from mrgraph.graph.jobs import aggregates, arrow_columns, ordering
from mrgraph.graph.jobs.queries import Spilled
from mrgraph.runtime.job import block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: Sorting rows takes about this many times their bytes.
_ROOM = 8
#: A range of fewer bytes is not worth a reducer of its own.
LEAST_RANGE_BYTES = 32 << 20
_SAMPLES_PER_RANGE = 64
_MOST_BATCH_BYTES = 32 << 20
#: What finding a row's place in a batch takes.
_INDEX_BYTES = 24
#: A key for `in_ranges`: the order in which the rows are given. With it last, equal rows may go to
#: several ranges, and overfill none.
PLACE = "\0place"


@dataclass(frozen=True)
class Sorting:
    """A stable sort of a table."""

    keys: ordering.Keys
    names: list[str]

    def __call__(self, table: pa.Table) -> pa.Table:
        return table.select(self.names).take(arrow.from_numpy(ordering.order(table, self.keys)))


@dataclass(frozen=True)
class Grouping:
    """A group-by. Tasks combine their own rows first, so few groups mean little to shuffle. In the
    shuffle, a state's field is the column `INDEX FIELD`, and a key is `key NAME`."""

    by: tuple[str, ...]
    #: Each result's name, aggregate and column. Without a column it counts the rows.
    wanted: tuple[tuple[str, str, str | None], ...]

    @property
    def keys(self) -> ordering.Keys:
        return [(f"key {name}", True) for name in self.by]

    def begin(self, table: pa.Table) -> pa.Table:
        given, ones = arrow_columns.columns_of(table), arrow.from_numpy(np.ones(len(table), bool))
        states = [aggregates.begin(w, ones if c is None else given[c]) for _, w, c in self.wanted]
        keys, states = self._combined([given[name] for name in self.by], states, len(table))
        held = {f"{i} {field}": part for i, s in enumerate(states) for field, part in s.items()}
        return arrow.table({key: c for (key, _), c in zip(self.keys, keys, strict=True)} | held)

    def __call__(self, table: pa.Table) -> pa.Table:
        given = arrow_columns.columns_of(table)
        keys = [given.pop(key) for key, _ in self.keys]
        states: list[aggregates.Accumulator] = [{} for _ in self.wanted]
        for name, column in given.items():
            index, field = name.split()
            states[int(index)][field] = column
        keys, states = self._combined(keys, states, len(table))
        made = dict(zip(self.by, keys, strict=True))
        for (name, word, _), state in zip(self.wanted, states, strict=True):
            made[name] = aggregates.finish(word, state)
        if not self.by and not len(table):  # an aggregate of no rows is still a row
            for name, word, _ in self.wanted:
                counts = word in ("count", "nunique")
                made[name] = pa.array([0]) if counts else pa.nulls(1, made[name].type)
        return arrow.table(made)

    def _combined(
        self, keys: list[pa.Array], states: list[aggregates.Accumulator], size: int
    ) -> tuple[list[pa.Array], list[aggregates.Accumulator]]:
        groups = ordering.groups(keys, size)
        firsts, pairs = ordering.firsts(groups), zip(self.wanted, states, strict=True)
        combined = [aggregates.combine(word, groups, state) for (_, word, _), state in pairs]
        return [arrow.take(key, firsts) for key in keys], combined


@dataclass(frozen=True)
class BestOfGroups:
    """The first `count` rows of each group in an `order`. Tasks first pick among their own."""

    by: tuple[str, ...]
    count: int
    order: ordering.Keys
    names: list[str]

    @property
    def keys(self) -> ordering.Keys:
        return [(name, True) for name in self.by]

    def begin(self, table: pa.Table) -> pa.Table:
        groups = ordering.groups([arrow.whole(table[name]) for name in self.by], len(table))
        rows = ordering.order(table, self.order)
        rows = rows[grouping.stable_order(groups[rows])]
        best = sorting.first_of_each({"group": groups[rows], "row": rows}, "group", self.count)
        return table.take(arrow.from_numpy(best["row"]))

    def __call__(self, table: pa.Table) -> pa.Table:
        return self.begin(table).select(self.names)


Arrangement = Sorting | Grouping | BestOfGroups


def arrange(session: Session, given: Spilled, finish: Arrangement, label: str) -> Spilled:
    """The rows sorted or grouped. `finish` gets each range of keys, in the order given."""
    ranges = ranges_for(session, given.size, given.count) if finish.keys else 1
    if ranges == 1:
        tables, labels = Dataset.of([0], lambda _: given.rows.whole()), [label]
    else:
        keys = [*finish.keys, (PLACE, True)] if isinstance(finish, Sorting) else finish.keys
        rows, most = given.rows, batch_bytes(session)
        received = in_ranges(
            rows.parts, lambda part: batches(rows.table(part), most), keys, given.size, ranges
        )
        tables = received.map(lambda _, parts: arrow.table(columns.concat(parts)))
        labels = [f"{label}: sample", f"{label}: partition", label]
    made = tables.map(lambda _, table: finish(table))
    saved, summaries = run(
        session, labels, made.save(), made.summarize(lambda _, it: Spilled.summary(it))
    )
    return Spilled.of(
        [block_path(saved.folder, index) for index in summaries], list(summaries.values())
    )


def ranges_for(session: Session, size: int, count: int) -> int:
    """How many reducers sort `count` rows of `size` bytes in all."""
    needed = math.ceil(size * _ROOM / session.budget.call)
    return max(min(max(needed, min(2 * session.slots, size // LEAST_RANGE_BYTES)), count), 1)


def batch_bytes(session: Session) -> int:
    """The bytes of the rows that a task works on at once, where it has the choice."""
    return min(session.budget.call // _ROOM, _MOST_BATCH_BYTES)


def batches(table: pa.Table, most: int) -> Iterator[pa.Table]:
    """The table in slices of about `most` bytes, with what it takes to sort their rows."""
    step = max(most // _INDEX_BYTES, 1)
    for start in range(0, len(table), step):
        some = table[start : start + step]
        widths = arrow_columns.widths(map(arrow.whole, some.columns), len(some)) + _INDEX_BYTES
        yield from (some[rows] for rows in grouping.batches(grouping.offsets_of(widths), most))


def in_ranges(
    parts: Sequence[int],
    read: Callable[[int], Iterable[pa.Table]],
    keys: ordering.Keys,
    size: int,
    ranges: int,
) -> Dataset[list[Columns]]:
    """The tables that `read` gives, in ranges of their keys, and within those in the order given.
    The ranges are chosen from a sample, to have equal shares of the `size` bytes."""
    stride = size / (_SAMPLES_PER_RANGE * ranges)

    def with_keys(part: int) -> Iterator[tuple[pa.Table, pa.Table]]:
        place = part << 40
        for table in read(part):
            places = arrow.from_numpy(np.arange(place, place + len(table)))
            yield table, table.append_column(PLACE, places).select(list(dict(keys)))
            place += len(table)

    def sample(part: int) -> pa.Table | None:
        random, drawn = np.random.default_rng(part), []
        for table, own in with_keys(part):
            widths = arrow_columns.widths(map(arrow.whole, table.columns), len(table))
            drawn.append(own.filter(arrow.from_numpy(random.random(len(own)) * stride < widths)))
        return arrow_columns.stack(drawn) if drawn else None

    def choose_cuts(_: int, samples: list[pa.Table]) -> pa.Table:
        drawn = arrow_columns.stack(samples)
        order = ordering.order(drawn, keys)
        rows = np.unique(np.arange(1, ranges) * len(order) // ranges)[: len(order)]
        return drawn.take(arrow.from_numpy(order[rows]))

    def to_ranges(part: int, cuts: pa.Table) -> Iterator[Routed[Columns]]:
        for table, own in with_keys(part):
            order = ordering.order(arrow_columns.stack([cuts, own]), keys)
            labels = np.empty(len(order), np.int64)
            labels[order] = np.cumsum(order < len(cuts))
            yield Partitioner.by(labels[len(cuts) :], ranges, arrow_columns.columns_of(table))

    cuts = Dataset.of(parts, sample).gather().map(choose_cuts).broadcast(parts)
    return cuts.exchange(to_ranges, ranges)
