"""Adding up, for each page, what the passes over different sources find."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.many_sources import passes
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Finished, Session


@dataclass
class Sums:
    """The columns so far. Called with a page block, in a task, it gives that block's."""

    #: The job that saved them.
    job: Finished | None = None

    def __call__(self, block: int) -> Columns:
        return Saved(self.job.path("sums"))(block) if self.job else {}

    def total(self, name: str, squared: bool = False) -> float:
        """A column's sum over all pages, or that of its squares."""
        notes = self.job.notes["totals"] if self.job else []
        return sum(note[name][squared] for note in notes)

    def add(self, session: Session, found: PageValues) -> None:
        """Add a vertex program's result, and delete it."""
        blocks = found.graph.page_blocks
        self.renew(session, session.run(MRAddUp, blocks, "add up", earlier=self, found=found))
        passes.release(session, found)

    def renew(self, session: Session, job: Finished) -> None:
        if self.job:
            session.release(self.job)
        self.job = job


class SumsJob(BlockJob):
    """Saves each page block's `sums`, and notes their `totals`."""

    earlier: Sums

    def keep(self, block: int, found: Columns) -> None:
        earlier = self.earlier(block)
        sums = {name: column + earlier.get(name, 0.0) for name, column in found.items()}
        self.save("sums", block, sums)
        totals = {name: [column.sum(), np.square(column).sum()] for name, column in sums.items()}
        self.note("totals", block, totals)


class MRAddUp(SumsJob):
    NAME = "add up passes"

    found: PageValues

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.add)]

    def add(self, block: int, _: Record) -> None:
        self.keep(block, self.found.read(block))
