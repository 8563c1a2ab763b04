"""An MRJob's steps as Spark's stages, and what one task of a stage does.

A stage runs from one shuffle to the next: a step's reducer, then the next step's mapper. With one
task on both sides there is nothing to shuffle, so a small job is a single stage.

Between stages go `(task, (key, value))`, and `(0, (None, counters))`. The last stage gives its
counters, and the path of each file of output. Spark reports only one attempt of a task, so the
driver can tell which files count.
"""

from __future__ import annotations

import functools
import gc
import itertools
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from mrjob.job import MRJob
from mrjob.protocol import BytesProtocol

from mrgraph.runtime import mrjob_private
from mrgraph.runtime.runners.spark import pair_order
from mrgraph.runtime.runners.spark.pair_order import KeyValue
from mrgraph.runtime.shuffle import groups
from mrgraph.storage import files, hadoop_settings

#: A step's number, and "mapper" or "reducer".
Phase = tuple[int, str]
#: (path, start, stride): every stride-th line of a file, from line `start` on.
Share = tuple[str, int, int]

_CHUNK_BYTES = 1 << 20
_hashed = functools.lru_cache(4096)(groups.hadoop_hash)


@dataclass(frozen=True)
class SparkStage:
    build: Callable[[list[str]], MRJob]
    args: list[str]
    jobconf: dict[str, Any]
    hadoop: dict[str, str]
    #: The folder for attempts' output.
    attempts: str
    #: The number of reducers that keys were made for. With fewer tasks, each takes several in turn.
    reducers: int
    #: How many bytes of pairs a task may hold.
    memory: int
    phases: tuple[Phase, ...] = ()
    is_first: bool = True
    #: How many tasks the next stage has; 0 if there is none.
    width: int = 0
    #: Whether pairs are partitioned by key. If not, the shuffle is only a barrier between stages.
    by_key: bool = True

    def __call__(self, task: int, items: Iterable[Any]) -> Iterator[Any]:
        counters: Counter[tuple[int, str, str]] = Counter()
        hadoop_settings.adopt(self.hadoop)
        jobconf = {name.replace(".", "_"): str(value) for name, value in self.jobconf.items()}
        with mrjob_private.variables(jobconf):
            pairs = _read(items) if self.is_first else _received(items, counters)
            for number, phase in enumerate(self.phases):
                if number or not self.is_first:
                    pairs = pair_order.in_order(pairs, self.memory)
                pairs = self._run(phase, pairs, counters)
            if self.width:
                for pair in pair_order.pieces(pairs, task):
                    yield (_hashed(pair[0]) % self.reducers if self.by_key else task), pair
                yield 0, (None, counters)
            else:
                path = files.join(self.attempts, f"part-{task:05d}.{files.unique_name()}")
                files.write(path, _text(pairs))
                yield path, counters
        _spare_the_collector()

    def _run(
        self, phase: Phase, pairs: Iterable[KeyValue], counters: Counter
    ) -> Iterator[KeyValue]:
        step, kind = phase
        pairs = _begun(pairs)  # so that the phase before has ended
        job = self.build([*self.args, f"--{kind}", f"--step-num={step}"])

        def count(group: str, name: str, amount: int = 1) -> None:
            counters[step, group, name] += amount

        job.increment_counter = count
        work = job.map_pairs if kind == "mapper" else job.reduce_pairs
        if job.INTERNAL_PROTOCOL is BytesProtocol:
            yield from work(pairs, step)
            return
        read, write = job.pick_protocols(step, kind)
        for result in work((read(_line(*pair)) for pair in pairs), step):
            yield _pair(write(*result))


def cut(job: MRJob, blank: SparkStage, tasks: int, reducing: int) -> list[SparkStage]:
    """The stages of a job that starts with `tasks` tasks, and has `reducing` after a shuffle."""
    stages = [blank]
    for number, step in enumerate(job.steps()):
        for kind in ("mapper", "reducer"):
            if kind not in step.description(number):
                continue
            width = reducing if kind == "reducer" else tasks
            # A mapper may read what any task of the step before has saved.
            waits = kind == "reducer" or (number and not getattr(job, "PIPELINED", True))
            if waits and max(tasks, width) > 1:
                stages[-1] = replace(stages[-1], width=width, by_key=kind == "reducer")
                stages.append(replace(blank, is_first=False))
            stages[-1] = replace(stages[-1], phases=(*stages[-1].phases, (number, kind)))
            tasks = width
    return stages


def _read(inputs: Iterable[list[Share]]) -> Iterator[KeyValue]:
    for path, start, stride in itertools.chain.from_iterable(inputs):
        with files.open_file(path) as lines:
            for line in itertools.islice(lines, start, None, stride):
                yield _pair(line.rstrip(b"\r\n"))


def _received(items: Iterable[Any], counters: Counter) -> Iterator[Any]:
    for _, pair in items:
        if pair[0] is None:
            counters.update(pair[1])
        else:
            yield pair


def _begun(pairs: Iterable[KeyValue]) -> Iterator[KeyValue]:
    rest = iter(pairs)
    return itertools.chain(list(itertools.islice(rest, 1)), rest)


def _text(pairs: Iterator[KeyValue]) -> Iterator[bytes]:
    """The pairs as lines, in large chunks, since a call to HDFS for each line would be slow."""
    chunk = bytearray()
    for pair in pairs:
        chunk += _line(*pair) + b"\n"
        if len(chunk) > _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)


def _pair(line: bytes) -> KeyValue:
    key, _, value = line.partition(b"\t")
    return key, value


def _line(key: bytes, value: bytes) -> bytes:
    return b"%s\t%s" % (key, value) if value else key


_frozen_modules = 0


def _spare_the_collector() -> None:
    """Freeze imported modules' objects. pyspark collects garbage after each task, and scanning them
    takes longer than many tasks do."""
    global _frozen_modules
    if len(sys.modules) > _frozen_modules + 20:
        _frozen_modules = len(sys.modules)
        gc.collect()
        gc.freeze()
