"""`--id-type`, `--column-type` and `--time-column`: a batch's values in the types asked for."""

from __future__ import annotations

import contextlib
from decimal import Decimal

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.errors import InputError
from mrgraph.formats import times
from mrgraph.formats.advice import column_type_flag
from mrgraph.formats.faults import Faults
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.model import Batch, ColumnType, ReadOptions
from mrgraph.formats.text import text_arrays
from mrgraph.terms import flag

TYPES = {
    "text": text_arrays.TEXT,
    "integer": pa.int64(),
    "float": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": times.TIMESTAMP,
}
_NOUNS = {"integer": "64-bit integer", "float": "number", "boolean": "boolean"}
_LARGEST = str(2**63 - 1)


def convert(batch: Batch, options: ReadOptions, decimal_comma: bool = False) -> None:
    """Convert the attributes, and spell integer ids plainly. A value that does not fit makes its
    line a bad one. Ids get their type from `finish_ids`, once `--null` has been applied."""
    faults = Faults(batch, options.skip_bad_lines)
    if options.id_type == "integer":
        batch.source = _plain_ids(batch.source, options, faults, of_links=True)
        batch.target = _plain_ids(batch.target, options, faults, of_links=True)
        if batch.page is not None:
            batch.page = _plain_ids(batch.page, options, faults, of_links=False)
    for asked in options.column_types if options.attributes else ():
        for columns, of_links in ((batch.link_columns, True), (batch.page_columns, False)):
            if (given := columns.get(asked.name)) is not None:
                columns[asked.name], wrong = typed(given, asked, options.null, decimal_comma)
                if wrong.any():
                    cause = f"{{}} in the column {asked.name!r} {misfit(asked)}"
                    hint = f"{flag('--null')} names a text that marks a missing value"
                    faults.add(wrong, given, f"{cause}; {hint}", of_links)
    if options.time_column is not None and len(batch.source):
        _check_times(batch, options.time_column, faults, decimal_comma)
    faults.remove_their_lines()


def _check_times(batch: Batch, wanted: str, faults: Faults, decimal_comma: bool) -> None:
    if (name := times.column_among(batch.link_columns, wanted)) is None:
        raise InputError(f"{flag('--time-column')} {times.no_column(batch.link_columns, wanted)}")
    given = column = kinds.decoded(batch.link_columns[name])
    numbers = text_arrays.matches(given, f"^{NUMBER}$").sum() if kinds.is_text(given.type) else 0
    if 2 * numbers > len(given):  # a few bad cells have made text of numbers
        kind = "float" if text_arrays.matches(given, r"^-?\d*[.,]\d+$").any() else "integer"
        column, _ = typed(given, ColumnType(name, kind), (), decimal_comma)
        batch.link_columns[name] = column
    if (is_bad := times.checked(column)[1]).any():
        texts = text_arrays.or_else(text_arrays.as_text(given), "")
        is_empty = text_arrays.sizes(texts) == 0
        cause = f"{{}} in the column {name!r} is no time"
        if kinds.is_text(column.type):
            cause += f" in ISO 8601; {column_type_flag(name, 'timestamp:FORMAT')} reads another"
        faults.add(
            is_bad & is_empty, texts, f"the time in the column {name!r} is missing", of_links=True
        )
        faults.add(is_bad & ~is_empty, texts, cause, of_links=True)


def finish_ids(batch: Batch, id_type: str | None) -> None:
    if id_type:
        kind = TYPES[id_type]
        batch.source, batch.target = (
            text_arrays.cast(i, kind) for i in (batch.source, batch.target)
        )
        batch.page = None if batch.page is None else text_arrays.cast(batch.page, kind)


def _plain_ids(ids: pa.Array, options: ReadOptions, faults: Faults, of_links: bool) -> pa.Array:
    if ids.type != text_arrays.TEXT:
        return ids
    numbers = _integers(ids)
    wrong = ~text_arrays.present(numbers) & ~text_arrays.is_among(ids, options.null)
    cause = f"{{}} is no 64-bit integer, as {flag('--id-type')} says that ids are"
    faults.add(wrong, ids, cause, of_links)
    return text_arrays.call("coalesce", text_arrays.cast(numbers, text_arrays.TEXT), ids)


def typed(
    column: pa.Array, asked: ColumnType, null: tuple[str, ...], decimal_comma: bool
) -> tuple[pa.Array, np.ndarray]:
    """The column in the type asked for, and which of its values do not fit that."""
    kind, none = TYPES[asked.type], np.zeros(len(column), bool)
    if asked.type == "timestamp" and pa.types.is_timestamp(column.type):
        kind = pa.timestamp("us", column.type.tz)
    if pa.types.is_temporal(kind) and (
        pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)
    ):
        return column.cast(kind, safe=False), none
    if asked.type == "integer" and pa.types.is_floating(column.type):
        with contextlib.suppress(pa.ArrowInvalid):  # as text, a large one has an exponent
            return text_arrays.cast(column, kind), none
    texts = _in_digits(column) if pa.types.is_decimal(column.type) else text_arrays.as_text(column)
    if asked.type == "text":
        return texts, none
    texts = text_arrays.call("utf8_trim_whitespace", texts)
    texts = text_arrays.null_unless(texts, ~text_arrays.is_among(texts, ("", *null)))
    if asked.type == "integer":
        made = _integers(texts)
    elif asked.type == "float":
        made = text_arrays.as_floats(texts, decimal_comma)[0]
    elif asked.type == "boolean":
        is_known = text_arrays.matches(texts, "^(?i:true|false|t|f|yes|no|1|0)$")
        made = arrow.from_numpy(text_arrays.matches(texts, "^[tTyY1]"))
        made = text_arrays.null_unless(made, is_known)
    else:
        made = times.parse(texts, asked.format).cast(kind, safe=False)
    return made, text_arrays.present(texts) & ~text_arrays.present(made)


def _in_digits(decimals: pa.Array) -> pa.Array:
    """Decimals as text, without the exponent that Arrow gives small ones, as in `0E-18`."""
    texts = text_arrays.as_text(decimals)
    if not (is_small := text_arrays.matches(texts, "E")).any():
        return texts
    small = text_arrays.keep(texts, is_small).to_pylist()
    return text_arrays.patch(texts, is_small, arrow.texts([f"{Decimal(it):f}" for it in small]))


def _integers(texts: pa.Array) -> pa.Array:
    """The texts as int64, with null for one that is no integer. `007`, `+7` and `7.0` are 7."""
    found, fits = text_arrays.extract(
        texts, r"^(?:\+|(?P<sign>-))?0*(?P<digits>[0-9]{1,19})(?:\.0*)?$"
    )
    digits = found["digits"]
    fits &= (text_arrays.sizes(digits) < 19) | text_arrays.flags(
        text_arrays.call("less_equal", digits, _LARGEST)
    )
    return text_arrays.cast(
        text_arrays.null_unless(text_arrays.join(found["sign"], digits), fits), pa.int64()
    )


def misfit(asked: ColumnType) -> str:
    if asked.format:
        return f"does not fit the format {asked.format!r}"
    if asked.type in ("date", "timestamp"):
        return f"is no ISO 8601 {asked.type}; add its format, as in {asked.type}:%d/%m/%Y"
    return f"is no {_NOUNS[asked.type]}"
