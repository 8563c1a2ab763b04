"""Operators on rows that are keyed by a number, such as a page's.

`bounds` are the first number of each partition, and then the end of the last.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow.dataset import Dataset, Evaluate, Exchange, Routed
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Record

T = TypeVar("T")
#: A partition's rows: all at once, or in batches that bound a task's memory.
Batches = Columns | Iterable[Columns]


def batches_of(rows: Batches) -> Iterable[Columns]:
    return [rows] if isinstance(rows, dict) else rows


def cogroup(datasets: Sequence[Dataset[T]]) -> Dataset[dict[int, T]]:
    """In each partition, the value of each dataset that has one there, by its position."""

    def compute(_: int, evaluate: Evaluate) -> dict[int, T] | None:
        values = enumerate(map(evaluate, datasets))
        return {position: value for position, value in values if value is not None} or None

    return Dataset(compute, *datasets)


def by_range(rows: Dataset[Batches], key: str, bounds: np.ndarray) -> Dataset[Columns]:
    """Each row in the partition whose range has its `key`."""
    return rows.shuffle(_to_ranges(key, bounds), len(bounds) - 1)


def reduce_by_vertex(
    initial: Dataset[Columns],
    rows: Dataset[Batches],
    bounds: np.ndarray,
    how: np.ufunc | None = np.add,
) -> Dataset[Columns]:
    """`initial`, which has a row for each page, with each of `rows` reduced into that of its
    "page". If `how` is None, a row replaces the page's values. Other columns stay as they are."""

    def reduce(block: int, start: Columns, received: list[Columns] | None) -> Columns:
        values = dict(start)
        for index, batch in enumerate(received or []):
            positions = batch["page"] - bounds[block]
            for name in batch.keys() - {"page"}:
                column = values[name] if index else values[name].copy()
                if how is None:
                    column = columns.put(column, positions, batch[name], in_place=True)
                else:
                    how.at(column, positions, batch[name])
                values[name] = column
        return values

    return initial.zip(rows.exchange(_to_ranges("page", bounds), len(bounds) - 1), reduce)


def _to_ranges(key: str, bounds: np.ndarray) -> Callable[[int, Batches], Iterator[Routed[Columns]]]:
    def route(_: int, rows: Batches) -> Iterator[Routed[Columns]]:
        for batch in batches_of(rows):
            if len(batch[key]):
                yield Partitioner.by_range(batch[key], bounds, batch)

    return route


def lookup(
    wanted: Dataset[np.ndarray],
    count: int,
    bounds: np.ndarray,
    read: Callable[[int, np.ndarray], columns.C] | Dataset[columns.C],
) -> Dataset[columns.C]:
    """The rows with the ascending numbers that each partition, below `count`, has `wanted`.

    `read(block, positions)` gives them, in the task of their block. So each block is read once,
    whoever wants its rows. `read` may also be a dataset of all the rows. It takes two shuffles.
    """

    def answer(
        block: int, questions: list[Record], table: columns.C | None = None
    ) -> list[Routed[columns.C]]:
        positions = np.concatenate([record["value"] for record in questions]) - bounds[block]
        askers = np.concatenate([record.senders for record in questions])
        sizes = np.concatenate([record.sizes for record in questions])
        if isinstance(read, Dataset):
            assert table is not None
            rows = columns.take(table, positions)
        else:
            rows = read(block, positions)
        return [(Partitioner(askers, grouping.offsets_of(sizes)), rows)]

    def ask(_: int, numbers: np.ndarray) -> Iterator[Routed[np.ndarray]]:
        if len(numbers):
            yield Partitioner.of_sorted(numbers, bounds), numbers.astype(np.int64)

    questions = Exchange(wanted.map(ask), len(bounds) - 1)
    answers = questions.zip(read, answer) if isinstance(read, Dataset) else questions.map(answer)
    return answers.shuffle(lambda _, routed: routed, count)


def top(batches: Dataset[Iterable[T]], best: Callable[[list[T]], T]) -> Dataset[T]:
    """The best rows of all, in partition 0. `best` picks them from a few batches, in their order.
    Each task applies it first, so that few rows are shuffled."""

    def best_of_partition(_: int, own: Iterable[T]) -> T | None:
        kept: list[T] = []
        for batch in own:
            kept = [best([*kept, batch])]
        return kept[0] if kept else None

    return batches.map(best_of_partition).gather().map(lambda _, nominees: best(nominees))
