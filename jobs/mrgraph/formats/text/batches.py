"""The checks and the assembly that the readers of text share."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats.advice import null_flags
from mrgraph.formats.layout import Split, is_number
from mrgraph.formats.model import Batch, Places, ReadOptions
from mrgraph.formats.text import text_arrays
from mrgraph.formats.text.spans import Text
from mrgraph.terms import PAGE, flag

NO_WEIGHT = "the weight {} is not a number"
BAD_WEIGHT = "the weight {} is negative or not finite"


def no_rank() -> str:
    cause = "the value {} is not a rank (a finite number, not negative)"
    return f"{cause}; {flag('--fresh')} ignores values"


def one_end_hint() -> str:
    return f"; {null_flags('')} reads a row with one end as a {PAGE}"


def no_id(role: str) -> str:
    hint = one_end_hint() if role in ("source", "target") else ""
    return f"the {role} is empty{hint}"


def empty(lines: int = 0) -> Batch:
    nothing = arrow.from_numpy(np.empty(0, np.int64))
    return Batch(nothing, nothing, lines=lines)


def out_of_range(numbers: pa.Array) -> np.ndarray:
    """A mask of the float64 numbers that are negative or not finite."""
    values = text_arrays.floats(numbers)
    return ~(np.isfinite(values) & (values >= 0))


def without_nulls(strings: pa.Array, options: ReadOptions) -> pa.Array:
    """Numbers as text, with null for what `--null` names. `--null 0` is about ids alone."""
    words = [text for text in options.null if text and not is_number(text)]
    return (
        text_arrays.null_unless(strings, ~text_arrays.is_among(strings, words))
        if words
        else strings
    )


def weights(text: Text, strings: pa.Array, rows: np.ndarray, split: Split) -> pa.Array:
    """The weights parsed from their text. For a bad one, its row in `rows` is rejected."""
    strings = without_nulls(strings, split.options)
    numbers, wrong = text_arrays.as_floats(strings, split.layout.decimal_comma)
    text.reject(rows[wrong], NO_WEIGHT, text_arrays.keep(strings, wrong))
    if split.options.weights == "nonnegative":
        wrong = out_of_range(numbers)
        text.reject(rows[wrong], BAD_WEIGHT, text_arrays.keep(strings, wrong))
    return numbers


def values(text: Text, strings: pa.Array, given: np.ndarray, split: Split) -> dict[str, pa.Array]:
    """The page column `value`, from one string for each row. It is null where not `given`."""
    if split.options.values == "ignore" or not given.any():
        return {}
    if split.options.values == "keep":
        return {"value": text_arrays.null_unless(strings, given)}
    ranks, wrong = text_arrays.as_floats(strings, split.layout.decimal_comma)
    wrong |= out_of_range(ranks)
    text.reject(np.flatnonzero(wrong), no_rank(), text_arrays.keep(strings, wrong))
    return {"value": ranks}


def kept(columns: dict[str, pa.Array], wanted: np.ndarray) -> dict[str, pa.Array]:
    return {name: text_arrays.keep(column, wanted) for name, column in columns.items()}


def keep_rows(
    batch: Batch, links: np.ndarray | None = None, pages: np.ndarray | None = None
) -> None:
    """Filter a batch in place, by a mask of its links and one of its pages."""
    if links is not None:
        batch.source, batch.target = (
            text_arrays.keep(e, links) for e in (batch.source, batch.target)
        )
        batch.link_columns = kept(batch.link_columns, links)
        batch.undirected = None if batch.undirected is None else batch.undirected[links]
        batch.places = batch.places and batch.places._replace(links=batch.places.links[links])
    if pages is not None and batch.page is not None:
        batch.page = text_arrays.keep(batch.page, pages)
        batch.page_columns = kept(batch.page_columns, pages)
        batch.places = batch.places and batch.places._replace(pages=batch.places.pages[pages])


def of_header(split: Split) -> Batch:
    """An empty batch with the columns that a header names, so they exist even without values."""
    batch, layout = empty(), split.layout
    named = {
        name: pa.nulls(0, text_arrays.TEXT if name in layout.text_attributes else pa.null())
        for _, name in layout.columns.attributes
    }
    if layout.columns.target is None:
        batch.page, batch.page_columns = batch.source, named
    elif layout.columns.weight is None or split.options.weights == "ignore":
        batch.link_columns = named
    else:
        batch.link_columns = {"weight": pa.nulls(0, pa.float64()), **named}
    return batch


def of_pages(
    text: Text,
    pages: pa.Array,
    page_columns: dict[str, pa.Array],
    targets: pa.Array,
    link_columns: dict[str, pa.Array],
    link_rows: np.ndarray,
) -> Batch:
    """A batch of the good rows, where each row is a page. `link_rows` has each link's row."""
    good = text.good
    if not good.all():
        links = good[link_rows]
        pages, page_columns = text_arrays.keep(pages, good), kept(page_columns, good)
        targets, link_columns = text_arrays.keep(targets, links), kept(link_columns, links)
        link_rows = (np.cumsum(good) - 1)[link_rows[links]]
    pages, targets = text_arrays.as_id_pair(pages, targets)
    sources = text_arrays.take(pages, link_rows)
    batch = Batch(sources, targets, link_columns, pages, page_columns, text.line_count, text.bad)
    lines = text.numbers[good]
    batch.places = Places(lines[link_rows], lines, text.line)
    return batch


def indices(text: Text, strings: pa.Array, rows: np.ndarray, pages: range) -> pa.Array:
    """Page numbers, in which `07` is 7, unlike in an id. Rows outside `pages` are rejected."""
    numbers = text_arrays.floats(text_arrays.as_floats(strings)[0])
    sound = (numbers >= pages.start) & (numbers < pages.stop) & (numbers == np.floor(numbers))
    cause = f"the index {{}} is not between {pages.start} and {pages.stop - 1}"
    text.reject(rows[~sound], cause, text_arrays.keep(strings, ~sound))
    return arrow.from_numpy(np.where(sound, numbers, 0).astype(np.int64))


def of_links(text: Text, source: pa.Array, target: pa.Array, columns: dict[str, pa.Array]) -> Batch:
    """A batch of the good rows, for formats with a link in each row."""
    good = text.good
    source, target = text_arrays.as_id_pair(
        text_arrays.keep(source, good), text_arrays.keep(target, good)
    )
    batch = Batch(source, target, kept(columns, good), lines=text.line_count, bad=text.bad)
    batch.entries = len(source) + len(text.bad)
    batch.places = Places(text.numbers[good], text.numbers[:0], text.line)
    return batch


def mirror(batch: Batch, which: np.ndarray, loops: bool = False, negate: bool = False) -> None:
    """Add the reverse of the links in `which`. Self-loops are doubled only with `loops`."""
    back = which
    if not loops:
        back = which & text_arrays.flags(text_arrays.call("not_equal", batch.source, batch.target))
    if not back.any():
        return
    sources, targets = text_arrays.keep(batch.target, back), text_arrays.keep(batch.source, back)
    batch.source = pa.concat_arrays([batch.source, sources])
    batch.target = pa.concat_arrays([batch.target, targets])
    if places := batch.places:
        batch.places = places._replace(links=np.concatenate([places.links, places.links[back]]))
    for name, column in kept(batch.link_columns, back).items():
        if name == "weight" and negate:
            column = text_arrays.call("negate", column)
        batch.link_columns[name] = pa.concat_arrays([batch.link_columns[name], column])
