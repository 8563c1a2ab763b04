"""A result's labels, of any type, as the integers by which groups are measured."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.groups.labels import Labels
from mrgraph.algorithms.groups.numbering import number
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Saved
from mrgraph.errors import InputError
from mrgraph.report import ranking
from mrgraph.runtime.session import Session


@contextlib.contextmanager
def of(session: Session, values: PageValues) -> Iterator[PageValues | None]:
    """The first column as integers, or None if no page has a label. Page numbers take no step, and
    other labels take three. A column that turns out to hold lists puts no page in a group."""
    graph, name = values.graph, values.names[0]

    def page_numbers(block: int) -> Columns:
        numbers = ranking.numbers_in(values.read(block)[name])
        return {name: np.full(graph.size(block), -1) if numbers is None else numbers}

    def single_values(block: int) -> pa.Array:
        column = values.to_arrow(name, values.read(block)[name])
        return pa.nulls(len(column)) if pa.types.is_nested(column.type) else column

    if name in values.page_valued:
        yield replace(values, read=page_numbers)
        return
    labels = Labels(graph, single_values, values.type_of(name), repr(name))
    try:
        groups = number(session, labels, warns=False)
    except InputError:
        yield None
        return
    yield groups.of_pages
    Saved(groups.as_pages.ids_folder).release(session)
