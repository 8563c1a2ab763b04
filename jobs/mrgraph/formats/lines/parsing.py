"""Dividing page lines into pages, values, links and weights, a whole piece at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.formats import limits
from mrgraph.formats.layout import NUMBER, Split
from mrgraph.formats.model import Batch
from mrgraph.formats.text import batches, escapes, feeding, text_arrays
from mrgraph.formats.text.spans import Spans, Text, next_mark
from mrgraph.terms import A_LINK, PAGE

_SCHEME = "^[A-Za-z][A-Za-z0-9+.-]*://"


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, _parse, _cutting)


def _cutting(line: bytes, split: Split) -> feeding.Cutting | None:
    """How to cut a long line into several with the same page and value; None without a colon."""
    top = line[: 4 * limits.ID_BYTES].decode(errors="ignore").encode() + b"\n"
    text = Text(escapes.hide(top), split)
    colon = _cuts(text)[1]
    if not len(colon) or colon[0] == text.trimmed_rows.end[0]:
        return None
    mark = max((mark.encode() for mark in ",，" + split.layout.also), key=line.count)
    return feeding.Cutting(line[: text.after(colon)[0]], mark)


def _parse(data: bytes, split: Split) -> Batch:
    text = Text(escapes.hide(data), split, data)
    start, end = text.trimmed_rows
    rows = np.arange(len(start))
    page_end, colon = _cuts(text)
    text.reject(rows[colon == end], "there is no colon; a line is `page value:link,link`")
    pages = text.trim(Spans(start, page_end))
    text.reject(rows[pages.size == 0], f"the {PAGE}'s id is empty")
    text.reject_long_ids(pages, rows)

    links_start = np.minimum(text.after(colon), end)
    links, counts = text.split(Spans(links_start, end), text.find(",，" + split.layout.also))
    filled = links.size > 0
    links, link_rows = links.pick(filled), np.repeat(rows, counts)[filled]
    lists = text.trim(Spans(links_start, end))
    tabbed = next_mark(text.find("\t"), *lists) < lists.end
    if tabbed.any():
        inside = next_mark(text.find("\t"), *links) < links.end
        text.reject(
            link_rows[inside], rf"{A_LINK} holds a tab; separate by commas, or write it as \t"
        )
    links, link_columns = _cut_weights(text, links, link_rows, split)
    text.reject_long_ids(links, link_rows)

    def meant(spans: Spans) -> pa.Array:
        strings = text.strings(spans)
        return strings if text.data is data else escapes.reveal(strings)

    values = text.trim(Spans(page_end, colon))
    page_columns = batches.values(text, meant(values), values.size > 0, split)
    return batches.of_pages(text, meant(pages), page_columns, meant(links), link_columns, link_rows)


def _cuts(text: Text) -> tuple[np.ndarray, np.ndarray]:
    """The position where each row's page ends, and that of the colon before its links. For a row
    without that colon, both are the row's end."""
    start, end = text.trimmed_rows
    colons = text.find(":：")
    page_end = next_mark(text.find("\t"), start, end)
    colon = next_mark(colons, page_end, end)

    rest = np.flatnonzero(colon == end)  # no tab comes before a colon
    if len(rest) and b" " in text.data:
        found = text_arrays.position(
            text.strings(text.trimmed_rows.pick(rest)), f" {NUMBER} *[:：]"
        )
        valued, rest = rest[found >= 0], rest[found < 0]
        page_end[valued] = start[valued] + found[found >= 0]
        colon[valued] = next_mark(colons, page_end[valued], end[valued])

    colon[rest] = next_mark(colons, start[rest], end[rest])
    urls = rest[text.has(colon[rest], b"://")]
    for own_colon in (_SCHEME, _SCHEME + "[^/:]*:[0-9]+[/:]") if len(urls) else ():
        urls = urls[text.matches(text.trimmed_rows.pick(urls), own_colon)]
        colon[urls] = next_mark(colons, colon[urls] + 1, end[urls])
    page_end[rest] = colon[rest]
    return page_end, colon


def _cut_weights(
    text: Text, links: Spans, link_rows: np.ndarray, split: Split
) -> tuple[Spans, dict[str, pa.Array]]:
    """The links without their `|weight`, and the link columns."""
    bars = text.find("|")
    if not len(bars):
        return links, {}
    bar = np.append(-1, bars)[np.searchsorted(bars, links.end)]
    weighted = bar > links.start
    suffixes = text.strings(text.trim(Spans(bar + 1, links.end).pick(weighted)))
    numeric = text_arrays.matches(suffixes, f"^{NUMBER}$")
    weighted[weighted] = numeric
    links = text.trim(Spans(links.start, np.where(weighted, bar, links.end)))
    if split.options.weights == "ignore" or not weighted.any():
        return links, {}
    weights = batches.weights(text, text_arrays.keep(suffixes, numeric), link_rows[weighted], split)
    return links, {"weight": text_arrays.spread(weights, weighted)}
