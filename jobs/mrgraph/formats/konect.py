"""KONECT's `out.*` files: `from to [weight [time]]` under a line such as `% sym unweighted`.

A second comment may count the links, the sources and the targets.
"""

from __future__ import annotations

import re

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import ColumnPositions, Decision, DeclaredCount, Layout, Sure
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import fields
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import A_LINK, LINKS, flag

_TOP = r"%[ \t]*(sym|asym|bip)(?:[ \t]+([a-z_]+))?[ \t]*(?:\n|$)(?:%([ \t0-9]+)\n)?"
_NAMES = ("source", "target", "weight", "time")
_KINDS = {"sym": "undirected", "asym": "directed", "bip": "bipartite"}


def claim(sample: Sample) -> Sure | None:
    return Sure.SIGNATURE if re.match(_TOP, sample.top) else None


def decide(sample: Sample) -> Decision:
    path, options = sample.path, sample.options
    if not (top := re.match(_TOP, sample.top)):
        raise InputError("expected `% sym`, `% asym` or `% bip`", path, 1)
    kind, weights = top[1], top[2]
    if weights == "dynamic":
        raise InputError(
            f"this KONECT file is a log of {LINKS} that were added and removed; "
            f"{flag('--format', 'edges')} reads each of its rows as {A_LINK}",
            path,
        )
    counts = [int(count[:19]) for count in (top[3] or "").split()]
    sizes = counts[1:3] if len(counts) == 3 else []
    limits.check_pages(max(sizes, default=0), sample.entry.size, path, 2)
    delimiter = "," if sample.mostly(r"[^\s,]+,") else " "  # the Network Repository's copies
    width = max((len(fields(row, delimiter)) for row in sample.starts), default=2)
    weight = roles.flagged(
        _NAMES[: max(width, 2)], options.weight_column, flag("--weight-column"), path
    )
    kept = (
        ((3, "time"),)
        if (options.attributes or options.where) and width > 3 and weight != 3
        else ()
    )
    layout = Layout(
        "edges",
        delimiter,
        ColumnPositions(weight=2 if weight is None else weight, attributes=kept),
        skip=sample.rows[0][0] if sample.rows else 0,
        width=max(width, len(_NAMES)),
        direction="undirected" if kind == "sym" else "",
        pages=tuple(range(1, size + 1) for size in (sizes if kind == "bip" else sizes[:1])),
        declared=DeclaredCount(path, counts[0], str(LINKS), strict=False) if counts else None,
        bipartite=kind == "bip",
    )
    return Decision(layout, f"KONECT's {_KINDS[kind]} edges", choices=("weight",))
