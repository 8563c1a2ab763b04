"""Reading a split in a task: its format's reader, and then the options that all formats share."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import partitioned, registry
from mrgraph.formats.faults import Faults
from mrgraph.formats.layout import Split
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.formats.text import batches, text_arrays
from mrgraph.terms import flag

_PAGES_PER_BATCH = 1 << 19
#: In files without column names, such as page lines and tsv, these name the column after the id.
UNNAMED_RANKS = ("rank", "2")


def read(split: Split, keeps_places: bool = False) -> Iterator[Batch]:
    """The split's lines as batches. Unless bad lines are skipped, the first bad batch is last. With
    `keeps_places`, which does not go with `--null`, batches still have their `places`."""
    options, sides = split.options, split.layout.sides if has_sides(split) else None
    for batch in _reader(split)(split):
        partitioned.add_columns(batch, split)
        if split.vertices:  # page lines have links too
            batches.keep_rows(batch, links=np.zeros(len(batch.source), bool))
            batch.link_columns = {}
            _check_starting_ranks(batch, split)
        apply_options(batch, options, sides, split.layout.decimal_comma, keeps_places)
        _settle_directions(batch, split)
        yield batch
        if batch.bad and not options.skip_bad_lines:
            return
    declared = split.layout.pages if split.start == 0 else ()
    if len(declared) == 1 and sides:
        declared *= 2
    for side, pages in enumerate(declared):
        for first in range(0, len(pages), _PAGES_PER_BATCH):
            batch, some = batches.empty(), pages[first : first + _PAGES_PER_BATCH]
            batch.page = arrow.from_numpy(np.arange(some.start, some.stop))
            batch.page_side = side
            apply_options(batch, options, sides)
            yield batch


def _reader(split: Split) -> Callable[[Split], Iterator[Batch]]:
    if split.filter and not split.layout.is_columnar:
        from mrgraph.formats import text_filter

        return text_filter.read
    return registry.module(split.layout.format).read


def has_sides(split: Split) -> bool:
    return (split.options.bipartite or split.layout.bipartite) and not split.vertices


def apply_options(
    batch: Batch,
    options: ReadOptions,
    sides: tuple[str, str] | None,
    decimal_comma: bool = False,
    keeps_places: bool = False,
) -> None:
    """Apply the types that were asked for and `--null`; and `--bipartite`, if there are `sides`."""
    if sides and options.id_type == "integer":
        raise InputError(
            f"{flag('--id-type')} cannot be integer: a bipartite graph's ids are text, `SIDE/id`"
        )
    null = () if options.records else options.null  # no record is dropped for its id
    if options.id_type or options.typed_columns or options.time_column:
        from mrgraph.formats import asked_types

        asked_types.convert(batch, options, decimal_comma)
        _settle_ids(batch, null, sides)
        asked_types.finish_ids(batch, options.id_type)
    else:
        _settle_ids(batch, null, sides)
    batch.bad.sort(key=lambda bad: bad.line)
    if not keeps_places and not options.records:  # whose lines are named if an id repeats
        batch.places = None


def _check_starting_ranks(batch: Batch, split: Split) -> None:
    wanted, names, layout = split.options.start_column, list(batch.page_columns), split.layout
    if wanted in UNNAMED_RANKS and layout.format == "edges" and layout.header is None:
        wanted = "name"  # which is what the second column of such a table is called
    if wanted is None or (index := roles.lookup(names, wanted)) is None:
        return
    texts = text_arrays.or_else(text_arrays.as_text(batch.page_columns[names[index]]), "")
    ranks, wrong = text_arrays.as_floats(
        batches.without_nulls(texts, split.options), layout.decimal_comma
    )
    batch.page_columns[names[index]] = ranks
    faults = Faults(batch, split.options.skip_bad_lines)
    faults.add(wrong | batches.out_of_range(ranks), texts, batches.no_rank(), of_links=False)
    faults.remove_their_lines()


def _settle_ids(batch: Batch, null: tuple[str, ...], sides: tuple[str, str] | None) -> None:
    if null:
        no_source, no_target = _is_null(batch.source, null), _is_null(batch.target, null)
        if batch.page is not None:
            batches.keep_rows(batch, pages=~_is_null(batch.page, null))
    if sides:
        batch.source, batch.target = _on(sides[0], batch.source), _on(sides[1], batch.target)
        batch.page = None if batch.page is None else _on(sides[batch.page_side], batch.page)
    if null and not (whole := ~(no_source | no_target)).all():
        _add_pages(batch, text_arrays.keep(batch.source, no_target & ~no_source))
        _add_pages(batch, text_arrays.keep(batch.target, no_source & ~no_target))
        batches.keep_rows(batch, links=whole)
        batch.source, batch.target = text_arrays.as_id_pair(batch.source, batch.target)
    if null and batch.page is not None and batch.page.type == text_arrays.TEXT:
        batch.page = text_arrays.as_ids(batch.page)


def _is_null(ids: pa.Array, null: tuple[str, ...]) -> np.ndarray:
    return text_arrays.is_among(text_arrays.cast(ids, text_arrays.TEXT), null)


def _on(side: str, ids: pa.Array) -> pa.Array:
    return text_arrays.join(f"{side}/", text_arrays.cast(ids, text_arrays.TEXT))


def _add_pages(batch: Batch, ids: pa.Array) -> None:
    listed = [] if batch.page is None else [batch.page]
    batch.page = pa.concat_arrays(
        [text_arrays.cast(some, text_arrays.TEXT) for some in [*listed, ids]]
    )
    for name, column in batch.page_columns.items():
        batch.page_columns[name] = pa.concat_arrays([column, pa.nulls(len(ids), column.type)])


def _settle_directions(batch: Batch, split: Split) -> None:
    marked, batch.undirected = batch.undirected, None
    if split.layout.columns.direction is not None:
        batch.entries = len(batch.source) - (0 if marked is None else int(marked.sum()))
    if split.ways == "both" or (split.ways == "file" and split.layout.direction == "undirected"):
        batches.mirror(batch, np.ones(len(batch.source), bool), loops=True)
    elif split.ways == "file" and marked is not None:
        batches.mirror(batch, marked)
