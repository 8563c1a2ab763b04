"""The iteration loop of an algorithm whose iterations are not all those of one vertex program.

It keeps one count and one limit across stages, reports progress, and hands each iteration's result
to `--keep-iterations`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel.driver import Limits, too_few
from mrgraph.pregel.job import PregelJob
from mrgraph.runtime.session import Session


@dataclass
class Loop:
    session: Session
    limits: Limits
    #: The name of what each iteration measures, as for a vertex program.
    measure: str
    #: Functions that turn a stage's values into the algorithm's result. The last is applied first.
    views: list[Callable[[PageValues], PageValues]] = field(default_factory=list)
    history: list[float] = field(default_factory=list)

    @property
    def done(self) -> int:
        return len(self.history)

    @property
    def left(self) -> int:
        return self.limits.most - self.done

    @property
    def is_fixed(self) -> bool:
        """Whether the user chose the number of iterations."""
        return self.limits.iterations is not None

    @property
    def label(self) -> str:
        """The label for the step of the next iteration."""
        return f"iteration {self.done + 1}"

    def iterate(
        self, job: type[PregelJob], graph: StoredGraph, *args: Any, **keywords: Any
    ) -> PageValues:
        """Run a vertex program until it stops, or no iterations are left."""

        def keep(values: PageValues) -> None:
            self._keep(values, self.done + (values.iterations or 0), values.history)

        limits = Limits(None, self.left, keep if self.limits.on_iteration else None)
        result = job.iterate(self.session, graph, limits, *args, **keywords)
        self.history += result.history
        return result

    def count(self, values: PageValues, measured: float = 0, runs_to_limit: bool = False) -> None:
        """Record an iteration that was a job of its own. `runs_to_limit` says that all those that
        are left will run, so that the time left can be told."""
        self.history.append(measured)
        left = self.left if runs_to_limit else None
        self.session.monitor.iterated(self.done, self.measure, measured, left)
        if self.limits.on_iteration:
            journal = self.session.journal
            # A resumed run comes here again, when later iterations have deleted these values.
            if not journal.get(key := journal.next_key("kept iteration")):
                with journal.suspended():
                    self._keep(values, self.done)
                journal.put(key, True)

    def result(self, values: PageValues, converged: bool) -> PageValues:
        """The result after the iterations so far."""
        return replace(
            self._viewed(values),
            converged=converged or self.is_fixed,
            iterations=self.done,
            measure=self.measure,
            history=list(self.history),
        )

    def exact_result(self, values: PageValues, is_final: bool) -> PageValues:
        """As `result`, for an algorithm that is wrong until it is final, and then stays as it is.
        A fixed number of iterations counts as done even if fewer were needed."""
        if not self.is_fixed:
            return self.result(values, is_final)
        if not is_final:
            self.session.monitor.warn(too_few(self.done))
        while self.left and self.limits.on_iteration:
            self.count(values)
        return replace(self.result(values, is_final), iterations=self.limits.most)

    def _viewed(self, values: PageValues) -> PageValues:
        for view in reversed(self.views):
            values = view(values)
        return values

    def _keep(self, values: PageValues, iteration: int, running: Sequence[float] = ()) -> None:
        """`running` is the history of a stage that has not ended, so is not yet in `history`."""
        assert self.limits.on_iteration
        values, history = self._viewed(values), [*self.history, *running]
        self.limits.on_iteration(
            replace(values, iterations=iteration, measure=self.measure, history=history)
        )
