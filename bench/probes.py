"""Timing mrgraph's iterations alone: `python -m bench.probes WORK GRAPH ... OUTPUT`.

GRAPH is a stored graph. The median time of the steps in question is left in `OUTPUT/_seconds`.
"""

from __future__ import annotations

import statistics
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mrgraph.algorithms.groups import label_files
from mrgraph.algorithms.learning.spreading import spread_labels
from mrgraph.algorithms.pagerank import pagerank
from mrgraph.blocks import saving
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.strategies import Shape
from mrgraph.blocks.write import result_writer
from mrgraph.formats.model import ReadOptions
from mrgraph.pregel import Limits, Pages, VertexProgram, iterate
from mrgraph.runtime.session import Session


@dataclass
class Narrowing(VertexProgram):
    """Pages add up shares of their in-neighbours' values. Every page sends in the first `full`
    iterations, and after them only the pages of the first block."""

    full: int

    def initial(self, pages: Pages) -> np.ndarray:
        return np.ones(len(pages))

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value / np.maximum(pages.out_degree, 1)

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        return pages.value + incoming

    def active(self, pages: Pages) -> bool:
        return pages.iteration < self.full or pages.block == 0


def iteration(graph: str, iterations: str, output: str) -> None:
    with Session() as session:
        result = pagerank(session, saving.reopen(graph), Limits(int(iterations)))
        _deliver(session, result, range(1, int(iterations) + 1), output)


def both_ways(graph: str, iterations: str, output: str) -> None:
    with Session() as session:
        undirected = reshape(session, saving.reopen(graph), Shape(undirected=True))
        result = pagerank(session, undirected, Limits(int(iterations)))
        _deliver(session, result, range(1, int(iterations) + 1), output)


def spreading(graph: str, known: str, output: str) -> None:
    """Its answer is each page's confidence, or 0."""
    with Session() as session:
        stored = saving.reopen(graph)
        labels = label_files.from_file(session, stored, known, ReadOptions())
        result = spread_labels(session, stored, labels=labels)

        def read(block: int) -> dict[str, np.ndarray]:
            return {"confidence": result.read(block)["confidence"].fill_null(0).to_numpy()}

        confidences = replace(result, names=("confidence",), read=read)
        _deliver(session, confidences, range(1, (result.iterations or 0) + 1), output)


def narrowing(graph: str, full: str, late: str, output: str) -> None:
    """Times the late iterations, or the full ones if there is none."""
    last = int(full) + int(late)
    with Session() as session:
        result = iterate(session, saving.reopen(graph), Narrowing(int(full)), Limits(last))
        _deliver(session, result, range(int(full) + 1 if int(late) else 1, last + 1), output)


def _deliver(session: Session, result: PageValues, timed: range, output: str) -> None:
    steps = [(step.label.split()[:2], step.seconds) for step in session.monitor.steps]
    seconds = [
        sum(spent for label, spent in steps if label == ["iteration", str(number)])
        for number in timed
    ]
    if not all(seconds):
        raise SystemExit("the monitor has no step for some iteration")
    result_writer.write(session, result, result_writer.Output(output, "tsv"))
    Path(output, "_seconds").write_text(repr(statistics.median(seconds)))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
