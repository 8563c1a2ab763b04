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

#: For each round, the share of the lone pages that stay. Few at first make large parts, so that
#: few levels are too large for one task.
_STAYING = (0.03, 0.06, 0.5)


def refine(
    session: Session, level: PlacedLevel, moved: PageValues, seed: tuple[int, ...]
) -> tuple[PageValues | None, float]:
    """Each page's part as its `label`, or None if no two pages gain by being together. Also the
    modularity with every page alone."""

    def each_alone(block: int) -> Columns:
        community = moved.read(block)["label"]
        own = level.graph.numbers(block).astype(community.dtype)
        return {"label": own, "community": community, "joined": np.zeros(len(own), bool)}

    state, joined, modularity = replace(moved, read=each_alone), 0, 0.0
    for index in itertools.count():
        share = _STAYING[min(index, len(_STAYING) - 1)]
        sweep = partial(_join_parts, level, (*seed, -2, index), share)
        swept = level.step(session, "refine communities", state, sweep, measure=not index)
        sweeps.release(session, state)
        state, joined = swept.state, joined + swept.changed
        modularity = modularity if index else swept.modularity
        if not swept.restless or (joined and index + 1 >= len(_STAYING)):
            break
    if not joined:
        sweeps.release(session, state)
    return state if joined else None, modularity


def _join_parts(
    level: PlacedLevel, seed: tuple[int, ...], share: float, block: int, ends: Ends
) -> tuple[Columns, int]:
    def scope(pages: np.ndarray, values: Columns) -> np.ndarray:
        stays = values["joined"] | (hashing.uniform(*seed, pages) < share)
        return 2 * values["community"].astype(np.int64) + ~stays

    links = ends.links
    scopes = scope(links.sources, ends.source), scope(links.targets, ends.target)
    rows = np.flatnonzero(~ends.source["joined"])
    rows = rows[np.argsort(hashing.uniform(*seed, -1, links.sources[rows]))]
    moved, parts, restless = level.moves(block, ends, rows, scopes)
    pages, parts = np.r_[moved, parts], np.r_[parts, parts]
    return {"page": pages, "label": parts, "joined": np.ones(len(pages), bool)}, restless
