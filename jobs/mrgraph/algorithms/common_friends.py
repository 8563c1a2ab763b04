"""Common friends in the simple undirected graph.

The friends that two linked pages share are the triangles on their link, so they come from the
links oriented by degree. Recommendations are the most similar pages that are not linked.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrgraph.algorithms import similarity
from mrgraph.algorithms.similarity.neighbourhoods import Neighbourhoods
from mrgraph.algorithms.wedges import friends, shared
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.social import COMMON_FRIENDS, SCORE
from mrgraph.dataflow import sorting
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session


def common_friends(
    session: Session,
    graph: StoredGraph,
    listed: bool = False,
    recommend: int | None = None,
    score: str = SCORE.default,
    max_degree: int | None = None,
) -> Rows:
    """Rows `a, b, count`: the friends that each linked pair shares, with the smaller id as `a`.

    Direction, repeats and self-loops are ignored. With the `score` "jaccard", "cosine" or
    "adamic-adar", the third column is `score`. `listed` adds the column `friends`. With
    `recommend`, the rows are instead, for each page `a`, up to that many unlinked pages `b` that
    share a friend with it: the highest scores first, and ties by smallest id. A friend of more than
    `max_degree` pages then adds nothing to a score.
    """
    COMMON_FRIENDS.check(recommend=recommend, score=score, max_degree=max_degree)
    scoring, shape = Score(score, graph.pages), without_rows(graph, listed, score)
    if recommend:
        return _recommended(session, shape, recommend, score, max_degree) if graph.pages else shape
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
    session: Session, result: Rows, k: int, score: str, max_degree: int | None
) -> Rows:
    neighbourhoods = Neighbourhoods.gather(session, result.graph, "both", max_degree)
    best = neighbourhoods.most_alike(session, k, score, unlinked=True)
    result = similarity.as_rows(session, best, replace(result, facts=neighbourhoods.facts))
    if "friends" not in result.names:
        neighbourhoods.release(session)
        return result
    lists, most = neighbourhoods.of_pages, sorting.part_rows(session.budget.with_kernels())

    def with_friends(part: int) -> Iterator[Columns]:
        for rows in result.read(part):
            fewer = np.minimum(friends.degrees(lists, rows["a"]), friends.degrees(lists, rows["b"]))
            for pairs in grouping.batches(grouping.offsets_of(fewer), most):
                some = columns.take(rows, pairs)
                yield {**some, "friends": friends.shared(lists, some["a"], some["b"])}

    return replace(result, read=with_friends)


keep_names(__name__)
