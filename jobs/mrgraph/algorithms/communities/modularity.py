"""Modularity: Q = Σ over communities of (inside / m − resolution · (degree / 2m)²).

Every link is one undirected edge, and m is their number or their weight. Link blocks add up the
links inside communities. A community's degree is added up in the block of its label's page.

A sum of weights may overflow a float, so it is kept as a float and a `power` of two to multiply by.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import by_range, run
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session

#: The power for an empty sum: below that of any float.
_NO_POWER = -1100


@dataclass(frozen=True)
class Measured:
    #: "modularity" (0 without links), "communities", and "resolution" unless that is 1.
    facts: dict[str, Any]
    #: How many pages have links, and the most of those in one community.
    linked: int
    largest: int


@dataclass(frozen=True, eq=False)
class _LabelledLinks:
    """The labels at the ends of a block's links. `weights` are scaled by 2 ** -`power`."""

    source: np.ndarray
    target: np.ndarray
    weights: np.ndarray | None = None
    power: int = 0

    def sums(self) -> _LinkSums:
        inside = self.source == self.target
        if self.weights is None:
            return _LinkSums(inside=int(np.count_nonzero(inside)), total=len(inside), power=0)
        total = self.weights.sum()
        return _LinkSums(inside=self.weights.sum(where=inside), total=total, power=self.power)

    def degrees(self) -> Iterator[Columns]:
        for labels in (self.source, self.target):
            sums = columns.sum_by({"label": labels, "degree": self.weights}, "label")
            yield sums | {"power": np.full(len(sums["label"]), self.power, np.int16)}


class _LinkSums(TypedDict):
    inside: float
    total: float
    power: int


def measure(session: Session, result: PageValues, weighted: bool, resolution: float) -> Measured:
    graph = result.graph
    weighted = weighted and "weight" in graph.link_columns

    def label_links(block: int, ends: TripletBlock[np.ndarray]) -> _LabelledLinks:
        source, target = ends.links.at_ends(ends.source, ends.target)
        if not weighted:
            return _LabelledLinks(source, target)
        weights = graph.weights(block)
        power = math.frexp(heaviest)[1] if (heaviest := weights.max()) else _NO_POWER
        return _LabelledLinks(source, target, np.ldexp(weights, -power), power)

    def count_members(block: int, labels: np.ndarray) -> Columns:
        stored = graph.degrees(block)
        degree = stored["out_degree"] + stored["in_degree"]
        return columns.sum_by({"label": labels, "degree": degree, "linked": degree > 0}, "label")

    labels = result.dataset().map(lambda _, values: values["community"])
    links = triplets(graph, labels).map(label_links)
    members = by_range(labels.map(count_members), "label", graph.bounds)
    degrees = members
    if weighted:  # a page knows only the weight of its out-links, so this takes a second step
        degrees = by_range(links.map(lambda _, it: it.degrees()), "label", graph.bounds)
    sums, sizes, norms = run(
        session,
        "modularity",
        links.summarize(lambda _, it: it.sums()),
        members.summarize(_sizes),
        degrees.summarize(_norm),
    )

    modularity, unit = 0.0, max((it["power"] for it in sums.values()), default=0)
    if m := math.fsum(math.ldexp(it["total"], it["power"] - unit) for it in sums.values()):
        inside = math.fsum(math.ldexp(it["inside"], it["power"] - unit) for it in sums.values())
        shares = (math.ldexp(norm, power - unit) / (2 * m) for norm, power in norms.values())
        modularity = inside / m - resolution * math.fsum(share**2 for share in shares)
    facts = {"modularity": modularity, "communities": sum(it[0] for it in sizes.values())}
    return Measured(
        facts if resolution == 1 else {**facts, "resolution": resolution},
        linked=sum(linked for _, linked, _ in sizes.values()),
        largest=max((largest for _, _, largest in sizes.values()), default=0),
    )


def _sizes(_: int, members: Columns) -> tuple[int, int, int]:
    """How many communities there are, their pages that have links, and the most of those in one."""
    linked = columns.sum_by(members, "label")["linked"]
    return len(linked), int(linked.sum()), int(linked.max())


def _norm(_: int, shares: Columns) -> tuple[float, int]:
    """The Euclidean norm of the communities' degrees, and the power of two to multiply it by."""
    powers = shares.get("power", np.zeros(1, np.int16))
    scaled = {"label": shares["label"], "degree": np.ldexp(shares["degree"], powers - powers.max())}
    return np.hypot.reduce(columns.sum_by(scaled, "label")["degree"]), powers.max()


def with_modularity(
    session: Session, result: PageValues, weighted: bool = False, resolution: float = 1.0
) -> PageValues:
    """The result, which has `community` labels, with the facts of `Measured` added."""
    return result.with_facts(**measure(session, result, weighted, resolution).facts)


keep_names(__name__)
