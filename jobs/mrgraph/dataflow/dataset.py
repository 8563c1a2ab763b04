"""A dataset: a recipe for one value in each of some numbered partitions, much like a Spark RDD.

A value is usually a dict of columns for one block. Functions get the partition's number and its
value. They run in tasks, so they may capture anything that can be pickled, but not the session.
They may be called twice and on several threads, and must not change their arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from mrgraph.arrays import columns
from mrgraph.runtime.job import block_path
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session
from mrgraph.storage import packets

T = TypeVar("T")
U = TypeVar("U")
V = TypeVar("V")
Value = TypeVar("Value", covariant=True)

#: What to send, and where: rows that a `Partitioner` divides among partitions, or a whole value
#: for one partition or for a `Broadcast` to several.
Routed = tuple[Partitioner | Broadcast | int, T]
#: Gives another dataset's value in the partition that is being computed, or None if it has none.
Evaluate = Callable[["Dataset[Any]"], Any]


class Dataset(Generic[Value]):
    """Nothing is computed until a `Sink` of it is run. A function that returns None leaves its
    partition out."""

    def __init__(
        self, compute: Callable[[int, Evaluate], Value | None], *parents: Dataset[Any]
    ) -> None:
        self.compute, self.parents = compute, parents
        #: How many shuffles lie between the stored data and this dataset.
        self.depth: int = max((parent.depth for parent in parents), default=0)

    @staticmethod
    def of(partitions: Iterable[int], read: Callable[[int], T | None]) -> Dataset[T]:
        """The values that `read` gives for these partitions, usually from stored files."""
        return Input(frozenset(partitions), read)

    def map(self, function: Callable[[int, Value], U | None]) -> Dataset[U]:
        """The function's result for each partition. It runs in the same task as what precedes."""

        def compute(partition: int, evaluate: Evaluate) -> U | None:
            value = evaluate(self)
            return None if value is None else function(partition, value)

        return Dataset(compute, self)

    def zip(
        self, other: Dataset[U], function: Callable[[int, Value, U | None], V | None]
    ) -> Dataset[V]:
        """As `map`, also given the same partition of `other`, or None where that has none."""

        def compute(partition: int, evaluate: Evaluate) -> V | None:
            value = evaluate(self)
            return None if value is None else function(partition, value, evaluate(other))

        return Dataset(compute, self, other)

    def exchange(
        self, route: Callable[[int, Value], Iterable[Routed[T]]], count: int
    ) -> Dataset[list[T]]:
        """A shuffle: `route` sends values to partitions below `count`. Each partition that gets
        any has them in the order of their senders, so sums of floats repeat exactly."""
        received = Exchange(self.map(route), count)
        return received.map(lambda _, records: [record["value"] for record in records])

    def shuffle(
        self, route: Callable[[int, Value], Iterable[Routed[columns.C]]], count: int
    ) -> Dataset[columns.C]:
        """As `exchange`, for rows: those that a partition gets are concatenated."""
        return self.exchange(route, count).map(lambda _, parts: columns.concat(parts))

    def gather(self) -> Dataset[list[Value]]:
        """The values of all partitions, in their order, in partition 0."""
        return self.exchange(lambda _, value: [(0, value)], 1)

    def broadcast(self, partitions: Sequence[int]) -> Dataset[Value]:
        """The value of a dataset that has one partition, in each of these ascending ones."""
        count = max(partitions, default=0) + 1
        sent = self.exchange(lambda _, value: [(Broadcast(partitions), value)], count)
        return sent.map(lambda _, values: values[0])

    def summarize(self, function: Callable[[int, Value], U | None]) -> Sink[dict[int, U]]:
        """A small value from each partition, for the driver. It travels as JSON, so it is a
        number, a string, a list or a TypedDict of those."""
        return Sink(
            self,
            lambda _, partition, value: function(partition, value),
            lambda _, summaries: summaries,
            writes_files=False,
        )

    def write(
        self, function: Callable[[str, int, Value], U | None]
    ) -> Sink[tuple[str, dict[int, U]]]:
        """As `summarize`, for a function that first gets a scratch folder to write its own files
        in. The driver gets that folder too."""
        return Sink(self, function, lambda folder, summaries: (folder, summaries))

    def save(self, kind: Callable[..., Value] | None = None) -> Sink[Saved[Value]]:
        """Each partition in a scratch file. `kind` is the values' dataclass, if they have one."""

        def write(folder: str, partition: int, value: Any) -> bool:
            packets.save(block_path(folder, partition), vars(value) if kind else value)
            return True

        return Sink(self, write, lambda folder, saved: Saved(folder, list(saved), kind))


class Input(Dataset[T]):
    """A dataset that tasks read, in whichever step needs it."""

    def __init__(self, partitions: frozenset[int], read: Callable[[int], T | None]) -> None:
        super().__init__(lambda partition, _: read(partition) if partition in partitions else None)
        self.partitions = partitions


class SideInput(Input[T]):
    """The same value in all these partitions. A task reads it once, and its threads share it."""

    def __init__(self, partitions: frozenset[int], read: Callable[[], T]) -> None:
        super().__init__(partitions, lambda _: read())


class Exchange(Dataset[list[Record]]):
    """The records that reach each partition through a shuffle. The job supplies them."""

    def __init__(self, sent: Dataset[Iterable[Routed[Any]]], count: int) -> None:
        super().__init__(lambda *_: None)
        self.sent, self.count, self.depth = sent, count, sent.depth + 1


@dataclass(frozen=True)
class Sink(Generic[T]):
    """One output of a job, which gives the driver a `T`."""

    dataset: Dataset[Any]
    #: Runs in a task, given a scratch folder, a partition and its value. Returns a summary of it
    #: as for `Dataset.summarize`, or None.
    write: Callable[[str, int, Any], Any]
    #: Runs on the driver, given that folder and the summaries by ascending partition.
    result: Callable[[str, dict[int, Any]], T]
    writes_files: bool = True


@dataclass(frozen=True)
class Saved(Generic[T]):
    """A dataset in scratch files. Called with a partition, in any task, it reads that one."""

    folder: str
    partitions: Sequence[int] = ()
    kind: Callable[..., T] | None = None

    def __call__(self, partition: int) -> T:
        stored = packets.load(block_path(self.folder, partition))
        return self.kind(**stored) if self.kind else stored

    def rows(self, partition: int) -> Iterator[T]:
        """The same as one batch, for `Rows.read`."""
        yield self(partition)

    def dataset(self) -> Dataset[T]:
        return Dataset.of(self.partitions, self)

    def release(self, session: Session) -> None:
        """Delete the files, with all else that the same job saved."""
        session.discard(self.folder.rpartition("/")[0])
