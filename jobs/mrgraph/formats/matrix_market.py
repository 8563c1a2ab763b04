"""Matrix Market's coordinate form: a banner, a line of sizes, and `row column [value]` lines."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import ColumnPositions, Decision, DeclaredCount, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import delimited
from mrgraph.formats.text import batches, feeding
from mrgraph.formats.text.sampling import Sample


def claim(sample: Sample) -> Sure | None:
    """The Network Repository's files have one `%` in place of two."""
    top = sample.text[:200].lower()
    is_own = "%%matrixmarket" in top or re.match(r"\s*%\s*matrixmarket\s+matrix", top)
    return Sure.SIGNATURE if is_own else None


def decide(sample: Sample) -> Decision:
    path = sample.path
    banner = re.search(
        r"%\s*matrixmarket\s+matrix\s+coordinate\s+(real|double|integer|pattern)"
        r"\s+(general|symmetric|skew-symmetric)\b",
        sample.text[:400].lower(),
    )
    if not banner:
        raise InputError(
            "expected `%%MatrixMarket matrix coordinate`, then real, integer or pattern, "
            "then general, symmetric or skew-symmetric",
            path,
            1,
        )
    values, symmetry = banner.groups()
    number, line = sample.rows[0] if sample.rows else (len(sample.lines) - 1, "")
    size = re.fullmatch(r"\s*([0-9]{1,18})\s+([0-9]{1,18})\s+([0-9]{1,18})\s*", line)
    if not size:
        raise InputError("expected the numbers of rows, columns and entries", path, number + 1)
    rows, columns, entries = map(int, size.groups())
    limits.check_pages(max(rows, columns), sample.entry.size, path, number + 1)
    doubts = []
    if rows != columns and symmetry != "general":
        cause = f"a {symmetry} matrix is square, and this is {rows} by {columns}"
        raise InputError(cause, path, number + 1)
    if rows != columns and not sample.options.bipartite:
        doubts.append(f"it is {rows} by {columns} and not square, so it is read as bipartite")
    width = 2 if values == "pattern" else 3
    layout = Layout(
        "mtx",
        " ",
        ColumnPositions(weight=None if width == 2 else 2),
        skip=number + 1,
        width=width,
        least_width=width,
        direction="symmetric" if symmetry == "symmetric" and not sample.options.bipartite else "",
        pages=tuple(range(1, count + 1) for count in dict.fromkeys([rows, columns])),
        declared=DeclaredCount(path, entries),
        bipartite=rows != columns,
        details=(symmetry,),
    )
    return Decision(layout, f"a {symmetry} Matrix Market matrix", doubts)


def read(split: Split) -> Iterator[Batch]:
    (symmetry,) = split.layout.details
    for batch in feeding.feed(split, delimited.parse_edges):
        if symmetry != "general":  # the file holds one triangle
            batches.mirror(batch, np.ones(len(batch.source), bool), negate=symmetry != "symmetric")
        yield batch
