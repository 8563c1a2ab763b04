"""Runs a textbook job in a session, on a graph that is loaded already.

The graph is written as page lines, the job's own driver runs its steps on those, and the last
output is read back into blocks. So `--textbook` takes every input, and gives every output, that
the tuned command does.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np

from mrgraph import dataflow
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import named_pages
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.write import result_writer
from mrgraph.dataflow import Dataset, by_range
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from mrgraph.textbook.driver import Driver, RunState
from mrgraph.textbook.job import PageLinesJob
from mrgraph.textbook.steps import Iteration

#: A mapper turns this many lines at a time into arrays.
_LINES_AT_A_TIME = 1 << 16

ValuesOrRows = TypeVar("ValuesOrRows", PageValues, Rows)


def run(
    session: Session,
    job_class: type[PageLinesJob],
    args: list[str],
    shape: ValuesOrRows,
    limits: Limits | None = None,
    start: PageValues | None = None,
    jobconf: dict[str, str] | None = None,
) -> ValuesOrRows:
    """Run the job on `shape.graph`, and return `shape` with the result's values. `start` has the
    input's values, and `limits` are for a job that takes `--iterations`."""
    graph = shape.graph
    if not graph.pages:
        return replace(shape, iterations=0 if limits else None)
    # A resumed run must find the folder again. Other sessions may run several such jobs.
    name = "textbook-start" if session.journal.path else f"textbook-{files.unique_name()}"
    first = files.join(session.scratch, name)
    start = start or PageValues(graph=graph, names=(), read=no_columns)
    result_writer.write(session, start, result_writer.Output(files.join(first, "output"), "lines"))

    if limits and limits.iterations is not None:
        args = [*args, f"--iterations={limits.iterations}"]
    elif limits:
        args = [*args, f"--max-iterations={limits.max_iterations}"]
    settings = {"num": str(graph.pages), **(jobconf or {})}
    if graph.order == "text":  # as `--id-type text` can make it, even where all look like integers
        settings["id_order"] = "text"

    job = job_class(args)

    def keep(folder: str, iterations: int) -> None:
        assert limits and limits.on_iteration and isinstance(shape, PageValues)
        limits.on_iteration(replace(_read(session, job, folder, shape), iterations=iterations))

    keeps = keep if limits and limits.on_iteration else None
    driver = SessionDriver(session, job, first, settings, len(graph.page_blocks), keeps)
    driver.run()
    progress = driver.progress
    assert progress.output
    result = _read(session, job, progress.output, shape)
    if not limits:
        return result
    return replace(
        result,
        converged=driver.converged,
        iterations=progress.iterations,
        measure="change",
        history=progress.history,
    )


def no_columns(block: int) -> Columns:
    return {}


class SessionDriver(Driver):
    """Runs each step on the session's runner, and records it in the journal. An output is a job's
    folder in the scratch space, whose parts are in `output`."""

    def __init__(
        self,
        session: Session,
        job: PageLinesJob,
        first: str,
        settings: dict[str, str],
        reducers: int,
        keep: Callable[[str, int], None] | None,
    ) -> None:
        """After each iteration, `keep` gets the folder of its result and its number."""
        super().__init__(job)
        self.session, self.reducers, self.keep = session, reducers, keep
        self._key = session.journal.next_key("textbook")
        self.progress = RunState(output=first, settings=settings)
        recorded = session.journal.get(self._key)
        if isinstance(recorded, dict):
            self.progress = RunState(**recorded)
        elif recorded:
            self._resume_version_2(*recorded)
        self._input = self.progress.output

    def _resume_version_2(self, folder: str, iterations: int, history: list[float]) -> None:
        """Go on from the entry that a journal of version 2 has for `pagerank --textbook`."""
        progress = self.progress
        progress.output, progress.iterations, progress.history = folder, iterations, history
        progress.totals = {"change": history[-1]} if history else {}
        last = 0 if self.job.fixed_iterations() is None else iterations - 1
        progress.step = self.step_after(last)

    def run_step(self, number: int) -> str:
        folder = files.join(self.session.scratch, f"job-{files.unique_name()}")
        step = self.job.steps()[number]
        if isinstance(step, Iteration):
            label = f"iteration {self.progress.iterations + 1}"
        else:
            label = (step["reducer"] or step["mapper"]).__name__.replace("_", " ")
        assert self.progress.output
        self.session.execute(
            type(self.job),
            [f"--only-step={number}", *self.job.argv],
            [files.join(self.progress.output, "output")],
            folder,
            label,
            self.progress.settings,
            self.reducers,
        )
        return folder

    def output_lines(self) -> Iterator[bytes]:
        assert self.progress.output
        for entry in files.visible(files.join(self.progress.output, "output")):
            with files.open_file(entry.path) as lines:
                yield from lines

    def step_finished(self, number: int) -> None:
        progress = self.progress
        if isinstance(self.job.steps()[number], Iteration):
            if len(progress.history) == progress.iterations:
                change = progress.history[-1]
                self.session.monitor.iterated(progress.iterations, "change", change, None)
            if self.keep:
                with self.session.journal.suspended():
                    self._keep_iteration(self.keep)
        self.session.journal.put(self._key, asdict(progress))
        assert self._input
        self.session.discard(self._input)
        self._input = progress.output

    def _keep_iteration(self, keep: Callable[[str, int], None]) -> None:
        """Pass this iteration's result to `keep`, after the job's final step if it has one."""
        steps, progress = self.job.steps(), self.progress
        assert progress.output
        if isinstance(steps[-1], Iteration):
            keep(progress.output, progress.iterations)
        else:
            folder = self.run_step(len(steps) - 1)
            keep(folder, progress.iterations)
            self.session.discard(folder)

    def warn(self, message: str) -> None:
        self.session.monitor.warn(message)

    def not_converged(self, why: str | None) -> None:
        """Warn only of the reason: the command reports the rest, once it has written the result."""
        if why:
            self.warn(why)


def _read(session: Session, job: PageLinesJob, folder: str, shape: ValuesOrRows) -> ValuesOrRows:
    """`shape`, with the values that the job left in `folder`."""
    graph, protocol = shape.graph, job.output_protocol()
    paths = [entry.path for entry in files.visible(files.join(folder, "output"))]
    names = shape.names if isinstance(shape, Rows) else ("page", *shape.names)

    def cells(key: Any, value: Any) -> tuple[Any, ...]:
        if isinstance(shape, PageValues):
            return key, value.value
        return (*key, *value) if isinstance(value, tuple) else (*key, value)

    def read_part(part: int) -> Iterator[Columns]:
        with files.open_file(paths[part]) as lines:
            rows = (cells(*pair) for pair in map(protocol.read, lines) if pair[1] is not None)
            while batch := list(itertools.islice(rows, _LINES_AT_A_TIME)):
                by_name = zip(names, zip(*batch, strict=True), strict=True)
                yield {name: _column(shape, name, values) for name, values in by_name}

    def in_order(_: int, rows: Columns) -> Columns:
        return columns.take(rows, np.lexsort([rows[name] for name in reversed(names[:2])]))

    blocks = by_range(Dataset.of(range(len(paths)), read_part), names[0], graph.bounds)
    saved = dataflow.run(session, "read the job's output", blocks.map(in_order).save())
    if isinstance(shape, Rows):
        return replace(shape, parts=saved.partitions, read=saved.rows)
    return replace(shape, read=saved)


def _column(shape: PageValues | Rows, name: str, cells: tuple[Any, ...]) -> columns.Column:
    kind = shape.types.get(name, "float64")
    if kind == "list":
        offsets = grouping.offsets_of(np.array([len(pages) for pages in cells]))
        return columns.Lists(offsets, _numbers(shape.graph, itertools.chain(*cells)))
    if name == "page" or name in shape.page_valued:
        return _numbers(shape.graph, cells)
    return np.array(cells, kind)


def _numbers(graph: StoredGraph, pages: Any) -> np.ndarray:
    return np.array(named_pages.numbers(graph, pages, "the job's output"), np.int64)
