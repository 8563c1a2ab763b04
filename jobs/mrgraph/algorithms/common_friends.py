"""Common friends in the simple undirected graph.

The friends that two linked pages share are the triangles on their link, so they come from the
links oriented by degree. Recommendations need each page's whole list of friends.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrgraph.algorithms.wedges import link_prediction, shared
from mrgraph.algorithms.wedges.friends import FriendBlock, gather
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.social import COMMON_FRIENDS, SCORE
from mrgraph.dataflow import run, sorting
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session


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
    scoring, shape = Score(score, graph.pages), without_rows(graph, listed, score)
    if recommend:
        pieces = _recommended(session, graph, listed, min(recommend, graph.pages), scoring)
        return replace(shape, parts=pieces.parts, read=pieces)
    if score != "count":
        from mrgraph.blocks.load.reshape import reshape
        from mrgraph.blocks.strategies import Shape

        plain = replace(graph, link_columns={})
        graph = reshape(session, plain, Shape(undirected=True, simple=True))
    saved = shared.of_links(session, graph, scoring, listed)
    return replace(shape, parts=saved.partitions, read=saved.rows)


def without_rows(graph: StoredGraph, listed: bool, score: str) -> Rows:
    """An empty result with the columns that these options give."""
    column = Score(score, graph.pages).column
    return Rows(
        graph=graph,
        names=("a", "b", column, "friends") if listed else ("a", "b", column),
        page_valued=("a", "b", "friends"),
        types={"count": "int64", "friends": "list"},
        parts=[],
        read=lambda _: [],
        ranked_by=column,
    )


def _recommended(
    session: Session, graph: StoredGraph, listed: bool, k: int, score: Score
) -> Pieces:
    friends = gather(session, graph, by_degree=score.divides_by_degrees)
    most = sorting.part_rows(session.budget)

    def recommend(block: int, own: FriendBlock) -> Iterator[Columns]:
        degrees = friends.degrees(own.friends)
        search = link_prediction.CandidateSearch(own, score, degrees, k, most)
        within_two = np.diff(grouping.offsets_of(degrees[own.by_page.items])[own.by_page.offsets])
        for pages in grouping.batches(grouping.offsets_of(np.minimum(within_two, k)), most):
            best: list[Columns] = []
            for other in friends.near(block):
                best += search.among(pages, friends.read(other))
                best = [search.best(columns.concat(best))]
            for rows in best:
                yield from with_lists(own, rows) if listed else [rows]

    def with_lists(own: FriendBlock, rows: Columns) -> Iterator[Columns]:
        numbers, (ends,) = grouping.distinct(rows["b"])
        degrees = own.degrees(rows["a"] - own.start), friends.degrees(numbers)[ends]
        for pairs in grouping.batches(grouping.offsets_of(np.minimum(*degrees)), most):
            some = columns.take(rows, pairs)
            yield {**some, "friends": friends.shared(own, some["a"], some["b"])}

    pieces = run(session, "recommend friends", Pieces.save(friends.read.dataset().map(recommend)))
    friends.read.release(session)
    return pieces


keep_names(__name__)
