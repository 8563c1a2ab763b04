"""Putting ids in place of the page numbers that a result holds, such as components' labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mrgraph.arrays.columns import Column, Columns, Lists
from mrgraph.blocks.operators.numbered import NumberedColumns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.dataflow.operators import batches_of
from mrgraph.runtime.session import Session

#: Beside the columns that `named` gives, the same with page numbers still in them.
NUMBERS = "\0numbers"

AnyResult = TypeVar("AnyResult", bound=PageValues | Rows)


def named(session: Session, result: AnyResult) -> tuple[AnyResult, NumberedColumns]:
    """The result with ids in place of page numbers, if fetching those takes a job. Otherwise the
    task that converts it to Arrow looks them up. The second item holds what was fetched."""

    def wanted(part: int) -> Iterator[np.ndarray]:
        for values in batches_of(result.read(part)):
            found: list[np.ndarray] = []
            _mapped(result, values, found.append)
            yield from found

    names = ["id"] if {*result.page_valued} & {*result.names} else []
    parts = result.parts if isinstance(result, Rows) else result.graph.page_blocks
    ids = NumberedColumns.of_pages(result.graph).fetching(session, names, parts, wanted)
    if not ids.fetched:
        return result, ids

    def with_ids(part: int) -> Iterator[Columns]:
        for values in batches_of(result.read(part)):
            yield {
                **values,
                **_mapped(result, values, partial(ids.get, part, "id")),
                NUMBERS: values,
            }

    read: Any = with_ids if isinstance(result, Rows) else lambda block: next(with_ids(block))
    return replace(result, read=read, page_valued=()), ids


def _mapped(
    result: PageValues | Rows, values: Any, function: Callable[[np.ndarray], Any]
) -> Columns:
    """The page-valued columns, with the function's result for each flat array of numbers."""

    def mapped(column: Column) -> Column:
        if isinstance(column, Lists):
            return Lists(column.offsets, mapped(column.items))
        if isinstance(column, Mapping):
            return {name: mapped(field) for name, field in column.items()}
        if not isinstance(column, np.ndarray):
            return column
        if column.ndim > 1:
            offsets = np.arange(len(column) + 1) * column.shape[1]
            return Lists(offsets, mapped(column.reshape(-1, *column.shape[2:])))
        return function(column)

    return {name: mapped(values[name]) for name in result.page_valued if name in result.names}
