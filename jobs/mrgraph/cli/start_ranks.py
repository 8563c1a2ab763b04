"""PageRank's starting ranks from a column of `--vertices`, or from a stored graph's attribute."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field, replace

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks.stored import StoredGraph
from mrgraph.cli import reading as flags
from mrgraph.cli.invocation import Invocation
from mrgraph.errors import InputError
from mrgraph.formats import inputs, planning, reading
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.table import roles
from mrgraph.storage import files

_TOP_BYTES, _TOP_ROWS, _TOP_FILES = 64 << 10, 100, 16
#: Where columns have no names, as in page lines and tsv, these mean the one after the id.
_SECOND = ("rank", "2")


@dataclass(frozen=True)
class _Top:
    """The first rows of `--vertices`."""

    columns: dict[str, pa.Array] = field(default_factory=dict)
    #: If its columns have no names: the attribute that the one after the id is read as.
    second: str | None = None


def from_column(invocation: Invocation, graph: StoredGraph, wanted: str) -> StoredGraph:
    """The graph with that column as its pages' values, and no other attribute but names and
    weights."""
    args, columns = invocation.args, dict(graph.page_columns)
    path, names = args.vertices or args.inputs[0], list(columns)
    if (index := roles.lookup(names, wanted)) is not None:
        chosen = names[index]
    elif wanted in _SECOND and (second := _top(invocation).second):
        chosen = second
    else:
        there = f"there are: {', '.join(names)}" if names else "--vertices FILE gives them some"
        raise InputError(f"--start-column {wanted!r} is no column of the pages; {there}", path)
    column = columns.pop(chosen)
    if not (kinds.is_number(column.type) or column.type in (pa.large_string(), pa.null())):
        raise InputError(f"--start-column {wanted!r} holds {column.type}, and no ranks", path)
    # A tsv result has its names after the ranks.
    name = columns.get("column3" if chosen == "name" else "name")
    return replace(
        graph,
        page_columns={"value": column, **({"name": name} if name else {})},
        link_columns={n: it for n, it in graph.link_columns.items() if n == "weight"},
    )


def warn_if_unused(invocation: Invocation) -> None:
    """Warn if `--vertices` seems to hold ranks. Only those of page lines are used unasked."""
    top = _top(invocation)
    found = [name for name in top.columns if re.fullmatch(r"(?i)(page[ _]?)?rank", name)]
    if top.second == "name":
        found.append("name")
    for name in found:
        texts = [str(cell) for cell in top.columns[name].drop_null()[:_TOP_ROWS].to_pylist()]
        # Whole numbers are rather places in a ranking, or names such as 1984.
        if all(re.fullmatch(NUMBER, text) for text in texts) and not all(map(str.isdigit, texts)):
            what, flag = f"its column {name!r} is not used", f"--start-column {name}"
            if name == "name":
                what, flag = "its second column is read as names", "--start-column 2"
            advice = f"{flag} starts from those ranks"
            invocation.progress.warn(f"{invocation.args.vertices}: {what}; {advice}")
            return


def _top(invocation: Invocation) -> _Top:
    args = invocation.args
    if not args.vertices:
        return _Top()
    options = flags.options(args, {"attributes": True, "skip_bad_lines": True})
    spool = files.join(invocation.session.scratch, f"spool-{files.unique_name()}")
    try:
        entries = inputs.find([args.vertices])[:_TOP_FILES]
        splits = planning.plan(entries, options, 1 << 40, spool, vertices=True).splits
        for split in splits:
            layout, is_text = split.layout, split.layout.format not in ("parquet", "document")
            if is_text and not layout.multiline:
                split = replace(split, length=min(split.length, _TOP_BYTES))
            for batch in itertools.islice(reading.read(split), 2):  # a header is one
                if not batch.page_columns:
                    continue
                if layout.format == "lines":
                    return _Top(second="value")
                is_bare = is_text and layout.format != "jsonl" and layout.header is None
                return _Top(batch.page_columns, "name" if is_bare else None)
        return _Top()
    finally:
        files.remove(spool)
