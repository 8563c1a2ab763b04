"""Edges as Python prints them: NetworkX's `a b {'weight': 2}` and `(0, 0) (0, 1)`, or `(1, 2)`.

A tuple that is a page keeps its text as its id.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats import limits
from mrgraph.formats.layout import NUMBER, Decision, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import headers, roles
from mrgraph.formats.text import batches, feeding, oddities, quoting, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.formats.text.spans import Text
from mrgraph.terms import LINK, flag

_STRING = r"""'(?:[^'\\\t]|\\.)*'|"(?:[^"\\\t]|\\.)*\""""
_TUPLE = r"\((?:[^(),\t]|\([^()\t]*\))*,(?:[^()\t]|\([^()\t]*\))*\)"
_DATA = rf"""(?P<data>\{{(?:['"].*)?\}}|(?:np\.\w+\()?{NUMBER}\)??)"""
#: Whatever may come before a key of the outer dict.
_BEFORE = rf"""^\{{(?:[^'"{{}}]|{_STRING}|\{{[^{{}}]*\}})*?"""


def _pattern(delimiter: str) -> str:
    """The pattern of a row with this delimiter. With "", the row is one tuple or list."""
    if not delimiter:
        id = rf"""{_STRING}|{_TUPLE}|[^\s,()\[\]{{}}'"](?:[^\t,()\[\]{{}}]*[^\s,()\[\]{{}}])?"""
        usual = rf"[(\[](?P<source>{id}), ?(?P<target>{id})(?:, ?{_DATA})?[)\]],?$"
        return f"^(?:Edge)?{usual}"  # as GraphX prints one
    mark = " +" if delimiter == " " else re.escape(delimiter)
    id = rf"{_TUPLE}|[^\t{re.escape(delimiter)}]+"
    return rf"^(?P<source>{id}){mark}(?P<target>{id})(?:{mark}{_DATA})?$"


def _delimiter(sample: Sample) -> str | None:
    rows = [row for row in sample.starts[:100] if len(row) < 1000]
    if not rows or sample.vertices or sample.options.header:
        return None
    has_dicts = sample.mostly(r""".*[ \t,;|]\{(?:\}$|')""")
    if not has_dicts and not sample.mostly(r"[(\[]|Edge\(|.*[ \t,;|]np\.\w+\([^()]*\)$"):
        return None
    given = sample.options.delimiter
    for delimiter in [given] if given else ["", "\t", " ", ",", ";", "|"]:
        found = [match for row in rows if (match := re.match(_pattern(delimiter), row))]
        is_plain = delimiter and not any(m["data"] and m["data"][0] in "{n" for m in found)
        if is_plain and not all(re.fullmatch(_TUPLE, match["source"]) for match in found):
            continue
        if found and len(found) >= len(rows) * 0.75:
            return delimiter
    return None


def claim(sample: Sample) -> Sure | None:
    has_flags = sample.options.source_column or sample.options.target_column
    is_own = not has_flags and _delimiter(sample) is not None and not headers.find(sample)
    return Sure.SYNTAX if is_own else None


def decide(sample: Sample) -> Decision:
    delimiter, asked = _delimiter(sample) or "", sample.options.weight_column
    rows = [found for row in sample.starts if (found := re.match(_pattern(delimiter), row))]
    dicts = [row["data"] for row in rows if (row["data"] or " ")[0] == "{"]
    keys = [
        *{key: None for data in dicts for key in re.findall(r"""[{ ]['"]([^'"]*)['"]: """, data)}
    ]
    key, doubts = "weight", []
    if asked and (keys or asked not in ("weight", "3")):
        key = keys[roles.flagged(keys, asked, flag("--weight-column"), sample.path) or 0]
    elif keys and key not in keys and sample.options.weights == "nonnegative":
        listed = ", ".join(map(repr, keys[:30]))
        doubts.append(f"no {LINK} has a 'weight'; {flag('--weight-column')} names one of {listed}")
    doubts += oddities.of_missing([row[end] for row in rows for end in (1, 2)], sample.options.null)
    description = "NetworkX edges" if delimiter else "edges as tuples"
    columns = f"weighted by {key!r}" if key in keys else ""
    layout = Layout("python_edges", delimiter, details=(key,))
    return Decision(layout, description, doubts, columns, choices=("weight",))


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, _parse)


def _parse(data: bytes, split: Split) -> Batch:
    text, layout = Text(data, split), split.layout
    found, fits = text_arrays.extract(text.strings(text.trimmed_rows), _pattern(layout.delimiter))
    rows = np.arange(len(fits))
    text.reject(
        rows[~fits], "expected two ids and perhaps a weight or a dict, as in the rows above"
    )
    source, target = (_unquoted(found[end], layout.delimiter) for end in ("source", "target"))
    longest = np.maximum(text_arrays.sizes(source), text_arrays.sizes(target))
    text.reject(rows[longest > limits.ID_BYTES], limits.LONG_ID)
    columns = {}
    if split.options.weights != "ignore":
        key = rf"""{_BEFORE}['"]{re.escape(layout.details[0])}['"]: |^"""
        value = r"(?:[\w.]+\()?'?(?P<weight>[^,(){}']*)"  # also in `np.float64(2.0)`
        weights = text_arrays.extract(found["data"], f"(?:{key}){value}")[0]["weight"]
        if text_arrays.sizes(weights).any():
            weights = text_arrays.substitute(weights, "^None$", "")
            columns["weight"] = batches.weights(text, weights, rows, split)
    return batches.of_links(text, source, target, columns)


def _unquoted(ids: pa.Array, delimiter: str) -> pa.Array:
    """The ids without their quotes: either kind inside a tuple, and CSV's double ones elsewhere."""
    is_quoted = text_arrays.matches(ids, '^".*"$' if delimiter else """^['"]""")
    if not is_quoted.any():
        return ids
    meant = [quoting.literal(id) for id in text_arrays.keep(ids, is_quoted).to_pylist()]
    return text_arrays.patch(ids, is_quoted, arrow.texts(meant))
