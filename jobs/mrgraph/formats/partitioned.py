"""Tables that Hive and Spark have partitioned: a folder `key=value` stands for a column."""

from __future__ import annotations

import itertools
import posixpath
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import inputs
from mrgraph.formats.advice import end_flags
from mrgraph.formats.column_names import lookup
from mrgraph.formats.layout import Decision, Split
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.formats.tabular import headers, roles
from mrgraph.formats.text import text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files, lake_tables

_FOLDERS = re.compile(r"(?:/[^/=]+=[^/]*)+$")
_NULL = "__HIVE_DEFAULT_PARTITION__"


def root(path: str) -> str:
    """The folder of the table that a file is a part of."""
    return _FOLDERS.sub("", posixpath.dirname(path))


def columns(path: str) -> dict[str, str | None]:
    """The values that all the rows of a file have, by the names of their columns."""
    if not (found := _FOLDERS.search(posixpath.dirname(path))):
        return {}
    from urllib.parse import unquote

    pairs = [folder.split("=", 1) for folder in found[0].split("/")[1:]]
    return {unquote(key): None if value == _NULL else unquote(value) for key, value in pairs}


def column(split: Split, name: str, rows: int) -> pa.Array:
    """A folder's value, repeated `rows` times: an integer if it looks like one, or else text."""
    value = columns(split.name or split.path).get(name)
    one = (
        pa.nulls(1, text_arrays.TEXT) if value is None else text_arrays.as_ids(arrow.texts([value]))
    )
    return text_arrays.take(one, np.zeros(rows, np.int64))


def sieve(options: ReadOptions) -> inputs.Sieve:
    """What drops the files and folders whose `key=value` folders rule out `--where`."""

    def may_pass(entries: list[files.Entry]) -> list[files.Entry]:
        if not options.where or not entries:
            return entries
        from mrgraph.formats.sql import pruning

        known = [columns(it.path + "/" if it.is_folder else it.path) for it in entries]
        constants = {}
        for name in options.where.names:
            if (key := lookup(known[0], name)) and all(key in some for some in known):
                constants[name] = arrow.texts([some[key] or "" for some in known])
        groups = pruning.Groups(len(entries), constants, untyped=constants)
        return list(itertools.compress(entries, pruning.may_pass(options.where, groups, options)))

    return may_pass


def add_columns(batch: Batch, split: Split) -> None:
    """Add the folders' columns as attributes, except for those that the reader has added."""
    if not split.in_table or not split.options.attributes or split.layout.is_columnar:
        return
    ids = batch.page if split.vertices else batch.source
    held = batch.page_columns if split.vertices else batch.link_columns
    for name in columns(split.name):
        if ids is not None and name not in split.layout.folders:
            is_taken = name in (("page",) if split.vertices else ("source", "target", "weight"))
            held.setdefault(f"{name}_" if is_taken else name, column(split, name, len(ids)))


def with_roles(names: Sequence[str], sample: Sample) -> tuple[str, ...]:
    """The folders' columns that are an end or the weight of a text file with these columns.

    Without a flag, an end must complete a pair: `source=web` beside `user,item` is no end.
    """
    keys, options = [key for key in columns(sample.path) if key not in names], sample.options
    flags = (options.source_column, options.target_column, options.weight_column)
    found = [roles.lookup(keys, flag) for flag in flags if flag]
    found.append(roles.find(keys, roles.WEIGHT[:1]))
    for own, other in ((roles.SOURCE, roles.TARGET), (roles.TARGET, roles.SOURCE)):
        if roles.find(names, own) is None and roles.find(names, other) is not None:
            found.append(roles.find(keys, own))
    return tuple(key for index, key in enumerate(keys) if index in found)


def refuse_versioned(entry: files.Entry) -> None:
    """Refuse a file of a Delta, Hudi or Iceberg table, even if a glob or a subfolder led to it."""
    if entry.path.startswith("http"):
        return
    # The table may be one folder further up: Iceberg has `data`, and Delta may have random names.
    if table := lake_tables.versioned_table_around(root(files.real(entry.path)), levels=2):
        raise inputs.versioned_table_error(*table)


def doubts(sample: Sample, decision: Decision) -> list[str]:
    """Warnings of a `key=value` folder, named like an end or the weight, that may be misread."""
    layout, options = decision.layout, sample.options
    keys = [] if sample.vertices else list(columns(sample.path))
    if not keys:
        return []
    if layout.is_columnar:
        taken = [key for key in layout.folders if key in layout.sides]
        flags = (options.source_column, options.target_column)
        if not taken or taken[0] in flags or roles.names_ends(layout.sides):
            return []
        return [f"the folders' column {taken[0]!r} is read as an end; {end_flags()} choose others"]
    if layout.folders or layout.format == "jsonl":
        return []
    are_chosen = options.source_column and options.target_column
    end = None if are_chosen else roles.find(keys, roles.SOURCE + roles.TARGET)
    at = roles.find(keys, roles.WEIGHT[:1]) if end is None or headers.find(sample) else end
    if at is None:
        return []
    cause = f"the folders' column {keys[at]!r} is no end or weight unless the files have a header"
    if at == end and (layout.skip or layout.format == "adjacency"):
        cause = (
            f"the folders' column {keys[at]!r} may be an end; under a header, {end_flags()} choose"
        )
        raise InputError(cause, root(sample.path))
    return [cause]
