"""`--where` on the rows of a file: which column each of its names means, and which rows pass.

A name is a `key=value` folder, a column of the file, or one of `ROLES`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.formats import partitioned
from mrgraph.formats.column_names import lookup
from mrgraph.formats.layout import LinkFilter, Split
from mrgraph.formats.sql import evaluating, pruning
from mrgraph.formats.sql.tree import columns_in
from mrgraph.terms import counted

#: Names for the ends and the weight, whatever a file calls those columns.
ROLES = {
    "source": "source",
    "src": "source",
    "target": "target",
    "dst": "target",
    "weight": "weight",
}


def bound(split: Split, places: Mapping[str, Any], roles: Mapping[str, str]) -> Split:
    """The split with its filter. `places` says where a task finds each of the file's columns, and
    `roles` which of them are the source, the target and the weight."""
    where, folders = split.options.where, _folders(split)
    assert where
    if split.in_table:  # folders have decided which files are read, so they overrule a column
        visible = [name for name in places if not lookup(folders, name)]
        with_roles = places.keys() & roles.values()
        for column in columns_in(where.tree):
            if lookup(folders, column.name) and lookup(with_roles, column.name):
                cause = f"{column.name!r} is both a `key=value` folder and an end or the weight"
                raise where.mistake(f"{cause}; name the files themselves", column)
    else:
        visible, folders = [*places], {n: it for n, it in folders.items() if n not in places}
    aliases = {alias: roles[role] for alias, role in ROLES.items() if roles.get(role)}
    names = [*folders, *visible]
    absent = {it.name: where.unknown(it, names) for it in where.unbound(names, aliases)}
    condition = where.bound([*names, *absent], aliases)
    used = {name: places.get(name, name) for name in condition.names if name not in folders}
    return replace(split, filter=LinkFilter(condition, used, absent))


def of_absent_columns(splits: list[Split]) -> Iterator[str]:
    """Warnings of columns that only some files have. One that none has is an error."""
    filtered = {split.name: split for split in splits if split.filter}
    lacking: dict[str, list[Split]] = {}
    for split in filtered.values():
        for name in split.filter.absent if split.filter else ():
            lacking.setdefault(name, []).append(split)
    for name, (first, *others) in lacking.items():
        if first.filter and len(others) + 1 == len(filtered):
            raise first.filter.absent[name]
        if first.layout.format != "jsonl":  # where records leave out their nulls
            more = f", nor have {counted(len(others), 'more file')}" if others else ""
            yield f"{first.name}: it has no column {name!r}{more}; to the filter, that is null"


def worth_reading(splits: list[Split]) -> list[Split]:
    """The splits in which a link may pass, or else the first file's, which have the columns."""

    def may_have_links(split: Split) -> bool:
        if split.layout.is_columnar:
            return split.length > 0
        return not _folders(split) or bool(may_pass(split, 1, lambda _: None)[0])

    kept = [split for split in splits if not split.filter or may_have_links(split)]
    if any(split.filter for split in kept):
        return kept
    first = next((split.name for split in splits if split.filter), None)
    return [split for split in splits if not split.filter or split.name == first]


def named_roles(split: Split) -> dict[str, str]:
    """The names of the columns that are the source, the target and the weight."""
    names, positions = split.layout.names, split.layout.columns[:3]
    chosen = zip(("source", "target", "weight"), positions, strict=True)
    return {role: names[at] for role, at in chosen if isinstance(at, int) and at < len(names)}


def of_columns(split: Split, columns: Sequence[pa.Array]) -> Split:
    """The split of a columnar file with its filter, checked against these empty columns."""
    places = {name: at for at, name in enumerate(split.layout.names[: len(columns)]) if name}
    split = bound(split, places, named_roles(split))
    evaluate(split, 0, dict(enumerate(columns)))
    return split


def evaluate(split: Split, size: int, held: Mapping[Any, pa.Array]) -> evaluating.Outcome:
    """The filter's outcome for some rows, whose columns are held under their places."""
    assert split.filter
    condition, places = split.filter.condition, split.filter.places
    folders = _folder_values(split, size)
    untyped = folders if split.layout.is_columnar else condition.names

    def read(name: str) -> pa.Array:
        if name in folders:
            return folders[name]
        place = places[name]
        if isinstance(place, str):
            place = lookup((it for it in held if isinstance(it, str)), place) or place
        return held[place] if place in held else pa.nulls(size)

    cells = evaluating.Cells(size, read, untyped, split.options, split.layout.decimal_comma)
    return evaluating.evaluate(condition, cells)


def may_pass(
    split: Split, groups: int, bounds: Callable[[Any], pruning.Bounds | None]
) -> np.ndarray:
    """Which of a file's row groups may have a row that passes. `bounds` takes a column's place."""
    assert split.filter
    condition, places = split.filter.condition, split.filter.places
    folders = _folder_values(split, groups)
    known = pruning.Groups(groups, folders, lambda name: bounds(places[name]), folders)
    return pruning.may_pass(condition, known, split.options)


def _folders(split: Split) -> dict[str, str | None]:
    """A lake table's folders say nothing: its log has their values."""
    return {} if split.table else partitioned.columns(split.name or split.path)


def _folder_values(split: Split, size: int) -> dict[str, pa.Array]:
    assert split.filter
    names = (name for name in split.filter.condition.names if name not in split.filter.places)
    return {name: partitioned.column(split, name, size) for name in names}
