"""The fast way through a large edge list that is nothing but pairs of plain integers."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from mrgraph.formats.layout import Split
from mrgraph.formats.model import Batch
from mrgraph.runtime import arrow

LEAST_BYTES = 1 << 16
_BLOCK = 1 << 17
_ZERO, _NINE = ord("0"), ord("9")


def parse(data: bytes, split: Split) -> Batch | None:
    """The piece's links, or None if it needs the general reader."""
    layout = split.layout
    if len(data) < LEAST_BYTES or (layout.columns.source, layout.columns.target) != (0, 1):
        return None
    if layout.columns.attributes:
        return None
    marks = b" \t" if layout.delimiter == " " else re.escape(layout.delimiter.encode())
    top = re.match(rb"((?:#[^\n]*\n|\r?\n)*+)[0-9]+([%s])[0-9]+(\t?)(\r?)\n" % marks, data)
    if top is None:
        return None
    comments, delimiter, tab, cr = top.groups()
    body = memoryview(data)[len(comments) :]
    separators = _separators(np.frombuffer(body, np.uint8))
    if separators is None or (tab and delimiter != b"\t"):
        return None

    from pyarrow import csv

    names = ["source", "target", "nothing"][: 2 + len(tab)]
    types = {"source": pa.int64(), "target": pa.int64(), "nothing": pa.null()}
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=1 << 18),
            csv.ParseOptions(
                delimiter=delimiter.decode(), quote_char=False, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=types, null_values=[""] if tab else []),
        )
    except pa.ArrowInvalid:
        return None
    source, target = arrow.whole(table["source"]), arrow.whole(table["target"])
    # Arrow forgives signs and padding. There are none if separators are all the other bytes.
    plain = separators == len(table) * (len(names) + len(cr))
    if not plain or source.null_count or target.null_count:
        return None
    if cr and np.count_nonzero(np.frombuffer(body, np.uint8) == 13) != len(table):
        return None
    return Batch(source, target, lines=len(table) + comments.count(b"\n"))


def _separators(codes: np.ndarray) -> int | None:
    """How many bytes sort before the digits; None if any sorts after, or a number starts `0d`."""
    if codes[0] == _ZERO and codes[1] >= _ZERO:
        return None
    count = 0
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK + 2]
        low = block < _ZERO
        if block.max() > _NINE or ((low[:-2] > low[2:]) & (block[1:-1] == _ZERO)).any():
            return None
        count += int(np.count_nonzero(low[:_BLOCK]))
    return count
