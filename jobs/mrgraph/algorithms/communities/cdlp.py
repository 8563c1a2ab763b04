"""Synchronous label propagation, as LDBC Graphalytics defines it.

All pages at once take the most frequent label among their neighbours, and the smallest of those on
a tie. That need not converge: the centre and the leaves of a star swap labels for ever. The labels
depend only on those before them, so once they equal those of two iterations ago, nothing new can
follow and the run stops.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mrgraph.algorithms.communities import label_counts, votes
from mrgraph.arrays import grouping
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits, Lists, Pages, PregelJob, Totals, Triplets
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, flag


class SynchronousLabels(label_counts.LabelCounting):
    measure = "changed"
    starts_alone = True

    def initial(self, pages: Pages) -> Any:
        own = pages.number.astype(grouping.index_type(pages.count))
        return {"community": own, "before": own}

    def shortlist(self, links: Triplets, link: np.ndarray, tally: votes.Tally) -> np.ndarray:
        return smallest_of_most_frequent(tally)

    def apply(self, pages: Pages, inbox: Lists) -> Any:
        tally = rows, labels, _ = label_counts.counted(inbox)
        elected = smallest_of_most_frequent(tally)
        community = pages.value["community"].copy()
        community[rows[elected]] = labels[elected]
        return {"community": community, "before": pages.value["community"]}

    def totals(self, pages: Pages) -> dict[str, Any]:
        community = pages.value["community"]
        return {
            "changed": np.count_nonzero(community != pages.previous["community"]),
            "new": np.count_nonzero(community != pages.previous["before"]),
        }

    def converged(self, totals: Totals) -> bool:
        return totals["changed"] == 0 or totals["new"] == 0


class MRSynchronousLabels(PregelJob):
    NAME = "synchronous labels"
    PROGRAM = SynchronousLabels


def smallest_of_most_frequent(tally: votes.Tally) -> np.ndarray:
    pages, _, counts = tally
    tied = votes.highest(pages, counts)
    return tied[grouping.run_starts(pages[tied])]


def cdlp(session: Session, graph: StoredGraph, limits: Limits) -> PageValues:
    """Each page's `community`. Labels that flip for ever have not `converged`."""
    result = label_counts.propagate(MRSynchronousLabels, session, graph, limits)
    if limits.iterations is None and result.converged and result.facts.get("changed"):
        session.monitor.warn(
            f"{result.facts['changed']:,} {PAGES} flip between two labels for ever, so more "
            f"iterations will not help: fix their number with {flag('--iterations')}, or use "
            f"{flag('--method', 'lpa')}"
        )
        return replace(result, converged=False)
    return result
