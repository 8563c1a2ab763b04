"""Warnings about a result: a folder name that suggests another format, or having no rows."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator

from mrgraph.storage import files
from mrgraph.terms import flag

#: The formats that a folder may hold if its name ends so.
_SUFFIXES = {
    **{name: (name,) for name in ("parquet", "orc", "delta", "graphml", "gexf", "jsonl")},
    "csv": ("csv", "plain-csv"),
    "tsv": ("tsv", "lines"),
    "txt": ("lines", "tsv", "csv", "plain-csv", "jsonl"),
    "json": ("jsonl",),
    "ndjson": ("jsonl",),
    "pq": ("parquet",),
    "xml": ("graphml", "gexf"),
    **dict.fromkeys(["xlsx", "xls", "avro", "arrow", "feather", "html"], ()),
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
    if part.size > _TOP_BYTES or format in (None, "lines", "tsv", "jsonl"):
        return part.size > 0
    data = bytes(files.read(part.path))
    if format in ("csv", "plain-csv"):
        return b"\n" in data.rstrip(b"\n")
    if format in ("parquet", "delta", "orc"):
        import pyarrow as pa
        from pyarrow import orc, parquet

        try:
            file = pa.BufferReader(data)
            return bool(
                orc.ORCFile(file).nrows if format == "orc" else parquet.read_metadata(file).num_rows
            )
        except (OSError, pa.ArrowException):  # the old result may be damaged
            return True
    return b"<node " in data
