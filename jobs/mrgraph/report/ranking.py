"""What a result's columns mean to the report, and which of its rows are the top ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.blocks.results import PageValues, Rows

MOST_ROWS = 500
MOST_COLUMNS = 12
_DISTANCES = ("distance", "hops")
LABELS = ("community", "component", "cluster", "group")


@dataclass(frozen=True)
class Roles:
    shown: tuple[str, ...]
    #: Columns to make histograms of, if they turn out to hold numbers.
    amounts: tuple[str, ...]
    #: The column that ranks the rows, shown or not, and whether small is best.
    ranked_by: str | None
    nearest: bool
    #: The column that puts pages in groups.
    label: str | None

    @classmethod
    def of(cls, result: PageValues | Rows) -> Roles:
        names, label = result.names, None
        if isinstance(result, Rows) and result.in_order:
            return cls(names[:MOST_COLUMNS], (), None, False, None)
        if isinstance(result, Rows):
            leading = (result.ranked_by,) if result.ranked_by else names[-1:]
        else:
            leading = names[:1]
            labels = [name for name in names if name in LABELS]
            label = next(iter(labels + [n for n in leading if n in result.page_valued]), None)
        wanted = [name for name in dict.fromkeys([*leading, label, *names]) if name in names]
        shown = tuple(name for name in names if name in wanted[:MOST_COLUMNS])
        plain = [name for name in [*leading, *shown] if name not in (label, *result.page_valued)]
        amounts = tuple(name for name in dict.fromkeys(plain) if name in shown)
        ranked_by = next((name for name in leading if name in plain), None)
        nearest = result.lowest_first or ranked_by in _DISTANCES
        return cls(shown, amounts, ranked_by, nearest, label)


def numbers_in(column: Any) -> np.ndarray | None:
    """The column as a number per row, NaN for a missing one; None if it holds something else."""
    if hasattr(column, "type"):
        import pyarrow as pa

        from mrgraph.arrays import arrow

        numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        return arrow.to_numpy(column) if numeric else None
    if not isinstance(column, np.ndarray) or column.ndim != 1 or column.dtype.kind not in "biuf":
        return None
    return column.astype(np.int8) if column.dtype == bool else column


def best_rows(
    values: np.ndarray | None, nearest: bool, degrees: np.ndarray
) -> tuple[np.ndarray, list[list[float]]]:
    """The top rows, and for each a key that is lower the better it is, in whichever block.

    Rows without a value come after the others, by degree. Ties keep their order.
    """
    if values is None:
        values = np.full(len(degrees), np.nan)
    if not nearest:
        values = -values if values.dtype.kind == "f" else -values.astype(_signed(values))
    missing = np.isnan(values)
    valued = _lowest(values, np.flatnonzero(~missing), MOST_ROWS)
    others = _lowest(-degrees, np.flatnonzero(missing), MOST_ROWS - len(valued))
    keys = [[0, key] for key in values[valued].tolist()]
    return np.r_[valued, others], keys + [[1, -degree] for degree in degrees[others].tolist()]


def _signed(integers: np.ndarray) -> type:
    """A type in which the integers can be negated without overflow."""
    fits = integers.min(initial=0) > -(2**63) and integers.max(initial=0) < 2**63
    return np.int64 if fits else np.float64


def _lowest(keys: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    if len(rows) > count:
        rows = rows[keys[rows] <= np.partition(keys[rows], count)[count]]
    return rows[np.argsort(keys[rows], kind="stable")[:count]]
