"""One look at every edge, for what NetworkX asks of a graph before it runs a function."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import grouping
from mrgraph.blocks import symmetry
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session


@dataclass(frozen=True)
class EdgeSurvey:
    repeats: bool
    #: Whether the graph was made undirected, and each edge still has a twin of the same weight.
    undirected: bool
    #: Of the weights: NaN if one is, and 1 without any.
    least: float
    most: float


class MRSurveyEdges(BlockJob):
    """Notes what each link block has."""

    NAME = "survey"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.survey)]

    def survey(self, block: int, _: Record) -> None:
        (source, target), weights = self.graph.link_block(block).pairs(), self.graph.weights(block)
        firsts = grouping.run_starts(source) | grouping.run_starts(target)
        found = {"repeats": not firsts.all(), "least": weights.min(), "most": weights.max()}
        if self.graph.undirected:
            found["balance"] = symmetry.balance(source, target, weights.view(np.uint64))
        self.note("found", block, found)


def survey(session: Session, graph: StoredGraph) -> EdgeSurvey:
    done = session.run(MRSurveyEdges, graph.link_blocks, "survey edges", graph=graph)
    session.release(done)
    found = done.notes.get("found", [])
    return EdgeSurvey(
        any(note["repeats"] for note in found),
        graph.undirected and symmetry.cancel(note["balance"] for note in found),
        float(np.min([note["least"] for note in found] or 1)),
        float(np.max([note["most"] for note in found] or 1)),
    )
