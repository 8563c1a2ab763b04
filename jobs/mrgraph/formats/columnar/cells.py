"""Typed columns as a batch of links or pages. A row counts as a line."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.formats import limits
from mrgraph.formats.layout import Split
from mrgraph.formats.model import BadLine, Batch, Places
from mrgraph.formats.sql.evaluating import Misfit
from mrgraph.formats.tabular import roles
from mrgraph.formats.text import batches, text_arrays

_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def is_text(kind: pa.DataType) -> bool:
    kind = kinds.decoded_type(kind)
    return kind in (pa.string(), pa.string_view(), text_arrays.TEXT)


def batch_of(
    cells: dict[int, pa.Array], split: Split, wanted: np.ndarray, misfits: list[Misfit]
) -> Batch:
    """The `wanted` rows of `plain` columns, which are given by their positions. Only those rows are
    checked. The `misfits` of a filter become bad lines."""
    chosen, count = split.layout.columns, len(wanted)
    good, bad = np.ones(count, bool), []
    most_bad = None if split.options.skip_bad_lines else 1

    def shown(row: int) -> str:
        return "\t".join(str(column[row].as_py()) for column in cells.values())

    def reject(wrong: np.ndarray, cause: str, quoting: pa.Array) -> None:
        for row in np.flatnonzero(wrong & good)[:most_bad].tolist():
            bad.append(BadLine(row, cause.replace("{}", repr(quoting[row].as_py()), 1), shown(row)))
        good[wrong] = False

    def ids(index: int, role: str) -> pa.Array:
        column = cells[index]
        if column.null_count and "" not in split.options.null:
            reject(~text_arrays.present(column), batches.no_id(role), column)
        present = text_arrays.present(column)
        if pa.types.is_floating(column.type):  # what pandas makes of integers with gaps
            numbers = text_arrays.floats(column)
            whole = (numbers == np.floor(numbers)) & (abs(numbers) <= 2**53)
            reject(~whole, f"the {role} {{}} is a float that is no exact integer", column)
            column = arrow.from_numpy(np.where(whole, numbers, 0).astype(np.int64))
            column = text_arrays.null_unless(column, present)
        if text_arrays.is_bytes(column.type) and column.type != pa.binary(16):
            wrong = ~text_arrays.is_utf8(column)
            reject(
                wrong, f"the {role} {{}} is bytes that are no text; write such ids in hex", column
            )
            column = text_arrays.null_unless(column.cast(pa.large_binary()), ~wrong)
        if column.type != pa.int64() or column.null_count:
            column = text_arrays.or_else(_as_text(column), "")
            reject(text_arrays.sizes(column) > limits.ID_BYTES, limits.LONG_ID, column)
        return column

    for misfit in misfits:
        reject(misfit.rows, misfit.cause, misfit.values)
    good &= wanted
    source = ids(chosen.source, "id" if split.vertices else "source")
    kept = {name: cells[index] for index, name in chosen.attributes}
    if chosen.target is None:
        batch = batches.empty(count)
        if "name" in kept and not split.options.records:
            kept["name"] = text_arrays.as_text(kept["name"])
        pages = text_arrays.keep(source, good)
        batch.page = text_arrays.as_ids(pages) if pages.type == text_arrays.TEXT else pages
        batch.page_columns, batch.bad = batches.kept(kept, good), bad
        batch.places = Places(np.arange(0), np.flatnonzero(good), shown)
        return batch

    target = ids(chosen.target, "target")
    if chosen.weight is not None and split.options.weights != "ignore":
        given = weights = cells[chosen.weight]
        if given.type != pa.float64():
            weights, wrong = text_arrays.as_floats(
                batches.without_nulls(text_arrays.as_text(given), split.options)
            )
            reject(wrong, batches.NO_WEIGHT, given)
        if split.options.weights == "nonnegative":
            reject(batches.out_of_range(weights), batches.BAD_WEIGHT, given)
        kept = {"weight": weights, **kept}
    source, target = text_arrays.as_id_pair(
        text_arrays.keep(source, good), text_arrays.keep(target, good)
    )
    if not count and split.layout.text_ids:  # no id looks like an integer
        source = target = arrow.texts([])
    batch = Batch(source, target, batches.kept(kept, good), lines=count, bad=bad)
    batch.places = Places(np.flatnonzero(good), np.arange(0), shown)
    if chosen.direction is not None and cells[chosen.direction].type == text_arrays.TEXT:
        batch.undirected = text_arrays.matches(cells[chosen.direction], roles.UNDIRECTED)[good]
    return batch


def _as_text(ids: pa.Array) -> pa.Array:
    """Ids as text. A decimal loses its trailing zeros, and 16 bytes that are no text are a UUID."""
    if pa.types.is_decimal(ids.type):
        shown = text_arrays.substitute(
            text_arrays.cast(ids, text_arrays.TEXT), r"^-?0(?:\.0*)?E.*$", "0"
        )
        return text_arrays.substitute(shown, r"\.0*$|(\.[0-9]*[1-9])0+$", r"\1")
    if ids.type == pa.binary(16):
        codes = _bytes_of(ids)
        is_ascii = (codes.min(axis=1) >= 32) & (codes.max(axis=1) < 127)
        text = text_arrays.cast(text_arrays.null_unless(ids, is_ascii), pa.large_binary()).view(
            text_arrays.TEXT
        )
        return text_arrays.call("if_else", is_ascii, text, _uuids(ids))
    return text_arrays.cast(ids, text_arrays.TEXT)


def _bytes_of(ids: pa.Array) -> np.ndarray:
    return np.frombuffer(ids.buffers()[1], np.uint8, 16 * len(ids), 16 * ids.offset).reshape(-1, 16)


def _uuids(ids: pa.Array) -> pa.Array:
    codes = _bytes_of(ids)
    digits = _HEX[np.stack([codes >> 4, codes & 15], axis=2).reshape(-1, 32)]
    spelled = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).ravel()
    buffers = [None, pa.py_buffer(np.arange(len(ids) + 1) * 36), pa.py_buffer(spelled)]
    strings = pa.Array.from_buffers(text_arrays.TEXT, len(ids), buffers)
    return text_arrays.null_unless(strings, text_arrays.present(ids))


def plain(column: pa.Array) -> pa.Array:
    """The column in the widest type of its kind."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if getattr(kind, "extension_name", "") == "arrow.uuid":
        return _uuids(column.storage)
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return text_arrays.cast(column, pa.int64())
    if pa.types.is_floating(kind):
        return text_arrays.cast(column, pa.float64())
    if is_text(kind):
        column = text_arrays.cast(column, text_arrays.TEXT)
        column.validate(full=True)
    return column
