"""Sorting and grouping a table. Each reducer takes a range of keys, so the results are in order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import Dataset, Routed, run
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
_PLACE = "\0place"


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


def arrange(session: Session, given: Spilled, finish: Sorting | Grouping, label: str) -> Spilled:
    """The rows sorted or grouped. `finish` gets each range of keys, in the order given."""
    needed = math.ceil(given.size * _ROOM / session.budget.call)
    ranges = max(needed, min(2 * session.slots, given.size // LEAST_RANGE_BYTES), 1)
    ranges = max(min(ranges, given.count), 1) if finish.keys else 1
    if ranges == 1:
        tables, labels = Dataset.of([0], lambda _: given.rows.whole()), [label]
    else:
        tables = _in_ranges(given, finish, ranges)
        labels = [f"{label}: sample", f"{label}: partition", label]
    made = tables.map(lambda _, table: finish(table))
    saved, summaries = run(
        session, labels, made.save(), made.summarize(lambda _, it: Spilled.summary(it))
    )
    return Spilled.of(
        [block_path(saved.folder, index) for index in summaries], list(summaries.values())
    )


def _in_ranges(given: Spilled, finish: Sorting | Grouping, ranges: int) -> Dataset[pa.Table]:
    """The rows in ranges of their keys, which are chosen from a sample."""
    stride = max(given.count // (_SAMPLES_PER_RANGE * ranges), 1)
    keys = list(finish.keys)
    if isinstance(finish, Sorting):  # equal rows may then go to several ranges, and overfill none
        keys.append((_PLACE, True))

    def keys_of(part: int, table: pa.Table) -> pa.Table:
        places = arrow.from_numpy(np.arange(len(table)) + (part << 32))
        return table.append_column(_PLACE, places).select(list(dict(keys)))

    def sample(part: int, table: pa.Table) -> pa.Table:
        drawn = np.random.default_rng(part).random(len(table)) * stride < 1
        return keys_of(part, table).filter(arrow.from_numpy(drawn))

    def choose_cuts(_: int, samples: list[pa.Table]) -> pa.Table:
        drawn = arrow_columns.stack(samples)
        order = ordering.order(drawn, keys)
        rows = np.unique(np.arange(1, ranges) * len(order) // ranges)
        return drawn.take(arrow.from_numpy(order[rows]))

    def to_ranges(part: int, cuts: pa.Table) -> Iterator[Routed[Columns]]:
        table = given.rows.table(part)
        order = ordering.order(arrow_columns.stack([cuts, keys_of(part, table)]), keys)
        labels = np.empty(len(order), np.int64)
        labels[order] = np.cumsum(order < len(cuts))
        yield Partitioner.by(labels[len(cuts) :], ranges, arrow_columns.columns_of(table))

    samples = Dataset.of(given.rows.parts, given.rows.table).map(sample)
    cuts = samples.gather().map(choose_cuts).broadcast(given.rows.parts)
    return cuts.shuffle(to_ranges, ranges).map(lambda _, rows: arrow.table(rows))
