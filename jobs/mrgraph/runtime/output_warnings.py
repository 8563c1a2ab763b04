"""Warnings about a result: a folder name that suggests another format, or having no rows."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator

from mrgraph.storage import files
from mrgraph.terms import flag

#: The formats that a folder may hold if its name ends so.
_SUFFIXES = {
    **{name: (name,) for name in ("csv", "parquet", "graphml", "gexf", "jsonl")},
    "tsv": ("tsv", "lines"),
    "txt": ("lines", "tsv", "csv", "jsonl"),
    "json": ("jsonl",),
    "ndjson": ("jsonl",),
    "pq": ("parquet",),
    "xml": ("graphml", "gexf"),
    **dict.fromkeys(["xlsx", "xls", "orc", "avro", "arrow", "feather", "html"], ()),
    **dict.fromkeys(["gml", "dot", "mtx", "gz", "bz2", "xz", "zst", "zip", "tar"], ()),
}
_TITLES = {"lines": "page lines", "graph": "a stored graph"}
#: Enough for a csv part's header, or for what precedes an XML part's first node.
_TOP_BYTES = 1 << 20


def of_name(path: str, format: str) -> Iterator[str]:
    suffix = posixpath.splitext(path.rstrip("/"))[1].lower()
    if format not in _SUFFIXES.get(suffix[1:], (format,)):
        warning = f"{path} holds {_TITLES.get(format, format)}, although its name ends in {suffix}"
        if (named := _SUFFIXES[suffix[1:]]) and format != "graph":
            warning += f"; for that, use {flag('--output-format', named[0])}"
        yield warning


def is_empty(folder: str, format: str | None) -> bool:
    """Whether a result has no row. Kept iterations and a report do not count."""
    if format == "graph":
        return not files.entries(files.join(folder, "ids"))
    if files.entries(files.join(folder, "_vertices")):
        return False
    parts = [entry for entry in files.entries(folder) if entry.name.startswith("part-")]
    return not any(_has_rows(part, format) for part in parts)


def _has_rows(part: files.Entry, format: str | None) -> bool:
    if part.size > _TOP_BYTES or format not in ("csv", "parquet", "graphml", "gexf"):
        return part.size > 0
    data = bytes(files.read(part.path))
    if format == "csv":
        return b"\n" in data.rstrip(b"\n")
    if format == "parquet":
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            return bool(pq.read_metadata(pa.BufferReader(data)).num_rows)
        except (OSError, pa.ArrowException):  # the old result may be damaged
            return True
    return b"<node " in data
