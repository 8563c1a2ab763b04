"""What both kinds of label propagation share: counting the labels of each page's neighbours.

Links are first stored both ways, so that a page's neighbours are the targets of its out-links.
Then a label is shuffled once for each link block that needs it, not once for each link, and votes
are counted where the links lie.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mrgraph.algorithms.communities import votes
from mrgraph.arrays import grouping
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.moved import keep_names
from mrgraph.pregel import Chosen, Limits, Lists, Pages, PregelJob, Triplets, VertexProgram
from mrgraph.runtime.session import Session


class LabelCounting(VertexProgram):
    """The base class of label propagation. A subclass has a `community` in its value, and starts
    its `apply` with `counted`."""

    merge = None
    columns = page_valued = ("community",)
    #: Whether a self-loop votes, at both its ends, for its page's own label.
    self_loops_vote = True
    #: Whether each page starts with a label of its own.
    starts_alone = False

    @classmethod
    def both_ways(cls, session: Session, graph: StoredGraph) -> StoredGraph:
        """The undirected copy that the program runs on."""
        read = partial(adjacency.plain_links, graph, cls.self_loops_vote)
        return placing.place(session, graph, read, graph.link_blocks, {}, Shape(undirected=True))

    def shortlist(self, links: Triplets, link: np.ndarray, tally: votes.Tally) -> np.ndarray:
        """The rows of a tally that `apply` needs. `link` has, for each row, a link of its page."""
        raise NotImplementedError

    def active(self, pages: Pages) -> bool:
        return True

    def send_back(self, links: Triplets) -> Chosen:
        """Send a page its shortlist if no other block counts the same labels for it, and else every
        count. None does if all its links are here, or while each page has its own label."""
        tally = pages, labels, counts = votes.tally(
            links.source.number, links.target.value["community"]
        )
        # Links and tally are both sorted by page, so a page's votes take the places of its links.
        link = grouping.offsets_of(counts)[:-1]
        firsts = np.flatnonzero(grouping.run_starts(pages))
        split = np.add.reduceat(counts, firsts) < links.source.out_degree[link[firsts]]
        split &= links.iteration > 1 or not self.starts_alone
        wanted = np.repeat(split, np.diff(firsts, append=len(pages)))
        wanted[self.shortlist(links, link, tally)] = True
        rows = np.flatnonzero(wanted)
        return Chosen(link[rows], {"label": labels[rows], "count": counts[rows].astype(np.int32)})


def counted(inbox: Lists) -> votes.Tally:
    """A tally `(page's row, label, votes)` of the messages, summed over all link blocks."""
    return votes.tally(inbox.rows, inbox.items["label"], inbox.items["count"])


def propagate(
    job_class: type[PregelJob], session: Session, graph: StoredGraph, limits: Limits, *args: Any
) -> PageValues:
    """Run a `LabelCounting` job on an undirected copy of the graph. The result is on `graph`."""
    if not graph.pages:
        return job_class.iterate(session, graph, limits, *args)
    assert issubclass(job_class.PROGRAM, LabelCounting)
    both_ways = job_class.PROGRAM.both_ways(session, graph)
    on_graph = partial(adjacency.in_blocks_of, graph)
    if report := limits.on_iteration:
        limits = replace(limits, on_iteration=lambda result: report(on_graph(result)))
    result = job_class.iterate(session, both_ways, limits, *args)
    placing.release(session, both_ways)
    return on_graph(result)


keep_names(__name__)
