"""The MRJob whose records are blocks of pages."""

from __future__ import annotations

import contextlib
import contextvars
import itertools
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import IO, Any

from mrjob.protocol import BytesProtocol

from mrgraph import entry_points, terms
from mrgraph.arrays import kernel_store, resident
from mrgraph.errors import UsageError
from mrgraph.runtime import deferred_input, failures, plans, records, task_reporting, task_summaries
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.mrjob_private import QuickStartJob
from mrgraph.runtime.read_ahead import Paths, ReadAhead
from mrgraph.runtime.records import Line, Record
from mrgraph.runtime.shuffle import groups, inbox
from mrgraph.runtime.shuffle.outbox import Outbox
from mrgraph.storage import files, packets

COUNTER_GROUP = "mrgraph"
SHUFFLE_COUNTER = "bytes received by reducers"
_HEARTBEAT_SECONDS = 30

#: The shuffle buffers up to 1 / this of a call's memory, on each side.
_HELD_SHARE = 16
#: How many calls a thread may run ahead of the oldest, which may be busy spilling for dozens.
_AHEAD = 64
#: With this many calls for each thread, little is lost by timing the first on its own.
_MANY_CALLS = 16
_SHORT_SECONDS = 0.004

Work = Callable[[], Iterator[Line]]
#: Some work, and the large files that it will read.
WorkAndFiles = tuple[Work, Paths]
Send = Callable[[records.Pairs, str], Iterator[Line]]


class BlockJob(QuickStartJob):
    """An MRJob over `Record`s. Subclasses define `steps()` with mrjob's `MRStep`, as usual.

    A mapper takes `(key, record)`, a reducer `(key, records)`, and both yield `(key, dict)` or
    `(key, Record)`, or return None. A key is a block's number or a word; a `Broadcast` or a
    `Partitioner` stands for many. `mapper_final` works; combiners and the other hooks do not.

    The keywords given to `Session.run` become attributes of the job, on the driver and in tasks.
    Calls for different keys may run at once, on threads, and any call may be repeated.
    """

    #: What the journal calls this job. Change it when stored runs of the job no longer fit it.
    NAME = "job"
    #: Whether mappers need nothing of the step before but their input. Spark then need not wait.
    PIPELINED = False

    INPUT_PROTOCOL = INTERNAL_PROTOCOL = OUTPUT_PROTOCOL = BytesProtocol
    _stdout: IO[bytes] | None

    def __init__(self, args: list[str] | None = None) -> None:
        if not args or plans.FLAG not in args:
            job = type(self)
            raise UsageError(
                f"{job.__name__} does not run alone, as it works on blocks that other jobs store. "
                + entry_points.advice(job.__module__)
            )
        self._plan = plans.load(plans.path_in(args))
        self.budget = self._plan.budget
        for name, value in self._plan.parameters.items():
            setattr(self, name, value)
        self._summaries = task_summaries.Summaries()
        super().__init__(args)
        self._stderr = getattr(sys.stderr, "buffer", None)  # Streaming reads counters there

    @property
    def folder(self) -> str:
        """This job's own scratch folder."""
        return files.join(self._plan.root, self._plan.name)

    @property
    def in_last_step(self) -> bool:
        return self.options.step_num == len(self.steps()) - 1

    def save(self, name: str, block: int, value: Any) -> str:
        """Store a packet as `name/block` in the job's folder, for tasks of later steps or jobs."""
        path = block_path(files.join(self.folder, name), block)
        packets.save(path, value, self._plan.seals)
        if self._plan.seals:
            files.begin_sync(path)
        return path

    def add_summary(self, name: str, block: int, value: Any) -> None:
        """Leave a small JSON value for the driver, which finds it in `Finished.summaries[name]`.

        Task summaries replace counters, which hold only integers and can go missing on a cluster.
        """
        self._summaries.add(name, block, value)

    def will_read(self, key: int, records: list[Record], reduces: bool) -> Iterable[str]:
        """The large files that a call will read whole, so that they can be fetched early. Records
        that came by `Partitioner` are left out."""
        return ()

    def task_done(self) -> None:
        """Let go of what the task's calls shared. Inline, a job outlives its task."""

    def configure_driver_args(self) -> None:
        self.add_passthru_arg(plans.FLAG)

    def mr_job_script(self) -> str:
        return plans.LAUNCHER

    def pick_protocols(self, step_num: int, step_type: str) -> tuple[Callable, Callable]:
        protocol = BytesProtocol()
        return protocol.read, protocol.write

    def execute(self) -> None:
        if self._plan.apart and self._stdout is None:
            # Standard output is the task's records, so nothing else may write there.
            self._stdout = os.fdopen(os.dup(1), "wb")
            os.dup2(2, 1)
        super().execute()
        self.stdout.flush()

    def map_pairs(self, pairs: Iterable[Line], step_num: int = 0) -> Iterator[Line]:
        step = self.steps()[step_num]
        if step_num and not step.has_explicit_mapper:
            yield from pairs
            return
        send, flush = self._outlet(step_num, ends_step=not step.has_explicit_reducer)

        def call(key: bytes, text: bytes) -> Iterator[Line]:
            record = records.read(text, self._plan.root)
            return send(step["mapper"](records.read_key(key), record) or (), record.order)

        def paths(key: bytes, text: bytes) -> Iterable[str]:
            record = records.read(text, self._plan.root)
            return self.will_read(int(key), [record], False) if key.isdigit() else ()

        def work() -> Iterator[WorkAndFiles]:
            for key, text in deferred_input.expanded(pairs):
                if key != task_summaries.KEY:
                    yield partial(call, key, text), partial(paths, key, text)
                elif step_num:  # summaries in the first step's input belong to an earlier job
                    self._summaries.passing.append((key, text))

        def finish() -> Iterator[Line]:
            if step["mapper_final"]:
                yield from send(step["mapper_final"]() or (), "~")
            yield from flush()

        yield from self._run(work(), finish, step_num, reduces=False)

    def reduce_pairs(self, pairs: Iterable[Line], step_num: int = 0) -> Iterator[Line]:
        reducer, root = self.steps()[step_num]["reducer"], self._plan.root
        send, flush = self._outlet(step_num, ends_step=True)
        received, most = 0, self.budget.call // _HELD_SHARE

        def call(key: records.Key, found: list[Record]) -> Iterator[Line]:
            return send(reducer(key, found) or (), records.write_key(key).decode())

        def call_for(key: int, segments: inbox.Inbox) -> Iterator[Line]:
            yield from call(key, segments.records(key))
            segments.forget()

        def paths(key: int, segments: inbox.Inbox) -> Iterable[str]:
            return self.will_read(key, segments.plain(key), True)

        def work() -> Iterator[WorkAndFiles]:
            nonlocal received
            for key, lines in itertools.groupby(pairs, lambda line: line[0]):
                if key == task_summaries.KEY:
                    self._summaries.passing += lines
                    continue
                found, size = inbox.collect((text for _, text in lines), root, most)
                received += size
                if groups.is_line_key(key):
                    segments = inbox.Inbox(found, root, 5 * most)
                    for number in segments.keys:
                        yield partial(call_for, number, segments), partial(paths, number, segments)
                else:
                    yield partial(call, key.decode(), found), tuple

        yield from self._run(work(), flush, step_num, reduces=True)
        self.increment_counter(COUNTER_GROUP, SHUFFLE_COUNTER, received)

    def _outlet(self, step_num: int, ends_step: bool) -> tuple[Send, Work]:
        """How to turn a call's pairs into lines, and how to get the lines that were held back."""
        plan, following = self._plan, self.steps()[step_num + 1 : step_num + 2]
        shuffled = files.join(plan.name, "shuffle")
        if not ends_step or (following and not following[0].has_explicit_mapper):
            writer = records.Writer(plan.root, shuffled, plan.carried)
            outbox = Outbox(writer, plan.groups, self.budget.call // _HELD_SHARE)
            return outbox.lines, outbox.flush
        folder = shuffled if following else files.join(plan.name, "output-values")
        plain = records.Writer(plan.root, folder, forwards=bool(following))

        def send(pairs: records.Pairs, origin: str) -> Iterator[Line]:
            return plain.lines(records.one_by_one(pairs, origin))

        return send, lambda: iter(())

    def _run(
        self, work: Iterator[WorkAndFiles], finish: Work, step_num: int, reduces: bool
    ) -> Iterator[Line]:
        """Do the work with a heartbeat for Hadoop, and store any failure for the driver."""
        plan = self._plan
        terms.running.set(plan.method)
        resident.make_room(self.budget.task)
        kernel_store.shared = plan.kernels
        tally = task_reporting.CallCounter(files.join(self.folder, "progress"), step_num, reduces)
        done = (lambda: None) if files.is_object(plan.root) else tally.count
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(self.task_done)
                if plan.carried:
                    alive = partial(self.set_status, "working")
                    stack.enter_context(task_reporting.every(_HEARTBEAT_SECONDS, alive))
                if plan.apart:
                    stack.enter_context(
                        task_reporting.captured_output(
                            partial(self.add_summary, task_summaries.CAPTURED, 0)
                        )
                    )
                yield from _in_order(work, self.budget, done)
                yield from finish()
            writer = records.Writer(plan.root, files.join(plan.name, "shuffle"))
            yield from self._summaries.lines(writer, f"{step_num:04d}.{reduces:d}")
        except Exception as error:
            failures.leave(error, self.folder)
            raise


def block_path(folder: str, block: int) -> str:
    return files.join(folder, f"{block:06d}")


def _in_order(
    calls: Iterator[WorkAndFiles], budget: Budget, done: Callable[[], None]
) -> Iterator[Line]:
    """The lines of each call. Array code releases the GIL, so threads use the cores."""
    threads = budget.threads
    first = list(itertools.islice(calls, _MANY_CALLS * threads if threads > 1 else 0))
    calls = itertools.chain(first, calls)
    if len(first) < 2:
        for call, _ in calls:
            yield from call()
            done()
        return
    if len(first) == _MANY_CALLS * threads:
        yield from _while_short(calls, done)
    pool, ahead = ThreadPoolExecutor(threads), ReadAhead()
    running: deque[Future[list[Line]]] = deque()
    try:
        for call, paths in calls:
            ahead.expect(paths)
            running.append(pool.submit(contextvars.copy_context().run, _listed, call, ahead))
            if len(running) > _AHEAD * threads:
                yield from running.popleft().result()
                done()
        while running:
            yield from running.popleft().result()
            done()
    finally:
        pool.shutdown(cancel_futures=True)
        ahead.close()
        resident.return_free_memory(beyond=budget.task // 4)


def _while_short(calls: Iterator[WorkAndFiles], done: Callable[[], None]) -> Iterator[Line]:
    """The lines of the calls up to the first long one. Short calls hold the GIL for most of their
    time, so threads only slow them down."""
    for call, _ in calls:
        began = time.monotonic()
        lines = list(call())
        is_long = time.monotonic() - began > _SHORT_SECONDS
        yield from lines
        done()
        if is_long:
            return


def _listed(call: Work, ahead: ReadAhead) -> list[Line]:
    ahead.begin()
    return list(call())
