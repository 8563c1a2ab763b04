"""Common friends in the simple undirected graph.

The friends that two linked pages share are the triangles on their link, so they come from the
links oriented by degree. Recommendations need each page's whole list of friends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.row_pieces import Pieces
from mrgraph.algorithms.wedges import link_prediction, pairs
from mrgraph.algorithms.wedges.friends import FriendBlock, Friends, gather
from mrgraph.algorithms.wedges.orienting import orient
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.algorithms.wedges.shared import MRCommonFriends, MRListFriends
from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, Rows, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.social import COMMON_FRIENDS, SCORE
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Finished, Session


class MRFriendRows(BlockJob):
    """For a friend block's pages, their recommended pairs, a bounded piece at a time."""

    NAME = "recommend friends"

    friends: Friends
    listed: bool
    recommend: int
    score: Score

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.find)]

    def find(self, block: int, _: Record) -> None:
        own = self.friends.read(block)
        found = self.recommended(block, own)
        Pieces.save(self, block, self.with_lists(own, found) if self.listed else found)

    def recommended(self, block: int, own: FriendBlock) -> Iterator[Columns]:
        degrees, most = self.friends.degrees(own.friends), pairs.part_rows(self.budget)
        search = link_prediction.CandidateSearch(own, self.score, degrees, self.recommend, most)
        within_two = np.diff(grouping.offsets_of(degrees[own.by_page.items])[own.by_page.offsets])
        for run in grouping.batches(
            grouping.offsets_of(np.minimum(within_two, self.recommend)), most
        ):
            best: list[Columns] = []
            for other in self.friends.near(block):
                best += search.among(run, self.friends.read(other))
                best = [search.best(columns.concat(best))]
            yield from best

    def with_lists(self, own: FriendBlock, found: Iterator[Columns]) -> Iterator[Columns]:
        for rows in found:
            numbers, (ends,) = grouping.distinct(rows["b"])
            degrees = own.degrees(rows["a"] - own.start), self.friends.degrees(numbers)[ends]
            sizes = grouping.offsets_of(np.minimum(*degrees))
            for run in grouping.batches(sizes, pairs.part_rows(self.budget)):
                some = columns.take(rows, run)
                yield {**some, "friends": self.friends.shared(own, some["a"], some["b"])}


def common_friends(
    session: Session,
    graph: StoredGraph,
    listed: bool = False,
    recommend: int | None = None,
    score: str = SCORE.default,
) -> Rows:
    """Rows `a, b, count`: the friends that each linked pair shares, with the smaller id as `a`.

    Direction, repeats and self-loops are ignored. With the `score` "jaccard", "cosine" or
    "adamic-adar", the third column is `score`. `listed` adds the column `friends`. With
    `recommend`, the rows are instead, for each page `a`, up to that many unlinked pages `b` that
    share a friend with it: the highest scores first, and ties by smallest id.
    """
    COMMON_FRIENDS.check(recommend=recommend, score=score)
    scoring = Score(score, graph.pages)
    read: Callable[[int], Iterator[Columns]]
    if recommend:
        done = _recommended(session, graph, listed, min(recommend, graph.pages), scoring)
        read = pieces = Pieces.of(done)
        parts = list(pieces.parts)
    else:
        done = _linked(session, graph, listed, scoring)
        parts, read = done.notes.get("parts", []), Saved(done.path("rows")).rows
    return Rows(
        graph=graph,
        names=("a", "b", scoring.column, *["friends"] * listed),
        page_valued=("a", "b", "friends"),
        types={"count": "int64", "friends": "list"},
        parts=parts,
        read=read,
        ranked_by=scoring.column,
    )


def _linked(session: Session, graph: StoredGraph, listed: bool, score: Score) -> Finished:
    if score.name != "count":
        from mrgraph.blocks.load.reshape import reshape
        from mrgraph.blocks.strategies import Shape

        plain = replace(graph, link_columns={})
        graph = reshape(session, plain, Shape(undirected=True, simple=True))
    oriented = orient(session, graph, samples=True)
    ranges = pairs.Ranges.of(oriented.job.notes.get("samples", []), ("a", "b"))
    done = session.run(
        MRCommonFriends,
        oriented.searches,
        "count common friends",
        reducers=len(ranges),
        oriented=oriented,
        ranges=ranges,
        score=score,
        samples=listed,
    )
    if listed:
        counted, ranges = done, pairs.Ranges.of(done.notes.get("samples", []), ("a", "b"))
        parts = [(part, Record({}, "counted")) for part in counted.notes.get("parts", [])]
        done = session.run(
            MRListFriends,
            [*oriented.searches, *parts],
            "list common friends",
            reducers=len(ranges),
            oriented=oriented,
            ranges=ranges,
            counted=Saved(counted.path("rows")),
        )
        session.release(counted)
    session.release(oriented.job)
    return done


def _recommended(
    session: Session, graph: StoredGraph, listed: bool, k: int, score: Score
) -> Finished:
    friends = gather(session, graph, by_degree=score.divides_by_degrees)
    done = session.run(
        MRFriendRows,
        list(friends.reach),
        "recommend friends",
        friends=friends,
        listed=listed,
        recommend=k,
        score=score,
    )
    session.release(friends.job)
    return done
