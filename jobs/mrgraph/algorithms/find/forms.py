"""A pattern as plain joins, called forms: one for each choice of variable-length edges' hops."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Literal

from mrgraph.algorithms.find.pattern import Edge, Pattern


@dataclass(frozen=True)
class Relation:
    """A table of rows `source, target`. In every kind but "links", both are the same page."""

    kind: Literal["links", "loops", "sources", "targets", "pages"]
    either_way: bool = False
    #: The name whose filter the links or pages must pass.
    filter: str | None = None
    #: Whether to keep which links a row stands for, and not only how many.
    numbered: bool = False


@dataclass(frozen=True)
class Condition:
    """A term of a join: the pages of two variables, or of one twice, are a row of the relation."""

    relation: Relation
    source: int
    target: int
    absent: bool = False
    #: Whether each link of the row makes a match of its own.
    repeats: bool = False
    #: The result's column for the link.
    column: str | None = None

    @property
    def is_binary(self) -> bool:
        return self.source != self.target


@dataclass(frozen=True)
class Form:
    """A join of conditions on numbered variables, of which the named vertices come first."""

    variables: int
    conditions: tuple[Condition, ...]


def forms(pattern: Pattern, filtered: Collection[str], numbered: bool) -> list[Form]:
    """The pattern's joins. `filtered` names have filters; `numbered` gives named edges columns."""
    # In GraphFrames an absence is a difference of sets, which merges the equal rows so far.
    merged = max((index for index, edge in enumerate(pattern.edges) if edge.absent), default=-1)
    choices = [_walks(edge, index) for index, edge in enumerate(pattern.edges)]
    return [
        _form(
            pattern,
            [
                (hop, index > merged or hop.name is not None)
                for index, walk in enumerate(walks)
                for hop in walk
            ],
            filtered,
            numbered,
        )
        for walks in itertools.product(*choices)
    ]


def _walks(edge: Edge, index: int) -> list[list[Edge]]:
    """The paths of single hops that an edge stands for. All hops of one go the same way."""
    walks = []
    for hops in edge.hops:
        stops = [edge.source, *(f"{index}.{hop}" for hop in range(1, hops)), edge.target]
        walk = [
            replace(
                edge,
                source=stops[hop],
                target=stops[hop + 1],
                columns=edge.columns[hop : hop + 1],
                either_way=edge.either_way and hops == 1,
            )
            for hop in range(hops)
        ]
        walks.append(walk)
        if edge.either_way and hops > 1:
            walks.append([replace(hop, source=hop.target, target=hop.source) for hop in walk])
    return walks


def _form(
    pattern: Pattern, hops: list[tuple[Edge, bool]], filtered: Collection[str], numbered: bool
) -> Form:
    """The join for some single hops, each paired with its `Condition.repeats`."""
    numbers: dict[Hashable, int] = {name: number for number, name in enumerate(pattern.vertices)}
    mentions = Counter(end for hop, _ in hops for end in (hop.source, hop.target))
    conditions = []
    for hop, repeats in hops:
        column = hop.columns[0] if hop.columns and numbered else None
        name = hop.name if hop.name in filtered else None
        relation, ends = (
            Relation("links", hop.either_way, name, bool(column)),
            (hop.source, hop.target),
        )
        # An anonymous vertex at the end of just one edge needs no variable.
        if hop.source == hop.target:
            relation = replace(relation, kind="loops")
        elif isinstance(hop.target, int) and mentions[hop.target] == 1:
            relation, ends = replace(relation, kind="sources"), (hop.source, hop.source)
        elif isinstance(hop.source, int) and mentions[hop.source] == 1:
            relation, ends = replace(relation, kind="targets"), (hop.target, hop.target)
        source, target = (numbers.setdefault(end, len(numbers)) for end in ends)
        conditions.append(Condition(relation, source, target, hop.absent, repeats, column))
    bound = {end for c in conditions if not c.absent for end in (c.source, c.target)}
    for number, name in enumerate(pattern.vertices):
        if name in filtered or number not in bound:
            pages = Relation("pages", filter=name if name in filtered else None)
            conditions.append(Condition(pages, number, number))
    return Form(len(numbers), tuple(conditions))
