"""Sorting and grouping a table. Each reducer takes a range of keys, so the results are in order."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns
from mrgraph.graph.jobs import aggregates, arrow_columns, ordering
from mrgraph.graph.jobs.queries import PacketRows, Spilled
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

#: Sorting rows takes about this many times their bytes.
_ROOM = 8
#: Less than this is not worth a reducer of its own.
LEAST_RANGE_BYTES = 32 << 20
_SAMPLES_PER_RANGE = 64
_PLACE = "\0place"


@dataclass(frozen=True)
class Sorting:
    """Ties keep their order."""

    keys: ordering.Keys
    names: list[str]

    def __call__(self, table: pa.Table) -> pa.Table:
        return table.select(self.names).take(arrow.from_numpy(ordering.order(table, self.keys)))


@dataclass(frozen=True)
class Grouping:
    """Tasks combine their own rows first, so that few groups mean little to shuffle. A state's
    field is then the column `INDEX FIELD`, and a key is `key NAME`."""

    by: tuple[str, ...]
    #: Each result's name, word and column. Without a column it counts the rows.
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
        states: list[aggregates.State] = [{} for _ in self.wanted]
        for name, column in given.items():
            index, field = name.split()
            states[int(index)][field] = column
        keys, states = self._combined(keys, states, len(table))
        made = dict(zip(self.by, keys, strict=True))
        for (name, word, _), state in zip(self.wanted, states, strict=True):
            made[name] = aggregates.finish(word, state)
        if not self.by and not len(table):  # a figure of no rows is still a row
            for name, word, _ in self.wanted:
                counts = word in ("count", "nunique")
                made[name] = pa.array([0]) if counts else pa.nulls(1, made[name].type)
        return arrow.table(made)

    def _combined(
        self, keys: list[pa.Array], states: list[aggregates.State], size: int
    ) -> tuple[list[pa.Array], list[aggregates.State]]:
        groups = ordering.groups(keys, size)
        firsts, pairs = ordering.firsts(groups), zip(self.wanted, states, strict=True)
        combined = [aggregates.combine(word, groups, state) for (_, word, _), state in pairs]
        return [arrow.take(key, firsts) for key in keys], combined


def arrange(session: Session, given: Spilled, finish: Sorting | Grouping, label: str) -> Spilled:
    """`finish` makes each range's result from its rows, which are in the order given."""
    needed = math.ceil(given.size * _ROOM / session.budget.call)
    ranges = max(needed, min(2 * session.slots, given.size // LEAST_RANGE_BYTES), 1)
    ranges = max(min(ranges, given.count), 1) if finish.keys else 1
    done = session.run(
        MRSort,
        given.rows.parts if ranges > 1 else [0],
        [f"{label}: sample", f"{label}: deal", label] if ranges > 1 else label,
        reducers=max(ranges, len(given.rows.parts)),
        rows=given.rows,
        finish=finish,
        ranges=ranges,
        stride=max(given.count // (_SAMPLES_PER_RANGE * ranges), 1),
    )
    notes = done.notes["rows"]
    paths = [block_path(done.path("rows"), note["range"]) for note in notes]
    return Spilled.of(paths, notes)


class MRSort(BlockJob):
    """Samples choose the ranges. Saves each range's `rows`."""

    NAME = "sort table"

    rows: PacketRows
    finish: Sorting | Grouping
    ranges: int
    #: One row in this many is a sample.
    stride: int

    def steps(self) -> list[MRStep]:
        if self.ranges == 1:
            return [MRStep(mapper=self.store_all)]
        choosing = MRStep(mapper=self.sample, reducer=self.choose_cuts)
        return [choosing, MRStep(reducer=self.deal), MRStep(reducer=self.store_range)]

    def store_all(self, _: int, __: Record) -> None:
        self._store(0, self.rows.whole())

    def sample(self, part: int, _: Record) -> Pairs:
        keys = self._keys_of(part, self.rows.table(part))
        rows = np.random.default_rng(part).random(len(keys)) * self.stride < 1
        yield "cuts", {"keys": keys.filter(arrow.from_numpy(rows))}

    def choose_cuts(self, _: str, records: list[Record]) -> Pairs:
        sample = arrow_columns.stack([record["keys"] for record in records])
        order = ordering.order(sample, self._keys)
        rows = np.unique(np.arange(1, self.ranges) * len(order) // self.ranges)
        self.save("cuts", 0, sample.take(arrow.from_numpy(order[rows])))
        yield Broadcast(self.rows.parts), {}

    def deal(self, part: int, _: list[Record]) -> Pairs:
        cuts = packets.load(block_path(files.join(self.folder, "cuts"), 0))
        table = self.rows.table(part)
        order = ordering.order(arrow_columns.stack([cuts, self._keys_of(part, table)]), self._keys)
        labels = np.empty(len(order), np.int64)
        labels[order] = np.cumsum(order < len(cuts))
        yield Partitioner.by(labels[len(cuts) :], self.ranges, arrow_columns.columns_of(table))

    def store_range(self, index: int, records: list[Record]) -> None:
        self._store(index, arrow.table(columns.concat([record.values for record in records])))

    def _store(self, index: int, rows: pa.Table) -> None:
        table = self.finish(rows)
        self.save("rows", index, table)
        self.note("rows", index, {"range": index, **Spilled.note(table)})

    @property
    def _keys(self) -> ordering.Keys:
        """Equal rows of a sort may go to several ranges, which no one value then overfills."""
        return [*self.finish.keys, *[(_PLACE, True)] * isinstance(self.finish, Sorting)]

    def _keys_of(self, part: int, table: pa.Table) -> pa.Table:
        places = arrow.from_numpy(np.arange(len(table)) + (part << 32))
        names = dict.fromkeys(name for name, _ in self._keys)
        return table.append_column(_PLACE, places).select(list(names))
