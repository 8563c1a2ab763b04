"""Leiden's refinement on a level that no task holds.

Each page begins as a part of its own. One that is still alone may join a linked part of its own
community, if that adds to the modularity. A part of several pages stays where it is, and so do the
lone pages that a hash picks for the round. Only those are joined. So every part is connected, and
contains the page that is its label.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.algorithms.communities.louvain import sweeps
from mrgraph.algorithms.communities.louvain.sweeps import Ends, PlacedLevel
from mrgraph.arrays import hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.runtime.session import Session

#: The share of the lone pages that stay in a round. Few make large parts, so that few levels are
#: too large for one task. But in a sparse graph most pages have no link to one of those, so if most
#: are still alone in the last round, half stay.
_FEW = 0.03
#: More rounds follow only while no page has joined another.
_ROUNDS = 3


def refine(
    session: Session, level: PlacedLevel, moved: PageValues, seed: tuple[int, ...]
) -> tuple[PageValues | None, float]:
    """Each page's part as its `label`, or None if no two pages gain by being together. Also the
    modularity with every page alone."""

    def each_alone(block: int) -> Columns:
        community = moved.read(block)["label"]
        own = level.graph.numbers(block).astype(community.dtype)
        is_hub = len(level.graph.own_links(block)) > 1  # it cannot move, so others may join it
        return {"label": own, "community": community, "joined": np.full(len(own), is_hub)}

    state, joined, modularity, share = replace(moved, read=each_alone), 0, 0.0, _FEW
    linked = level.graph.pages - level.graph.counts["dead_ends"]
    for index in itertools.count(1):
        sweep = partial(_join_parts, level, (*seed, -2, index), share)
        swept = level.step(session, "refine communities", state, sweep, measure=index == 1)
        sweeps.release(session, state)
        state, joined = swept.state, joined + swept.moved
        modularity = swept.modularity if index == 1 else modularity
        if not swept.restless or (joined and index >= _ROUNDS):
            break
        share = 0.5 if index + 1 >= _ROUNDS and joined < linked / 2 else _FEW
    if not joined:
        sweeps.release(session, state)
    return state if joined else None, modularity


def _join_parts(
    level: PlacedLevel, seed: tuple[int, ...], share: float, block: int, ends: Ends
) -> tuple[Columns, int, int]:
    def scope(pages: np.ndarray, values: Columns) -> np.ndarray:
        stays = values["joined"] | (hashing.uniform(*seed, pages) < share)
        return 2 * values["community"].astype(np.int64) + ~stays

    links = ends.links
    scopes = scope(links.sources, ends.source), scope(links.targets, ends.target)
    rows = np.flatnonzero(~ends.source["joined"])
    rows = rows[np.argsort(hashing.uniform(*seed, -1, links.sources[rows]))]
    moved, parts, restless = level.moves(block, ends, rows, scopes)
    pages = np.r_[moved, parts]
    changes = {"page": pages, "label": np.r_[parts, parts], "joined": np.ones(len(pages), bool)}
    return changes, len(moved), restless
