"""Tables that Hive and Spark have partitioned: a folder `key=value` stands for a column."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import inputs
from mrgraph.formats.layout import Decision, Split
from mrgraph.formats.model import Batch
from mrgraph.formats.table import headers, roles
from mrgraph.formats.text import arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files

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
    """A folder's value for each of so many rows: an integer if it looks like one, or else text."""
    value = columns(split.name or split.path).get(name)
    one = pa.nulls(1, arrays.TEXT) if value is None else arrays.as_ids(arrow.texts([value]))
    return arrays.take(one, np.zeros(rows, np.int64))


def add_columns(batch: Batch, split: Split) -> None:
    """Make attributes of the folders' columns, for a format whose reader knows nothing of them."""
    if not split.is_part or not split.options.attributes or split.layout.folders is not None:
        return
    ids = batch.page if split.vertices else batch.source
    held = batch.page_columns if split.vertices else batch.link_columns
    if ids is not None and len(ids):
        for name in columns(split.name):
            is_taken = name in (("page",) if split.vertices else ("source", "target", "weight"))
            held.setdefault(f"{name}_" if is_taken else name, column(split, name, len(ids)))


def with_roles(names: Sequence[str], sample: Sample) -> tuple[str, ...] | None:
    """The folders' columns of a text file that has these, if one of them is an end or the weight.
    Otherwise they are only attributes, which `add_columns` adds."""
    keys, options = tuple(key for key in columns(sample.path) if key not in names), sample.options
    flags = filter(None, (options.source_column, options.target_column, options.weight_column))
    is_flagged = any(roles.lookup(keys, flag) is not None for flag in flags)
    wanted = roles.WEIGHT[:1] + (() if roles.names_ends(names) else roles.SOURCE + roles.TARGET)
    return keys if is_flagged or roles.find(keys, wanted) is not None else None


def refuse_versioned(entry: files.Entry) -> None:
    """For a file that a glob or a subfolder picks out of a table which is refused as a whole."""
    folder = root(entry.path).removesuffix("/data")
    is_checked = isinstance(entry, inputs.Part) and folder == posixpath.dirname(entry.path)
    if not is_checked and not entry.path.startswith("http"):
        logs = [name for name in inputs.LOGS if files.exists(files.join(folder, name))]
        inputs.refuse_versioned(folder, logs)


def doubts(sample: Sample, decision: Decision) -> list[str]:
    """In text without a header, a folder's column cannot be an end or the weight."""
    is_read = sample.is_binary or sample.vertices or decision.layout.folders is not None
    keys = [] if is_read else list(columns(sample.path))
    end = roles.find(keys, roles.SOURCE + roles.TARGET) if keys else None
    at = roles.find(keys, roles.WEIGHT[:1]) if end is None or headers.find(sample) else end
    if at is None:
        return []
    cause = (
        f"the folders' column {keys[at]!r} can be an end or the weight only in Parquet, in JSON "
        "lines, or beside a header of two columns or more"
    )
    if at == end and (decision.layout.skip or decision.layout.format == "adjacency"):
        raise InputError(cause, root(sample.path))
    return [cause]
