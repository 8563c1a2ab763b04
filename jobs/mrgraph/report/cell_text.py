"""Values of any type as cells: plain Python of bounded size, and then text."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Lists

MOST_CHARACTERS = 160
MOST_ITEMS = 8

#: None, a number, a text, or a list of cells. A list keeps one item more than is shown.
CellValue = Any


def of_column(column: Any) -> list[CellValue]:
    if isinstance(column, Lists):
        return [
            of_column(columns.take(column.items, slice(start, min(end, start + MOST_ITEMS + 1))))
            for start, end in itertools.pairwise(column.offsets.tolist())
        ]
    if isinstance(column, Mapping):
        return [of_value(row) for row in zip(*map(of_column, column.values()), strict=True)]
    return [of_value(row) for row in column]


def of_value(value: Any) -> CellValue:
    if hasattr(value, "as_py"):
        value = value.as_py()
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        value = [f"{key} {text(of_value(item))}" for key, item in value.items()]
    if isinstance(value, list | tuple | np.ndarray):
        return [of_value(item) for item in value[: MOST_ITEMS + 1]]
    return shorten(str(value))


def convert(cell: CellValue, function: Callable[[Any], Any]) -> CellValue:
    """The cell with the function applied to it, or to each of its items."""
    return [convert(item, function) for item in cell] if isinstance(cell, list) else function(cell)


def shorten(words: str, most: int = MOST_CHARACTERS) -> str:
    """The text with its middle cut out if it is too long, as ids tend to differ at their ends."""
    if len(words) <= most:
        return words
    return words[: most // 2] + "…" + words[len(words) - (most - 1) // 2 :]


def text(cell: CellValue) -> str:
    if isinstance(cell, list):
        items = [text(item) for item in cell[:MOST_ITEMS]]
        if len(cell) > MOST_ITEMS:
            items.append("…")
        return shorten(", ".join(items))
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return number(cell)
    return "" if cell is None else cell


def percent(share: float) -> str:
    """
    >>> [percent(share) for share in (0.00001, 0.25, 0.99999, 1)]
    ['<0.1%', '25.0%', '>99.9%', '100%']
    """
    if share > 0.999:
        return "100%" if share == 1 else ">99.9%"
    return f"{share:.1%}" if share >= 0.001 else "<0.1%"


def number(value: float, digits: int = 6) -> str:
    """
    >>> [number(value) for value in (1234567, 2.0, 1 / 3, 1e-7, math.inf, math.nan)]
    ['1,234,567', '2', '0.333333', '1e-7', '∞', 'NaN']
    """
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if isinstance(value, int) or (value.is_integer() and abs(value) < 1e15):
        return f"{int(value):,}"
    mantissa, _, exponent = f"{value:,.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa
