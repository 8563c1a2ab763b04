"""Handing what is left of a problem to one task, whose answer goes back to the page blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, reduce_by_vertex, run
from mrgraph.runtime.session import Session

#: Rows with a "page" and its new values, and the facts of the result.
Solution = tuple[Columns, dict[str, Any]]


def solve_in_task(
    session: Session, label: str, known: PageValues, solve: Callable[[], Solution]
) -> PageValues:
    """The `known` values, with those that `solve` finds in their place. It takes one step."""
    solved = Dataset.of([0], lambda _: solve())
    rows = solved.map(lambda _, solution: solution[0])
    values = reduce_by_vertex(known.dataset(), rows, known.graph.bounds, how=None)
    saved, facts = run(session, label, values.save(), solved.summarize(lambda _, it: it[1]))
    return replace(known, read=saved, facts=facts[0])


def filled(graph: StoredGraph, **values: Any) -> PageValues:
    """The same values for every page."""

    def read(block: int) -> Columns:
        return {name: np.full(graph.size(block), value) for name, value in values.items()}

    return PageValues(graph=graph, names=tuple(values), read=read)


def own_labels(graph: StoredGraph, name: str) -> PageValues:
    """Each page labelled by itself, in the column `name`."""
    names = (name,)
    return PageValues(
        graph=graph, names=names, page_valued=names, read=lambda block: {name: graph.numbers(block)}
    )
