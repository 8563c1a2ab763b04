"""mrgraph's own result folders as input: what their `_mrgraph.json` says about their parts."""

from __future__ import annotations

import json
import posixpath
from dataclasses import replace
from typing import Any

from mrgraph.errors import InputError
from mrgraph.formats import outputs
from mrgraph.formats.model import ReadOptions
from mrgraph.storage import files, manifests
from mrgraph.terms import LINKS, PAGES, flag

#: Commands that write a graph; and those whose rows start with two pages, and so can be links.
_GRAPHS = ("convert", "contract", "generate", "wiki")
_PAIRS = ("neighbors", "common-friends", "landmarks", "find")


def as_marked(
    entry: files.Entry, options: ReadOptions, vertices: bool
) -> tuple[ReadOptions, list[str]]:
    """The options with the format that this part's manifest records, and any warnings."""
    folder = posixpath.dirname(entry.path)
    try:
        marker = _marker(folder) if entry.name.startswith("part-") else {}
    except PermissionError:
        return options, [f"its {manifests.NAME} may not be read, so its parts are not checked"]
    format, command = marker.get("format"), marker.get("command")
    name = command.get("name") if isinstance(command, dict) else None
    has_values = marker.get("holds") == "values" or name not in (None, *_GRAPHS, *_PAIRS)
    has_ends = options.source_column and options.target_column
    if has_values and format in outputs.TABLES and not vertices and not has_ends:
        what = f"the result of `{name}`" if name else f"values of {PAGES}"
        raise InputError(
            f"it holds {what} as {format}, "
            f"and no {LINKS}; give the graph itself, or a result that is written as page lines",
            folder,
        )
    doubts = []
    if has_values and name not in (None, "pagerank") and options.values == "rank" and not vertices:
        doubts.append(
            f"the values that `{name}` wrote become starting ranks; {flag('--fresh')} ignores them"
        )
    if format == "plain-csv":
        format, options = "csv", replace(options, guarded=False)
    if options.format != "auto" or format not in ("lines", "tsv", "csv", "jsonl"):
        return options, doubts
    header = False if format == "tsv" and options.header is None else options.header
    encoding = options.encoding or "utf-8"
    return replace(options, format=format, header=header, encoding=encoding), doubts


def of_vertex_table(entry: files.Entry, options: ReadOptions) -> ReadOptions:
    """The options for the vertex table that mrgraph writes beside a graph's parts."""
    kept = ReadOptions(encoding="utf-8", attributes=options.attributes, null=options.null)
    kept = replace(kept, id_type=options.id_type, column_types=options.column_types)
    if entry.name.endswith((".parquet", ".orc")):
        return replace(kept, encoding=None)
    if bytes(files.read(entry.path, 0, 1)) == b"{":
        return replace(kept, format="jsonl")
    guarded = _marker(posixpath.dirname(posixpath.dirname(entry.path))).get("format") != "plain-csv"
    return replace(kept, format="csv", delimiter=",", header=True, guarded=guarded)


def _marker(folder: str) -> dict[str, Any]:
    path = files.join(folder, manifests.NAME)
    try:
        found = json.loads(bytes(files.read(path))) if files.exists(path) else {}
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}
