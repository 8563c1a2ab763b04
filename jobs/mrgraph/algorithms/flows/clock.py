"""The links' times, of whatever type, as 64-bit integers that are in the same order."""

from __future__ import annotations

import datetime
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping, kinds
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.operators.numbered import NumberedColumns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.flows import AFTER, TIME_COLUMN, WITHIN, span_of
from mrgraph.errors import InputError
from mrgraph.formats import times
from mrgraph.formats.advice import column_type_flag
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.session import Session
from mrgraph.terms import LINK

EARLIEST, LATEST = -(2**63), 2**63 - 1
_LARGEST = Fraction(1e308)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH, _MICROSECOND = datetime.datetime(1970, 1, 1), datetime.timedelta(microseconds=1)


@dataclass(frozen=True)
class Clock:
    """A time is a number of ticks: a date's days, a timestamp's units, or a decimal's last digit.
    A float becomes an integer by its bits."""

    graph: StoredGraph
    name: str
    #: The most ticks from a path's first link to its last; None for any.
    span: int | float | None = None

    @classmethod
    def of(cls, graph: StoredGraph, wanted: str, within: Any) -> Clock:
        name = times.column_among(graph.link_columns, wanted)
        if name is None and graph.links:
            raise TIME_COLUMN.error(times.no_column(graph.link_columns, wanted))
        clock = cls(graph, name or wanted)
        if not (clock._is_calendar or kinds.is_number(clock.type) or clock.type == pa.null()):
            raise TIME_COLUMN.error(f"names a column of {clock.type}, and not of numbers or times")
        if within is None or not graph.links:
            return clock
        return replace(clock, span=clock._span(within))

    @property
    def type(self) -> pa.DataType:
        column = self.graph.link_columns.get(self.name)
        return kinds.decoded_type(column.type) if column else pa.null()

    def times(self, block: int) -> np.ndarray:
        """Those of a link block's links."""
        given = kinds.decoded(self.graph.link_columns[self.name].read(block))
        column, is_bad = times.checked(given)
        if is_bad.any():
            raise self._bad_time(block, is_bad, given)
        if kinds.is_text(given.type) and text_arrays.matches(given, r":\d\d[.,]\d{6}0*[1-9]").any():
            warnings.warn(
                f"the times in {self.name!r} are text, and count only to a microsecond",
                stacklevel=1,
            )
        if pa.types.is_floating(column.type):
            return _reordered((arrow.to_numpy(column).astype(np.float64) + 0.0).view(np.int64))
        if pa.types.is_date(column.type):
            column = column.cast(pa.date32()).view(pa.int32())
        elif pa.types.is_decimal(column.type):
            column = column.cast(pa.decimal128(38, column.type.scale)).view(pa.decimal128(38, 0))
        try:
            return arrow.to_numpy(column.cast(pa.int64()))
        except pa.ArrowInvalid:
            raise InputError(
                f"the times in {self.name!r} have more digits than 64 bits hold"
            ) from None

    def deadlines(self, starts: np.ndarray) -> np.ndarray:
        """The latest time of a link in a path that begins at each of these."""
        if self.span is None:
            return np.full(len(starts), LATEST)
        if pa.types.is_floating(self.type):
            return _reordered((_reordered(starts).view(np.float64) + self.span).view(np.int64))
        return np.minimum(starts, LATEST - self.span) + self.span

    def moment(self, given: Any) -> int:
        """The time of `--after`, rounded down to a tick."""
        if isinstance(given, datetime.date | np.datetime64) or self._is_calendar:
            text = given.isoformat() if isinstance(given, datetime.date) else str(given)
            time = times.parse(arrow.texts([text]), None)[0].as_py()
            if time is None or not self._is_calendar:
                raise self._unlike(given)
            ticks = Fraction((time - _EPOCH) // _MICROSECOND, 10**6) * self._per_unit
            if fraction := re.search(r":\d\d[.,]\d{6}(\d+)", text):  # finer than Python's times
                ticks += Fraction(f"0.000000{fraction[1]}") * self._per_unit
        else:
            try:
                ticks = Fraction(str(given)) * self._per_unit
            except (ValueError, ZeroDivisionError):
                raise self._unlike(given) from None
        if pa.types.is_floating(self.type):
            near = np.array(
                [float(min(max(ticks, -_LARGEST), _LARGEST))], self.type.to_pandas_dtype()
            ).astype(np.float64)
            return int(_reordered(near.view(np.int64))[0])
        return min(max(math.floor(ticks), EARLIEST), LATEST)

    @property
    def _is_calendar(self) -> bool:
        kind = self.type
        return pa.types.is_date(kind) or pa.types.is_timestamp(kind) or kinds.is_text(kind)

    @property
    def _per_unit(self) -> Fraction:
        """The ticks in a second, or for numbers in 1."""
        if pa.types.is_date(self.type):
            return Fraction(1, 86400)
        if self._is_calendar:
            return Fraction(_PER_SECOND[getattr(self.type, "unit", "us")])
        return Fraction(10) ** getattr(self.type, "scale", 0)

    def _span(self, within: Any) -> int | float:
        amount, has_unit = span_of(within)
        if has_unit and not self._is_calendar:
            raise WITHIN.error(
                f"has a unit, but {self.name!r} holds plain numbers; give a number in their unit, "
                f"or read them as Unix time with {column_type_flag(self.name, 'timestamp:%s')}"
            )
        if not has_unit and pa.types.is_date(self.type):
            amount *= 86400
        elif not has_unit and self._is_calendar and amount:
            raise WITHIN.error(
                f"needs a unit for the times in {self.name!r}, as in {within}d or {within}s"
            )
        if pa.types.is_floating(self.type):
            return float(min(amount, _LARGEST))
        return min(math.floor(amount * self._per_unit), LATEST)

    def _unlike(self, given: Any) -> Exception:
        wanted = "an ISO 8601 date or time" if self._is_calendar else "a number"
        return AFTER.error(f"must be {wanted}, like those in {self.name!r}, not {given!r}")

    def _bad_time(self, block: int, is_bad: np.ndarray, given: pa.Array) -> InputError:
        """One bad cell makes text of a column of numbers, so that cell is named if it is here."""
        graph, texts = self.graph, text_arrays.or_else(text_arrays.as_text(given), "")
        is_number = text_arrays.matches(texts, f"^{NUMBER}$")
        row = int(np.argmax(is_bad * (2 - is_number)))
        ends = np.array([end[row] for end in graph.link_block(block).pairs()])
        source, target = graph.gather(graph.id_column, ends).to_pylist()
        cause = f"has no {self.name!r}"
        if text := texts[row].as_py():
            fault = "is a number among text" if is_number[row] else "is no time"
            cause = f"has {text!r} in {self.name!r}, which {fault}"
        return InputError(f"the {LINK} from {source!r} to {target!r} {cause}")


def _reordered(bits: np.ndarray) -> np.ndarray:
    """Turns the bits of floats into integers that sort as the floats do, and back."""
    return bits ^ ((bits >> 63) & LATEST)


def link_numbers(graph: StoredGraph, block: int) -> np.ndarray:
    """The numbers of a block's links, counted through all blocks."""
    return sum(graph.link_counts[:block]) + np.arange(graph.link_counts[block])


def with_link_columns(session: Session, result: Rows, stored: Sequence[tuple[str, str]]) -> Rows:
    """The result, whose rows have a "link" by its number or a list of those, with further columns.
    `stored` has the name of each, and of the links' attribute that fills it."""
    graph, read = result.graph, result.read

    def numbers(rows: Columns) -> np.ndarray:
        return rows["link"].items if isinstance(rows["link"], Lists) else rows["link"]

    links = NumberedColumns.of(grouping.offsets_of(graph.link_counts), graph.link_columns)
    names = [attribute for _, attribute in stored]
    links = links.fetching(session, names, result.parts, lambda part: map(numbers, read(part)))

    def filled(part: int) -> Iterator[Columns]:
        for rows in read(part):
            found = {new: kinds.decoded(links.get(part, old, numbers(rows))) for new, old in stored}
            if isinstance(lists := rows["link"], Lists):
                found = {name: Lists(lists.offsets, items) for name, items in found.items()}
            yield rows | found

    return replace(result, read=filled)
