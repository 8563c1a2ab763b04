"""The driver of the textbook jobs. It runs a job one step at a time, and feeds each step's output
to the next. After the first step it passes the number of pages as job configuration, and it
repeats the job's iteration until that converges.

Counters hold only integers and can go missing on a cluster. So each reducer ends its part with a
comment that holds its totals, and the driver reads through the parts for those.
"""

from __future__ import annotations

import copy
import json
import logging
import posixpath
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mrjob.job import MRJob
from mrjob.util import to_lines

from mrgraph.textbook import launching
from mrgraph.textbook.steps import Iteration

#: How a line of totals starts. JSON follows.
TOTALS = "# totals "
#: mrjob shows only the loggers below its own.
_log = logging.getLogger("mrjob.driver")


@dataclass
class RunState:
    """How far a run is. It holds all that is needed to go on from there."""

    #: The number of the step to run next, and the folder that is its input.
    step: int = 0
    output: str | None = None
    #: What the first step has told: `num`, and perhaps `id_order`.
    settings: dict[str, str] = field(default_factory=dict)
    iterations: int = 0
    #: The latest totals, and the "change" among each iteration's.
    totals: dict[str, Any] = field(default_factory=dict)
    history: list[float] = field(default_factory=list)


class Driver:
    """Runs a `PageLinesJob`. It stands in for mrjob's runner: what it lacks, such as `cat_output`,
    `get_output_dir` and `fs`, is that of the runner of the latest step."""

    def __init__(self, job: MRJob) -> None:
        self.job, self.progress = job, RunState()
        #: False if the run stopped at `--max-iterations`, or could never converge.
        self.converged = True
        self._runners: list[Any] = []
        self._counters: list[dict[str, Any]] = []

    def run(self) -> None:
        steps, progress = self.job.steps(), self.progress
        while progress.step < len(steps):
            number = progress.step
            progress.output = self.run_step(number)
            totals = self._read_totals() if self.job.reports_totals(number) else None
            if isinstance(steps[number], Iteration):
                self._record_iteration(totals)
            elif totals is not None:
                self._record_pages(totals)
            progress.step = self.step_after(number)
            self.step_finished(number)
        self._check_convergence()

    def _record_pages(self, totals: Counter[str]) -> None:
        given, counted = (self.job.options.jobconf or {}).get("num"), str(totals["pages"])
        if given not in (None, counted):
            raise ValueError(f"num is {given}, but there are {counted} pages")
        self.progress.settings["num"] = counted
        if totals["text ids"]:
            self.progress.settings["id_order"] = "text"

    def _record_iteration(self, totals: Counter[str] | None) -> None:
        self.progress.iterations += 1
        if totals is not None:
            self.progress.totals = dict(totals)
            self.progress.history.append(totals["change"])

    def step_after(self, number: int) -> int:
        """The step to run next. That is the same one again if an iteration has to go on."""
        job = self.job
        if not isinstance(job.steps()[number], Iteration):
            return number + 1
        if job.fixed_iterations() is None:
            at_cap = self.progress.iterations >= job.options.max_iterations
            is_stuck = job.why_stuck(Counter(self.progress.totals))
            return number + 1 if self._has_converged() or at_cap or is_stuck else number
        skipped = job.fixed_iterations() - self.progress.iterations
        return number + 1 + (skipped if job.STOPS_EARLY and self._has_converged() else 0)

    def _has_converged(self) -> bool:
        return bool(self.progress.history) and self.job.has_converged(Counter(self.progress.totals))

    def _check_convergence(self) -> None:
        job, count = self.job, self.progress.iterations
        if self._has_converged():
            return
        if job.fixed_iterations() is None:
            self.converged = False
            self.not_converged(job.why_stuck(Counter(self.progress.totals)))
        elif job.MUST_CONVERGE:
            self.warn(f"--iterations {count} may be too few: values had not stopped changing")

    def _read_totals(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        marker, has_lines, has_totals = TOTALS.encode(), False, False
        for line in self.output_lines():
            has_lines = True
            if line.startswith(marker):
                totals.update(json.loads(line[len(marker) :]))
                has_totals = True
        if has_lines and not has_totals:
            raise ValueError(
                f"the driver cannot read {self.progress.output}; "
                "give -D mapreduce.output.fileoutputformat.compress=false"
            )
        return totals

    # mrgraph's commands replace these, to run steps in their own session.

    def run_step(self, number: int) -> str:
        """Run one step on the latest output, and return the folder of its own."""
        job = type(self.job)([f"--only-step={number}", *self.job.argv])
        job.sandbox(self.job.stdin, self.job.stdout, self.job.stderr)
        options = job.options = copy.copy(self.job.options)
        options.only_step = number
        launching.pass_settings(job, self.progress.settings)
        if self.progress.output:
            options.args = [self.progress.output]
        if number < len(self.job.steps()) - 1:
            kept, name = options.step_output_dir, f"{len(self._counters):04d}"
            options.output_dir = posixpath.join(kept, name) if kept else None
        _log.info("Step %d of the job's %d:", number + 1, len(self.job.steps()))
        self._runners.append(runner := job.make_runner())
        runner.run()
        self._counters += runner.counters()
        return runner.get_output_dir()

    def output_lines(self) -> Iterable[bytes]:
        assert self.progress.output
        return to_lines(self.fs.cat(posixpath.join(self.progress.output, "part-*")))

    def step_finished(self, number: int) -> None:
        """Log the step, and delete the files of the one before."""
        if isinstance(self.job.steps()[number], Iteration):
            _log.info("Iteration %d is done: %s", self.progress.iterations, self.progress.totals)
        while len(self._runners) > 1:
            self._runners.pop(0).cleanup()

    def warn(self, message: str) -> None:
        self.job.warn(message)

    def not_converged(self, why: str | None) -> None:
        count, advice = self.progress.iterations, why or "raise --max-iterations"
        self.warn(f"not converged after {count} iterations, so the result is not final; {advice}")

    # The interface of mrjob's runners.

    def counters(self) -> list[dict[str, Any]]:
        return self._counters

    def cleanup(self, mode: list[str] | None = None) -> None:
        for runner in self._runners:
            runner.cleanup(mode)

    def __enter__(self) -> Driver:
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if not self._runners:  # one that is never run, for `fs` and the like
            self._runners.append(MRJob.make_runner(self.job))
        return getattr(self._runners[-1], name)
