"""Running datasets: the one MRJob that computes them, with a step for each level of shuffles.

A stage is the work between two shuffles: first the mappers', then that of each step's reducers.
A dataset is computed in the stage that needs it, and again if a later one needs it too. So
nothing is forwarded, and shuffles that are needed at the same time share a step.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, overload

from mrjob.step import MRStep

from mrgraph.dataflow.dataset import Dataset, Exchange, Input, SideInput, Sink
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
E = TypeVar("E")
#: What progress messages call a job, or each of its steps.
Label = str | Sequence[str]


@overload
def run(session: Session, label: Label, a: Sink[A], /) -> A: ...
@overload
def run(session: Session, label: Label, a: Sink[A], b: Sink[B], /) -> tuple[A, B]: ...
@overload
def run(
    session: Session, label: Label, a: Sink[A], b: Sink[B], c: Sink[C], /
) -> tuple[A, B, C]: ...
@overload
def run(
    session: Session, label: Label, a: Sink[A], b: Sink[B], c: Sink[C], d: Sink[D], /
) -> tuple[A, B, C, D]: ...
@overload
def run(
    session: Session, label: Label, a: Sink[A], b: Sink[B], c: Sink[C], d: Sink[D], e: Sink[E], /
) -> tuple[A, B, C, D, E]: ...
def run(session: Session, label: Label, *sinks: Sink[Any]) -> Any:
    """Compute the sinks in one job, and return what each gives.

    The journal knows the job by its first label, so changing that needs a migration.
    """
    stages = _plan(sinks)
    counts = [exchange.count for stage in stages for exchange in stage.sends]
    counts += [max(stage.inputs) + 1 for stage in stages[1:] if stage.inputs]
    done = session.run(
        MRDataflow,
        sorted(stages[0].inputs),
        label,
        journal_name=label if isinstance(label, str) else label[0],
        reducers=max(counts, default=None),
        stages=stages,
    )
    if not any(sink.writes_files for sink in sinks):
        session.release(done)
    results = [
        sink.result(done.path(str(index)), dict(done.summaries.get(str(index), [])))
        for index, sink in enumerate(sinks)
    ]
    return results[0] if len(results) == 1 else tuple(results)


def collect(session: Session, label: Label, dataset: Dataset[A]) -> list[A]:
    """A dataset of small values, as for `Dataset.summarize`, in the order of its partitions."""
    return list(run(session, label, dataset.summarize(lambda _, value: value)).values())


@dataclass
class Stage:
    #: The partitions that are computed even if no rows reach them.
    inputs: set[int] = field(default_factory=set)
    #: The shuffles to the next stage. A record's kind is the position of its shuffle here.
    sends: list[Exchange] = field(default_factory=list)
    #: The dataset and the `write` of the sinks that end here, by the names of their outputs.
    writes: dict[str, tuple[Dataset[Any], Callable[..., Any]]] = field(default_factory=dict)


def _plan(sinks: Sequence[Sink[Any]]) -> list[Stage]:
    stages = [Stage() for _ in range(max(sink.dataset.depth for sink in sinks) + 1)]

    def require(dataset: Dataset[Any], number: int) -> None:
        if isinstance(dataset, Input):
            stages[number].inputs |= dataset.partitions
        elif isinstance(dataset, Exchange) and dataset not in stages[number - 1].sends:
            stages[number - 1].sends.append(dataset)
            require(dataset.sent, number - 1)
        for parent in dataset.parents:
            require(parent, number)

    for index, sink in enumerate(sinks):
        stages[sink.dataset.depth].writes[str(index)] = sink.dataset, sink.write
        require(sink.dataset, sink.dataset.depth)
    # A reducer runs only for keys that get a record, so one call of the stage before sends those.
    for number in reversed(range(1, len(stages))):
        if stages[number].inputs and not stages[number - 1].inputs:
            stages[number - 1].inputs = {0}
    return stages


class MRDataflow(BlockJob):
    """A key is a partition's number, and one call computes all of a stage's datasets for it."""

    NAME = "dataflow"

    stages: list[Stage]

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__(args)
        self._side_inputs: dict[Dataset[Any], Any] = {}
        self._reading = threading.Lock()

    def task_done(self) -> None:
        self._side_inputs.clear()

    def steps(self) -> list[MRStep]:
        reducers = [partial(self.compute, number) for number in range(1, len(self.stages))]
        if not reducers:
            return [MRStep(mapper=self.start)]
        later = [MRStep(reducer=reducer) for reducer in reducers[1:]]
        return [MRStep(mapper=self.start, reducer=reducers[0]), *later]

    def start(self, partition: int, _: Record) -> Pairs:
        return self.compute(0, partition, [])

    def compute(self, number: int, partition: int, records: list[Record]) -> Pairs:
        stage, received = self.stages[number], defaultdict(list)
        for record in records:
            if record.kind != "input":
                received[self.stages[number - 1].sends[int(record.kind)]].append(record)
        values: dict[Dataset[Any], Any] = dict(received.items())

        def evaluate(dataset: Dataset[Any]) -> Any:
            if isinstance(dataset, SideInput) and partition in dataset.partitions:
                with self._reading:
                    if dataset not in self._side_inputs:
                        self._side_inputs[dataset] = dataset.compute(partition, evaluate)
                    return self._side_inputs[dataset]
            if dataset not in values:
                values[dataset] = dataset.compute(partition, evaluate)
            return values[dataset]

        try:
            for name, (dataset, write) in stage.writes.items():
                if (value := evaluate(dataset)) is not None:
                    summary = write(files.join(self.folder, name), partition, value)
                    if summary is not None:
                        self.add_summary(name, partition, [partition, summary])
            for index, exchange in enumerate(stage.sends):
                for key, value in evaluate(exchange.sent) or ():
                    yield key, Record({"value": value}, str(index), [partition])
        finally:
            values.clear()  # `evaluate` refers to itself, which would keep them until a collection
        for following in self.stages[number + 1 : number + 2]:
            if following.inputs and partition == min(stage.inputs):
                yield Broadcast(sorted(following.inputs)), Record({}, "input")
