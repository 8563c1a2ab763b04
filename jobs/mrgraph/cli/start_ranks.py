"""PageRank's starting ranks from a column of `--vertices`, or from a stored graph's attribute."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks.stored import StoredGraph
from mrgraph.cli import input_flags as flags
from mrgraph.cli.invocation import Invocation
from mrgraph.errors import InputError
from mrgraph.formats import inputs, planning, reading
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.tabular import roles
from mrgraph.storage import files

_TOP_BYTES, _TOP_ROWS, _TOP_BATCHES, _TOP_FILES = 64 << 10, 100, 4, 16


@dataclass(frozen=True)
class _FirstRows:
    """The first rows of `--vertices`."""

    columns: dict[str, pa.Array] = field(default_factory=dict)
    #: If the file has no header, the attribute as which its second column is read.
    second: str | None = None


def from_column(invocation: Invocation, graph: StoredGraph, wanted: str) -> StoredGraph:
    """The graph with that column as its pages' values, and no other attribute but names and
    weights."""
    args, columns = invocation.args, dict(graph.page_columns)
    path, names = args.vertices or args.inputs[0], list(columns)
    if (index := roles.lookup(names, wanted)) is not None:
        chosen = names[index]
    elif wanted in reading.UNNAMED_RANKS and (second := _first_rows(invocation).second):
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
    """Warn if `--vertices` seems to hold ranks, since they are not used without `--start-column`.
    Only the ranks in a result's page lines are used without it."""
    if doubt := next(_unused(_first_rows(invocation)), None):
        invocation.progress.warn(f"{invocation.args.vertices}: {doubt}")


def _unused(top: _FirstRows) -> Iterator[str]:
    """A warning for each of the columns that seems to hold ranks."""
    advice = "--start-column {} starts from those ranks"
    for name, column in top.columns.items():
        if re.fullmatch(r"(?i)(page[ _]?)?rank", name) and _all_match(column, NUMBER):
            yield f"its column {name!r} is not used; {advice.format(name)}"
        elif name == top.second and _all_match(column, NUMBER):
            yield f"its second column is read as names; {advice.format(2)}"
        elif name == top.second and _all_match(column, f"{NUMBER}:.*"):
            yield (
                "the ranks and links of its page lines are read as names; to start from the ranks, "
                "write them with --output-format csv, and use --start-column rank"
            )


def _all_match(column: pa.Array, pattern: str) -> bool:
    """Whether the column's first values all match the pattern, and are not all whole numbers. Those
    are more likely places in a ranking, or names like 1984."""
    texts = [str(cell) for cell in column.drop_null()[:_TOP_ROWS].to_pylist()]
    has_fraction = not all(text.partition(":")[0].isdigit() for text in texts)
    return has_fraction and all(re.fullmatch(pattern, text) for text in texts)


def _first_rows(invocation: Invocation) -> _FirstRows:
    args = invocation.args
    if not args.vertices:
        return _FirstRows()
    options = flags.options(args, {"attributes": True, "skip_bad_lines": True})
    spool = invocation.session.new_spool()
    try:
        entries = inputs.find([args.vertices])[:_TOP_FILES]
        splits = planning.plan(entries, options, 1 << 40, spool, vertices=True).splits
        for split in splits:
            layout = split.layout
            for batch in itertools.islice(reading.read(split.top(_TOP_BYTES)), _TOP_BATCHES):
                if not any(map(len, batch.page_columns.values())):
                    continue
                if layout.format == "lines":
                    return _FirstRows(second="value")
                is_bare = layout.is_text and layout.format != "jsonl" and layout.header is None
                return _FirstRows(batch.page_columns, "name" if is_bare else None)
        return _FirstRows()
    finally:
        files.remove(spool)
