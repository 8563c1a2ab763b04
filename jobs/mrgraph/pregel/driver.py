"""The driver: chains iteration jobs until the program converges, holding only blocks' states."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mrgraph.arrays.columns import Columns
from mrgraph.blocks import rates
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import ColumnNotSentError, UsageError
from mrgraph.pregel import probing
from mrgraph.pregel.iteration import IterationJob
from mrgraph.pregel.mirroring import Traffic
from mrgraph.pregel.program import VertexProgram, combine_totals
from mrgraph.pregel.sparse_product import SpMV
from mrgraph.pregel.state import Block, SavedState, State
from mrgraph.pregel.totals import Totals
from mrgraph.pregel.views import as_column
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import files
from mrgraph.terms import flag

MAX_ITERATIONS = 1000
#: On one machine, a job that processes this many links has long repaid the cost of starting.
_BATCH_LINKS = 100_000_000


@dataclass(frozen=True)
class Limits:
    """Exactly `iterations`; or, if that is None, until converged but at most `max_iterations`."""

    iterations: int | None = None
    max_iterations: int = MAX_ITERATIONS
    #: Called with the result after each iteration.
    on_iteration: Callable[[PageValues], None] | None = None

    def __post_init__(self) -> None:
        if self.iterations is not None and self.iterations < 0:
            raise UsageError(f"{flag('--iterations')} cannot be negative: {self.iterations}")
        if self.max_iterations < 1:
            raise UsageError(
                f"{flag('--max-iterations')} must be at least 1, not {self.max_iterations}"
            )

    @property
    def most(self) -> int:
        return self.max_iterations if self.iterations is None else self.iterations


@dataclass(frozen=True)
class ProgramValues:
    """The `read` of a program's result."""

    graph: StoredGraph
    program: VertexProgram
    states: list[State]
    totals: Totals

    def __call__(self, block: int) -> Columns:
        pages = Block.read(self.graph, self.states[block]).pages
        pages.totals = self.totals
        result = as_column(self.program.result(pages), len(pages), "result")
        if isinstance(result, Mapping):
            return {name: result[name] for name in self.program.columns or result}
        return {next(iter(self.program.columns or ()), "value"): result}

    def release(self, session: Session) -> None:
        """Delete the values. The result cannot be read afterwards."""
        if self.states:
            session.discard(self.states[0].values.rpartition("/")[0])


@dataclass
class _JournalEntry:
    """A checkpoint: what the journal keeps after each batch, for the run to resume from."""

    values_folder: str
    #: As `Traffic.reads`.
    reads: list[Sequence[str]]
    #: The job whose output is the next job's input.
    folder: str | None = None
    states: list[SavedState] = field(default_factory=list)
    history: list[float] = field(default_factory=list)

    @property
    def tiles_folder(self) -> str:
        return self.values_folder + "-tiles"

    @property
    def iteration(self) -> int:
        return self.states[0]["iteration"] if self.states else 0


def iterate(
    session: Session,
    graph: StoredGraph,
    program: VertexProgram,
    limits: Limits | None = None,
    job_class: type[IterationJob] = IterationJob,
) -> PageValues:
    """Run a vertex program. The result's `facts` are the last iteration's totals.

    Reaching `max_iterations` is no error here: the result says that it has not `converged`.
    """
    limits = limits or Limits()
    if not graph.pages:
        return _result(graph, program, _JournalEntry("", []))
    key = session.journal.next_key(job_class.NAME)
    if recorded := session.journal.get(key):
        progress = _JournalEntry(**recorded)
    else:
        folder = files.join(session.scratch, f"values-{files.unique_name()}")
        progress = _JournalEntry(folder, list(probing.traffic_of(program, graph).reads))

    while not progress.states or _goes_on(program, progress, limits):
        obsolete = [progress.folder] if progress.folder else []
        finished = _run_batch(session, graph, program, limits, job_class, progress)
        progress.folder, progress.states = finished.folder, finished.summaries["states"]
        progress.history += finished.summaries.get("history", [])
        if progress.iteration > len(progress.history):
            progress.history.append(combine_totals(program, progress.states)[program.measure])
        if progress.iteration:
            left = _iterations_left(program, progress, limits)
            session.monitor.iterated(
                progress.iteration, program.measure, progress.history[-1], left
            )
            if limits.on_iteration:
                with session.journal.suspended():
                    limits.on_iteration(_result(graph, program, progress))
        session.journal.put(key, vars(progress))
        live = {state["values"] for state in progress.states}
        live.update(path for state in progress.states for path in state.get("earlier", ()))
        live.update(finished.summaries.get("kept", []))
        stored = {entry.path for entry in files.entries(progress.values_folder)}
        session.discard(*obsolete, *sorted(stored - live))

    assert progress.folder
    session.discard(progress.folder, progress.tiles_folder)
    result = _result(graph, program, progress)
    if limits.iterations is None or result.converged:
        return result
    if program.must_converge:
        session.monitor.warn(too_few(limits.iterations))
    return replace(result, converged=True)


def too_few(iterations: int) -> str:
    """The warning for a fixed number of iterations that ends before the result is right."""
    subject = "1 iteration was" if iterations == 1 else f"{iterations} iterations were"
    return f"{subject} too few: the result is not final"


def _goes_on(program: VertexProgram, progress: _JournalEntry, limits: Limits) -> bool:
    if progress.iteration >= limits.most:
        return False
    return limits.iterations is not None or not _converged(program, progress)


def _converged(program: VertexProgram, progress: _JournalEntry) -> bool:
    return progress.iteration > 0 and bool(
        program.converged(combine_totals(program, progress.states))
    )


def _run_batch(
    session: Session,
    graph: StoredGraph,
    program: VertexProgram,
    limits: Limits,
    job_class: type[IterationJob],
    progress: _JournalEntry,
) -> Finished:
    batch = min(
        _batch_size(session, graph, program, progress, limits), limits.most - progress.iteration
    )
    of_all = "" if limits.iterations is None else f" of {limits.iterations}"
    refresh = False
    while True:
        traffic = Traffic.of(program).reading(*progress.reads)
        halves = [""] if traffic.one_step(graph) else [", values", ", messages"]
        numbers = range(progress.iteration + 1, progress.iteration + batch + 1)
        labels = [f"iteration {number}{of_all}{half}" for number in numbers for half in halves]
        try:
            return session.launch(
                job_class,
                [Finished(progress.folder, {})] if progress.folder else graph.page_blocks,
                labels or "initial values",
                jobconf={**program.jobconf(), "num": graph.pages},
                reducers=max(len(graph.page_blocks), len(graph.link_counts)),
                seconds=rates.of_a_pass(graph) if job_class.IS_LIGHT else None,
                graph=graph,
                program=program,
                traffic=traffic,
                before=progress.iteration,
                batch=batch,
                limit=limits.most,
                until_converged=limits.iterations is None,
                refresh=refresh,
                values_folder=progress.values_folder,
                spmv=SpMV.plan(session, graph, limits.most, progress.tiles_folder),
            )
        except ColumnNotSentError as missing:
            if missing.args in traffic.reads:
                raise
            progress.reads.append(missing.args)
            refresh = True


def _batch_size(
    session: Session,
    graph: StoredGraph,
    program: VertexProgram,
    progress: _JournalEntry,
    limits: Limits,
) -> int:
    """The next job's iterations. They are fixed at its start, and wasted after convergence."""
    runner = session.runner
    if limits.on_iteration:
        return 1
    if session.options.batch:
        return session.options.batch
    most = runner.batch_for(max(len(graph.page_blocks), len(graph.link_counts)))
    if not runner.carries:  # a job's messages lie on disk until it ends
        most = min(most, max(_BATCH_LINKS // max(graph.links, 1), 1))
    if limits.iterations is not None:
        return most
    if runner.blind_batch == 1:
        return 1
    left = _iterations_left(program, progress, limits)
    return min(runner.blind_batch if left is None else max(left, 1), most)


def _iterations_left(program: VertexProgram, progress: _JournalEntry, limits: Limits) -> int | None:
    """The iterations left: exact if their number is fixed, else estimated from the measure."""
    if limits.iterations is not None:
        return limits.iterations - progress.iteration
    if len(progress.history) < 2 or not program.tolerance or program.measure == "active":
        return None
    earlier, last = progress.history[-2:]
    if not 0 < last < earlier < math.inf:
        return None
    needed = math.ceil(math.log(program.tolerance / last) / math.log(last / earlier))
    return min(max(needed, 0), limits.most - progress.iteration)


def _result(graph: StoredGraph, program: VertexProgram, progress: _JournalEntry) -> PageValues:
    totals = combine_totals(program, progress.states) if progress.states else Totals()
    read = ProgramValues(graph, program, [State(**state) for state in progress.states], totals)
    return PageValues(
        graph=graph,
        names=tuple(program.columns or (read(0) if progress.states else ["value"])),
        read=read,
        page_valued=tuple(program.page_valued),
        facts=dict(totals),
        converged=not progress.states or _converged(program, progress),
        iterations=progress.iteration,
        measure=program.measure,
        history=list(progress.history),
    )
