"""What the arguments of `Table.join` mean: its kind, its keys, and the result's columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from mrgraph.errors import UsageError
from mrgraph.graph import boundary, frames
from mrgraph.graph.jobs.join_rows import KINDS, RIGHT, JoinKind, Origin
from mrgraph.graph.jobs.table_join import TableJoin

Names = str | Iterable[str]

#: Those of polars, Spark and SQL, without their underscores and spaces.
_SPELLINGS = {
    **{"full": "outer", "fullouter": "outer", "leftouter": "left", "rightouter": "right"},
    **{"leftsemi": "semi", "leftanti": "anti"},
}


def kind_of(how: str) -> JoinKind:
    word = str(how).lower().replace("_", "").replace(" ", "")
    if (word := _SPELLINGS.get(word, word)) not in KINDS:
        raise UsageError(f"how is one of {', '.join(KINDS)}, not {how!r}")
    return KINDS[word]


def keys_of(
    on: Names | None, left_on: Names | None, right_on: Names | None
) -> list[tuple[str, str]]:
    """Each key's name on the left and on the right."""
    if on is not None and left_on is None and right_on is None:
        left_on = right_on = frames.names_in(on)
    elif on is not None or left_on is None or right_on is None:
        raise UsageError("name the join's keys with on, or else with both left_on and right_on")
    left, right = frames.names_in(left_on), frames.names_in(right_on)
    if len(left) != len(right):
        raise UsageError(f"left_on names {len(left)} and right_on {len(right)} columns")
    if not left or not all(isinstance(name, str) for name in (*left, *right)):
        raise UsageError("a join's keys are the names of one or more columns")
    return list(dict.fromkeys(zip(left, right, strict=True)))


def join_of(
    kind: JoinKind,
    keys: list[tuple[str, str]],
    left: Sequence[str],
    right: Sequence[str],
    suffix: str,
) -> TableJoin:
    """The join of tables that have these columns."""
    for side, names, own in zip(
        ("left", "right"), (left, right), zip(*keys, strict=True), strict=True
    ):
        if missing := [name for name in own if name not in names]:
            there = ", ".join(names)
            raise UsageError(f"the {side} table has no column {missing[0]!r}; there are: {there}")
    origins = {name: Origin(name, None) for name in left}
    if not kind.pairs:
        boundary.no_effect("in a semi or anti join, which adds no columns", suffix=suffix)
        return TableJoin(kind, keys, origins)
    dropped = {name for _, name in keys}
    if kind.keeps_unmatched[RIGHT]:  # some rows have their key only on the right
        dropped = {a for a, b in keys if a == b}
        origins |= {name: Origin(name, name) for name in dropped}
    for name in right:
        if name not in dropped:
            new = f"{name}{suffix}" if name in left else name
            if new in origins:
                raise UsageError(
                    f"the join would have two columns called {new!r}; give another suffix, or "
                    "rename one"
                )
            origins[new] = Origin(None, name)
    return TableJoin(kind, keys, origins)
