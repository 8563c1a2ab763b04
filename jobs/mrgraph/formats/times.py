"""Dates and times that are written as text: parsing them, and noticing when they sort wrongly."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.formats import column_names
from mrgraph.formats.advice import column_type_flag
from mrgraph.formats.tabular.cells import CLOCK, DATE
from mrgraph.formats.text import text_arrays
from mrgraph.terms import LINKS

TIMESTAMP = pa.timestamp("us")

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY, _YEAR = "[0-3]?[0-9]", "(?:[12][0-9])?[0-9]{2}"
_SPELLED = rf"(?:[A-Z][a-z]+,? )?(?:{_DAY}[- /]{_MONTH}[- /]|{_MONTH} {_DAY},? ){_YEAR}"
_is_time = re.compile(
    rf"(?:{DATE}|{_SPELLED})(?:,?[T :]{CLOCK}(?: [-+\w:/]+)?)?|{CLOCK}"
    rf"|{_MONTH}[- ][12][0-9]{{3}}|[A-Z][a-z]+ {_MONTH} +{_DAY} {CLOCK}(?: [-+\w]+)? {_YEAR}"
).fullmatch
#: Times with their largest unit first, and a fixed number of digits for each.
_is_sortable = re.compile(r"(?!.*[AaPp][Mm])(?:\d{4}\D\d\d\D\d\d(?:\D\d\d:.*)?|\d\d:.*)").fullmatch
_FIRST_ROWS, _MOST_EXAMPLES = 20, 16
#: The formats that advice chooses from.
_DATES = "%Y/%m/%d %m/%d/%Y %d/%m/%Y %d.%m.%Y %d-%m-%Y %m-%d-%Y %m/%d/%y %d/%m/%y %d-%b-%Y %d-%b-%y"
_WORDY_DATES = ("%Y-%m-%d", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def parse(texts: pa.Array, format: str | None) -> pa.Array:
    """Timestamps without a zone, null where a text is no time. One with an offset becomes UTC.

    `format` is strptime's, or `%s` for Unix time; None is ISO 8601.
    """
    for kind in () if format else (TIMESTAMP, pa.timestamp("us", "UTC")):
        with contextlib.suppress(pa.ArrowInvalid):
            return text_arrays.cast(texts, kind).view(TIMESTAMP)
    # Arrow's own strptime takes 30 February for a day in March, and has no fractions of seconds.
    coded = texts.dictionary_encode()
    parsed = [_parse_one(text, format) for text in coded.dictionary.to_pylist()]
    return text_arrays.call("take", pa.array(parsed, TIMESTAMP), coded.indices)


def _parse_one(text: str, format: str | None) -> datetime.datetime | None:
    try:
        if format == "%s":
            time = datetime.datetime.fromtimestamp(float(text), datetime.UTC)
        elif format:
            time = datetime.datetime.strptime(text, format)
        else:
            time = datetime.datetime.fromisoformat(re.sub(" UTC$", "Z", text))
        return time.astimezone(datetime.UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError, OSError):
        return None


def column_among(names: Iterable[str], wanted: str) -> str | None:
    """The attribute that `--time-column` means. In a file without a header it may be a position."""
    return column_names.lookup(names, wanted) or column_names.lookup(names, f"column{wanted}")


def no_column(names: Iterable[str], wanted: str) -> str:
    """The end of a message that starts with that option."""
    return f"{wanted!r} is no column of the {LINKS}; there are: {', '.join(names) or 'none'}"


def checked(column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """A column of times with its text parsed, and which are missing or no time."""
    if kinds.is_text(column.type):
        column = parse(column.cast(text_arrays.TEXT), None)
    if pa.types.is_floating(column.type):
        return column, ~np.isfinite(arrow.to_numpy(column))
    return column, ~text_arrays.present(column)


def examples(column: pa.Array) -> list[str]:
    """Samples of a text column that holds times: one for each pattern of digits, and the least and
    the greatest. The list is empty for any other column."""
    if pa.types.is_dictionary(column.type) and not column.type.ordered:
        column = column.dictionary
    if column.type != text_arrays.TEXT:
        return []
    texts = text_arrays.keep(column, text_arrays.present(column))
    top = texts[:_FIRST_ROWS].to_pylist()
    if 2 * sum(bool(_is_time(text[:100])) for text in top) <= len(top):
        return []
    patterns = arrow.to_numpy(_patterns(texts).dictionary_encode().indices)
    firsts = np.unique(patterns, return_index=True)[1][:_MOST_EXAMPLES]
    extremes = text_arrays.call("min_max", texts).as_py().values()
    return [
        text for text in (*text_arrays.take(texts, firsts).to_pylist(), *extremes) if _is_time(text)
    ]


def _patterns(texts: pa.Array) -> pa.Array:
    """Each text with zeros for its digits, except for those of an offset from UTC."""
    offsets = text_arrays.extract(texts, r":\d\d(?:[.,]\d+)? ?(?P<offset>[-+][\d:]+)$")[0]["offset"]
    return text_arrays.join(text_arrays.substitute(texts, "[1-9]", "0"), offsets)


def doubt(name: str, seen: Sequence[str]) -> str | None:
    """A warning, unless these `examples` of a column are in the same order as text and as times."""
    patterns = _patterns(arrow.texts(seen)).to_pylist()
    longest = max(patterns, key=len)
    if all(map(_is_sortable, seen)) and all(map(longest.startswith, patterns)):
        return None
    warning = f"{name!r} is text, so times such as {seen[0]!r} do not compare or sort as times; "
    if asked := _fitting_types(seen):
        return warning + "use " + " or ".join(column_type_flag(name, kind) for kind in asked)
    return warning + f"use {column_type_flag(name, 'timestamp:FORMAT')}, with the codes of strptime"


def _fitting_types(seen: Sequence[str]) -> list[str]:
    """The column types that parse every example: several, if days cannot be told from months."""
    if all(_parse_one(text, None) for text in seen):
        return ["timestamp"]
    formats = map("".join, itertools.product([*_DATES.split(), *_WORDY_DATES], _CLOCKS))
    fitting = [format for format in formats if all(_parse_one(text, format) for text in seen)]
    if not fitting and all(_parse_one(text, "%H:%M") for text in seen):
        fitting = ["%H:%M"]
    return [f"{'timestamp' if ':' in format else 'date'}:{format}" for format in fitting]
