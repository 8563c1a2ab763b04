"""The base classes of the textbook jobs: their first step, their protocols and their options."""

from __future__ import annotations

import functools
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import quote, unquote

from mrjob.compat import jobconf_from_env
from mrjob.job import MRJob
from mrjob.protocol import StandardJSONProtocol
from mrjob.step import MRStep

from mrgraph.textbook import launching
from mrgraph.textbook.driver import TOTALS, Driver
from mrgraph.textbook.protocol import Link, PageLine, PageLineProtocol, as_page_line, format_link
from mrgraph.textbook.steps import (
    Iteration,
    MergeStep,
    PageStep,
    Pairs,
    Records,
    by_kind,
    protocols_of,
)

_INTEGER = re.compile("[+-]?[0-9]{1,70}")
#: As for mrgraph's commands.
_NOT_CONVERGED = 3


class PageLinesJob(MRJob):
    """An MRJob that reads page lines. Its steps start with `merge_step()`.

    A subclass may add ordinary steps before and after the job's own, as with any MRJob.
    """

    INPUT_PROTOCOL: type = PageLineProtocol
    INTERNAL_PROTOCOL: type = StandardJSONProtocol
    OUTPUT_PROTOCOL: type = PageLineProtocol
    #: The type of the values that `parse_output` gives.
    RESULT_TYPE: Callable[[str], Any] = str
    #: Whether the result is wrong, and not only approximate, until an iteration changes nothing.
    MUST_CONVERGE = False
    _takes_sources = False

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__(args)
        self.argv = sys.argv[1:] if args is None else args
        #: Sums that reducers keep for the driver.
        self.totals: Counter[str] = Counter()
        self.driver: Driver | None = None
        if self._takes_sources and not self.options.source:  # in a task; see `jobconf`
            self.options.source = json.loads(unquote(jobconf_from_env("source_pages", "[]")))
        # A subclass's `steps` includes those that it adds, so the driver's choice is made outside.
        self.all_steps: Callable[[], list[MRStep]] = self.steps  # type: ignore[has-type]
        if self.options.only_step is not None:
            self.steps = lambda: [self.all_steps()[self.options.only_step]]

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg(
            "--iterations",
            type=int,
            metavar="N",
            help="for a job that iterates: exactly N. By default, until it converges",
        )
        self.add_passthru_arg(
            "--only-step", type=int, metavar="K", help="for the driver: run only step K, from 0"
        )

    def add_source_arg(self, help: str) -> None:
        """Add `--source`. The first step fails if it names no page of the graph."""
        self._takes_sources = True
        self.arg_parser.add_argument("--source", action="append", metavar="P", help=help)

    def jobconf(self) -> dict[str, Any]:
        """Hadoop splits a task's command line its own way, and spoils ids with quotes in them. So
        sources travel as job configuration."""
        jobconf = super().jobconf()
        if self._takes_sources:
            jobconf["source_pages"] = quote(json.dumps(self.options.source))
        return jobconf

    # The first step.

    def merge_step(self, *types: Callable[[str], Any]) -> MergeStep:
        """The step that gives each page exactly one line, also one that is only a target.
        `types` are those of the input's values and weights."""
        return MergeStep(
            *types, mapper=self.list_pages, mapper_final=self.list_sources, reducer=self.merge_lines
        )

    def list_pages(self, page: str, line: PageLine) -> Pairs:
        page, line = str(page), as_page_line(line)  # a subclass's protocol may give plain pairs
        yield page, ("line", line)
        for target, _ in line.links:
            yield target, ("in-link", page)

    def list_sources(self) -> Pairs:
        for page in self.options.source if self._takes_sources else ():
            yield page, ("source", None)

    def merge_lines(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        if not found["line"] and not found["in-link"]:
            raise ValueError(f"--source: the graph has no page {page!r}")
        self.totals["pages"] += 1
        self.totals["text ids"] += not _INTEGER.fullmatch(page)
        values = {value for value, _ in found["line"] if value is not None}
        # Sorted, so that no line depends on the order of a reducer's values.
        parts = sorted((links for _, links in found["line"]), key=_as_text)
        links = sorted((link for part in parts for link in part), key=lambda it: _id_key(it[0]))
        yield page, PageLine(self.initial_value(page, values, sorted(found["in-link"])), links)

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> Any:
        """A page's value after the first step. `given` are the values on its lines in the input,
        and `in_links` has the source of each link to it."""
        return None

    # Job configuration, which the driver passes after the first step.

    def page_count(self) -> int:
        text = jobconf_from_env("num", "")
        if not text.isdecimal():
            raise ValueError(f"give the number of pages as -D num=N, not {text!r}")
        return int(text)

    @functools.cached_property
    def id_order(self) -> Callable[[str], Any]:
        """The sort key for ids: their numbers if all are integers, and otherwise their text."""
        return str if jobconf_from_env("id_order") == "text" else _id_key

    # Running.

    def needs_driver(self) -> bool:
        """Whether a step needs what only the totals of an earlier one can tell."""
        return True

    def fixed_iterations(self) -> int | None:
        """How many iterations the job has; None if it goes on until it converges."""
        return 0

    def make_runner(self) -> Any:
        """mrjob's own runner; or the driver, which is used in the same way."""
        if self.options.only_step is None:
            launching.prepare(self)
            if self.options.iterations not in (None, self.fixed_iterations()):
                self.warn("--iterations has no effect on this job")
            if self.needs_driver():
                if self.options.runner in ("emr", "dataproc") and not self.options.cluster_id:
                    self.arg_parser.error(
                        "the driver would start a cluster for each step. Run it on a cluster's "
                        'master node with -r hadoop, as docs/stores.md shows under "On a cluster"'
                    )
                self.driver = Driver(self)
                return self.driver
        return super().make_runner()

    def run_job(self) -> None:
        super().run_job()
        if self.driver and not self.driver.converged:
            sys.exit(_NOT_CONVERGED)

    def warn(self, message: str) -> None:
        """Shown also with `-q`, which hides mrjob's log."""
        self.stderr.write(f"warning: {message}\n".encode())
        self.stderr.flush()

    def map_pairs(self, pairs: Iterable[tuple[Any, Any]], step_num: int = 0) -> Pairs:
        reader, _ = self._protocols(step_num, "mapper")
        if isinstance(reader, PageLineProtocol):  # which reads a comment as (None, None)
            pairs = (pair for pair in pairs if pair[0] is not None)
        return super().map_pairs(pairs, step_num)

    def reduce_pairs(self, pairs: Iterable[tuple[Any, Any]], step_num: int = 0) -> Pairs:
        self.totals = Counter()
        yield from super().reduce_pairs(pairs, step_num)
        if self.options.only_step is not None and self.reports_totals(self.options.only_step):
            yield None, TOTALS + json.dumps(self.totals)

    def reports_totals(self, number: int) -> bool:
        """Whether that step ends its parts with their totals, in a comment that the next skips."""
        step, *later = self.all_steps()[number : number + 2]
        is_read = bool(later) and isinstance(later[0], PageStep)
        return is_read and isinstance(step, (MergeStep, Iteration))

    # Protocols.

    def output_protocol(self) -> Any:
        if self.OUTPUT_PROTOCOL is PageLineProtocol:
            return PageLineProtocol(self.RESULT_TYPE)
        return super().output_protocol()

    def pick_protocols(self, step_num: int, step_type: str) -> tuple[Any, Any]:
        reader, writer = self._protocols(step_num, step_type)
        return reader.read, writer.write

    def _protocols(self, step_num: int, step_type: str) -> tuple[Any, Any]:
        number = step_num + (self.options.only_step or 0)
        return protocols_of(self, self.all_steps(), number, step_type)

    def hadoop_input_format(self) -> str | None:
        is_first = self.options.only_step in (None, 0)
        return super().hadoop_input_format() if is_first else None

    def hadoop_output_format(self) -> str | None:
        is_last = self.options.only_step in (None, len(self.all_steps()) - 1)
        return super().hadoop_output_format() if is_last else None


class IterativeJob(PageLinesJob):
    """A job with an `Iteration`, whose reducers add up `totals["change"]`."""

    #: Whether the driver skips the rest of a fixed number of iterations once nothing changes.
    STOPS_EARLY = False

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg(
            "--max-iterations", type=int, default=1000, metavar="N", help="the cap (1000)"
        )

    def fixed_iterations(self) -> int | None:
        return self.options.iterations

    def repeat(self, iteration: Iteration) -> list[Iteration]:
        """A step for each iteration; or, if their number is open, one that the driver repeats."""
        count = self.fixed_iterations()
        if (count is not None and count < 0) or self.options.max_iterations < 1:
            self.arg_parser.error(
                "--iterations must be at least 0, and --max-iterations at least 1"
            )
        return [iteration] * (1 if count is None else count)

    def has_converged(self, totals: Counter[str]) -> bool:
        return totals["change"] == 0

    def why_stuck(self, totals: Counter[str]) -> str | None:
        """Why more iterations would not converge, if that is known."""
        return None


def _as_text(links: list[Link]) -> list[str]:
    return list(map(format_link, links))


def _id_key(page: str) -> tuple[bool, int, str]:
    """Integers by their value, and then other ids by their text."""
    if _INTEGER.fullmatch(page):
        return False, int(page), page
    return True, 0, page
