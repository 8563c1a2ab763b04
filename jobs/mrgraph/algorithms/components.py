"""Weak components, labelled by their smallest page, in O(log n) iterations.

Passing labels along links takes as many iterations as a component is wide. Here each block
contracts the connections it knows to stars, and then hooks them: a star's members are sent its
centre, and the centre its members. As in Hash-to-Min (Rastogi et al., 2013), the distance that a
label has covered doubles in each iteration. Links are read only in the first.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mrgraph.algorithms.stars import distinct_pairs, hooks, stars, stars_of
from mrgraph.arrays import grouping
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits, Lists, Pages, Post, PregelJob, Totals, Triplets, VertexProgram
from mrgraph.runtime.session import Session


class Components(VertexProgram):
    """A message is the number of a page in the receiver's component."""

    merge = None
    whole_blocks = True
    must_converge = True
    measure = "unsettled"
    columns = page_valued = ("component",)

    def initial(self, pages: Pages) -> Any:
        return {"component": _numbers(pages), "unsettled": False}

    def active(self, pages: Pages) -> bool:
        return pages.iteration == 0

    def send(self, links: Triplets) -> Post:
        return hooks(*stars_of(links.block), links.graph)

    def apply(self, pages: Pages, inbox: Lists) -> Any:
        own, label = _numbers(pages), pages.value["component"]
        receivers = np.flatnonzero(lengths := inbox.lengths)
        lowest, highest = (
            pick.reduceat(inbox.items, inbox.offsets[receivers])
            for pick in (np.minimum, np.maximum)
        )
        # A page's label and messages are all joined to their minimum. Many pages give the same
        # pairs.
        least = label.copy()
        least[receivers] = np.minimum(label[receivers], lowest)
        known = [distinct_pairs(least, label), distinct_pairs(least.repeat(lengths), inbox.items)]
        pairs = [np.concatenate(end) for end in zip((least, own), *known, strict=True)]
        del known
        members, centres = stars(*pairs)
        del pairs
        post = hooks(members, centres, pages.graph)
        # This block's pages learn their own centres below, without a message.
        is_known = (post.to >= own[0]) & (post.to <= own[-1]) & (post.message < post.to)
        pages.post(post.to[~is_known], post.message[~is_known])

        # At convergence a member receives only its centre, and a centre only its members.
        unsettled = np.zeros(len(pages), bool)
        for item in (lowest, highest):
            unsettled[receivers] |= label[receivers] != np.minimum(own[receivers], item)
        first = members.searchsorted(own[0])
        return {"component": centres[first : first + len(own)], "unsettled": unsettled}

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {
            "unsettled": pages.value["unsettled"].sum(),
            "components": np.count_nonzero(pages.value["component"] == pages.number),
        }

    def converged(self, totals: Totals) -> bool:
        return totals["unsettled"] == 0


def _numbers(pages: Pages) -> np.ndarray:
    return pages.number.astype(grouping.index_type(pages.count))


class MRComponents(PregelJob):
    NAME = "components"
    PROGRAM = Components


def components(session: Session, graph: StoredGraph, limits: Limits | None = None) -> PageValues:
    """Each page's `component`: the smallest id that it is connected to, whichever way links go."""
    result = MRComponents.iterate(session, graph, limits)
    return result.with_facts(components=result.facts.get("components", 0))


keep_names(__name__)
