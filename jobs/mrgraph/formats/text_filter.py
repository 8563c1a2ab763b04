"""`--where` on the formats that are not columnar. Their readers know nothing of it: they are asked
for the columns that it names, and to put off the checks that a row need not meet unless it passes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats import link_filter, registry
from mrgraph.formats.faults import Faults
from mrgraph.formats.layout import Split, first_batches
from mrgraph.formats.model import Batch
from mrgraph.formats.sql.evaluating import Outcome
from mrgraph.formats.text import batches, text_arrays

#: Starts the names under which a delimited file's columns reach the filter, as their own text.
_RAW = "\0"
_ROLES = ("source", "target", "weight")
#: The formats with a link in each row, where an end can be missing.
_TABLES = ("edges", "jsonl")


def attached(splits: list[Split]) -> list[Split]:
    """The splits of one file, with their filter. A mistake in it is raised here, in the driver."""
    first, layout = splits[0], splits[0].layout
    roles = link_filter.named_roles(first)
    if layout.format == "edges" and layout.names:
        first = link_filter.bound(first, {n: _RAW + n for n in layout.names if n}, roles)
        assert first.filter
        named = first.filter.places.keys() - first.filter.absent.keys()
        raw = {layout.names.index(name): _RAW + name for name in sorted(named)}
        columns = layout.columns._replace(attributes=(*layout.columns.attributes, *raw.items()))
        texts = (*layout.text_attributes, *raw.values())
        layout = replace(layout, columns=columns, text_attributes=texts)
    elif first.vertices:
        first = link_filter.bound(first, {name: name for name in _attributes(splits, [])}, {})
    else:
        roles = {role: role for role in _ROLES} | roles
        places = {name: name for name in _attributes(splits, [*roles.values(), "weight"])}
        first = link_filter.bound(first, {n: role for role, n in roles.items()} | places, roles)
    assert first.filter
    link_filter.evaluate(first, 0, dict.fromkeys(first.filter.places.values(), arrow.texts([])))
    return [replace(split, layout=layout, filter=first.filter) for split in splits]


def _attributes(splits: list[Split], known: list[str]) -> list[str]:
    """The links' attributes: those that `--column-type` declares, and those of the first rows. A
    document is already parsed, so all of its rows count."""
    options = splits[0].options
    assert options.where
    found = dict.fromkeys(asked.name for asked in options.column_types)
    if options.records or {*options.where.names} - {*known, *link_filter.ROLES}:
        lenient = replace(options, attributes=True, skip_bad_lines=True)
        format = splits[0].layout.format
        for split in splits if format == "document" else splits[:1]:
            unchecked = replace(split, options=lenient)
            for batch in first_batches([unchecked], registry.module(format).read):
                found |= dict.fromkeys(batch.page_columns if split.vertices else batch.link_columns)
    return [name for name in found if name not in known]


def read(split: Split) -> Iterator[Batch]:
    assert split.filter
    if split.vertices:
        for batch in registry.module(split.layout.format).read(split):
            _keep_passing_records(batch, split)
            yield batch
        return
    options, places = split.options, {*split.filter.places.values()}
    needs_weights = options.weights == "nonnegative" or (
        options.weights == "ignore" and "weight" in places
    )
    lenient = replace(
        options,
        weights="keep" if needs_weights else options.weights,
        attributes=options.attributes or not places <= {*_ROLES},
        null=(*options.null, "") if split.layout.format in _TABLES else options.null,
    )
    for batch in registry.module(split.layout.format).read(replace(split, options=lenient)):
        _keep_passing(batch, split)
        yield batch


def _keep_passing(batch: Batch, split: Split) -> None:
    options, (passes, _, misfits) = split.options, _evaluate(split, batch)
    if split.layout.direction == "symmetric":  # the two directions of a link stay together
        flipped = replace(batch, source=batch.target, target=batch.source)
        passes = passes | _evaluate(split, flipped).passes
    faults = Faults(batch, options.skip_bad_lines)
    for misfit in misfits:
        faults.add(misfit.rows, misfit.values, misfit.cause, of_links=True)
    weights = batch.link_columns.get("weight")
    if weights is not None and options.weights == "nonnegative":
        wrong = passes & batches.out_of_range(weights)
        faults.add(wrong, weights, batches.BAD_WEIGHT, of_links=True)
    if split.layout.format in _TABLES and "" not in options.null:
        for role, ids in (("source", batch.source), ("target", batch.target)):
            faults.add(passes & _is_empty(ids), ids, batches.no_id(role), of_links=True)
    batch.link_columns = {
        name: column
        for name, column in batch.link_columns.items()
        if (options.weights != "ignore" if name == "weight" else options.attributes)
        and not name.startswith(_RAW)
    }
    if not options.attributes:
        batch.page_columns = {
            n: it for n, it in batch.page_columns.items() if n in ("name", "value")
        }
    batches.keep_rows(batch, links=passes)
    faults.remove_their_lines()
    batch.source, batch.target = text_arrays.as_id_pair(batch.source, batch.target)


def _keep_passing_records(batch: Batch, split: Split) -> None:
    if batch.page is not None:
        passes, _, misfits = link_filter.evaluate(split, len(batch.page), batch.page_columns)
        faults = Faults(batch, split.options.skip_bad_lines)
        for misfit in misfits:
            faults.add(misfit.rows, misfit.values, misfit.cause, of_links=False)
        batches.keep_rows(batch, pages=passes)
        faults.remove_their_lines()


def _evaluate(split: Split, batch: Batch) -> Outcome:
    held = batch.link_columns | {"source": batch.source, "target": batch.target}
    return link_filter.evaluate(split, len(batch.source), held)


def _is_empty(ids: pa.Array) -> np.ndarray:
    return text_arrays.sizes(ids) == 0 if ids.type == text_arrays.TEXT else np.zeros(len(ids), bool)
