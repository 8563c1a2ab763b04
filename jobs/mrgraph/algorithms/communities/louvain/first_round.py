"""The first round of local moving on a level that no task holds, in which pages begin alone.

As in one task, pages move by falling degree, since the hubs' choices decide much of the modularity.
The largest hubs are few, so one task groups them by the links among them. The other pages follow in
sub-rounds, of which the first have the fewest links.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.algorithms.communities.louvain import coarsening, sweeps
from mrgraph.algorithms.communities.louvain.finishing import Iterations
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, as_state
from mrgraph.algorithms.communities.louvain.sweeps import Ends, Swept
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.one_task import own_labels
from mrgraph.blocks.results import PageValues
from mrgraph.runtime.session import Session

#: The hubs are at most so many pages, whose links any task holds, and at most this share of all.
_HUBS, _HUB_SHARE = 1000, 0.05
#: The usual number of sub-rounds. The first i of n have (i / n) ** `_GROWTH` of the links that hubs
#: do not.
_SUB_ROUNDS, _GROWTH = 14, 1.3
#: Above so many stored links the hubs decide too little, and up to twice the sub-rounds make up for
#: it.
_LARGE_LINKS = 1 << 26


def move(
    session: Session, moving: LocalMoving, pages_by_class: Sequence[int], method: Iterations
) -> tuple[PageValues, tuple[PageValues, float]]:
    """The labels after the round; and those before it, with their modularity. `method` groups the
    hubs."""
    counts = np.array(pages_by_class)
    is_hub = np.cumsum(counts[::-1])[::-1] <= min(_HUBS, _HUB_SHARE * counts[1:].sum())
    first = _group_hubs(session, moving, int(np.sum(~is_hub)), method)

    links = counts * ~is_hub * coarsening.class_degrees(len(counts))
    shares = links / links.sum()
    # For each class, the share of the links at higher ones. Hubs are put before every sub-round.
    higher = np.where(is_hub, -1, 1 - np.cumsum(shares))

    def is_between(low: float, high: float, pages: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether the share of the links that are at pages of higher degree is in this range."""
        kind = coarsening.degree_classes(ends).clip(max=len(counts) - 1)
        ahead = higher[kind] + shares[kind] * hashing.uniform(*moving.seed, pages)
        return (low <= ahead) & (ahead < high)

    # Only a link between blocks shows a stale label, so few of those need few sub-rounds.
    stored = moving.level.graph.links
    size = min(max(stored / _LARGE_LINKS, 1), 4)
    turns = math.ceil(_SUB_ROUNDS * math.sqrt(size * first.crossing / stored))
    cuts = [(turn / turns) ** _GROWTH for turn in range(1, turns)]
    state = as_state(first.state)
    for low, high in itertools.pairwise([-0.5, *cuts, 2]):
        swept = moving.sub_round(session, state, partial(is_between, low, high))
        sweeps.release(session, state)
        state = swept.state
    sweeps.release(session, first.state)
    return state, (as_state(own_labels(moving.level.graph, "label")), first.modularity)


def _group_hubs(
    session: Session, moving: LocalMoving, least_class: int, method: Iterations
) -> Swept:
    level, graph = moving.level, moving.level.graph

    def each_alone(block: int) -> Columns:
        is_hub = coarsening.degree_classes(graph.degrees(block)["out_degree"]) >= least_class
        label = graph.numbers(block).astype(grouping.index_type(graph.pages))
        return {"label": label, "hub": is_hub}

    def between_hubs(block: int, ends: Ends) -> tuple[Columns, int, int]:
        """A `Sweep` that moves no page, but gives the links for `solve`."""
        positions, lengths = grouping.expand(ends.links.offsets, np.flatnonzero(ends.source["hub"]))
        source = np.repeat(ends.links.sources[ends.source["hub"]], lengths)
        rows = ends.links.target_rows[positions]
        kept = ends.target["hub"][rows] & (source != ends.links.targets[rows])
        links = coarsening.summed(
            source[kept], ends.links.targets[rows[kept]], graph.weights(block)[positions[kept]]
        )
        degree = ends.source["total"][ends.links.sources.searchsorted(links["source"])]
        return links | {"degree": degree}, 0, 0

    def solve(found: list[Columns]) -> Columns | None:
        from mrgraph.algorithms.communities.louvain.in_memory import InMemoryLevel

        if not len((links := columns.concat(found))["source"]):
            return None
        pages, hubs = InMemoryLevel.within(links, level.volume, level.resolution)
        *_, (community, _, _) = method(pages, hubs, (0, *moving.seed))
        label = np.empty_like(pages)
        label[community] = pages
        return {"page": pages, "label": label[community]}

    alone = replace(own_labels(graph, "label"), read=each_alone)
    return level.step(session, "group hubs", alone, between_hubs, measure=True, finish=solve)
