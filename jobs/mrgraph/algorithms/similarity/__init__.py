"""Pages with like neighbours, and recommendations from those.

With A the adjacency matrix, shared neighbours are counted by A·Aᵀ. `recommend` is the item-based
method of Deshpande and Karypis (2004): A·S, where S has each item's most similar items.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mrgraph.algorithms.similarity.neighbourhoods import Neighbourhoods
from mrgraph.algorithms.similarity.product import Product
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.learning import RECOMMEND, SIMILAR, SIMILARITY, TOP
from mrgraph.dataflow import sorting
from mrgraph.runtime.session import Session


def similar(
    session: Session,
    graph: StoredGraph,
    top: int = TOP.default,
    direction: str = SIMILAR.option("direction").default,
    score: str = SIMILARITY.default,
    max_degree: int | None = None,
) -> Rows:
    """Rows `a, b, score`: for each page, the `top` others whose neighbours are most like its own.
    A neighbour of more than `max_degree` pages never counts as shared."""
    SIMILAR.check(top=top, direction=direction, score=score, max_degree=max_degree)
    result = _without_rows(graph, "a", "b")
    if not graph.pages:
        return result
    neighbourhoods = Neighbourhoods.gather(session, graph, direction, max_degree)
    best = neighbourhoods.most_alike(session, top, score)
    neighbourhoods.release(session)
    return as_rows(session, best, replace(result, facts=neighbourhoods.facts))


def recommend(
    session: Session,
    graph: StoredGraph,
    top: int = TOP.default,
    similar_items: int = RECOMMEND.option("similar_items").default,
    score: str = SIMILARITY.default,
    max_degree: int | None = None,
) -> Rows:
    """Rows `user, item, score`: for each source of links, the `top` targets that it has no link to.
    Each item that a user has adds its similarity to the scores of its `similar_items`."""
    RECOMMEND.check(top=top, similar_items=similar_items, score=score, max_degree=max_degree)
    result = _without_rows(graph, "user", "item")
    if not graph.pages:
        return result
    items = Neighbourhoods.gather(session, graph, "in", max_degree, loops=True)
    alike = items.most_alike(session, similar_items, score)
    adding = Score("count" if score == "count" else "sum", graph.pages)
    product = Product(items.of_neighbours, alike, int(min(top, graph.pages)), adding, unlinked=True)
    best = product.best(session, "score items")
    items.release(session)
    alike.read.release(session)
    return as_rows(session, best, replace(result, facts=items.facts))


def _without_rows(graph: StoredGraph, *pair: str) -> Rows:
    return Rows(graph=graph, names=(*pair, "score"), page_valued=pair, parts=[], read=lambda _: [])


def as_rows(session: Session, best: AdjacencyLists, result: Rows) -> Rows:
    """The result with a row for each entry of the lists, in its first three columns."""
    most, names = sorting.part_rows(session.budget.with_kernels()), result.names[:3]
    kind = result.type_of(names[2]).to_pandas_dtype()

    def read(block: int) -> Iterator[Columns]:
        own = best.read(block)
        found = own.pages, own.links["to"], own.links["score"].astype(kind, copy=False)
        rows = dict(zip(names, found, strict=True))
        for first in range(0, len(found[0]), most):
            yield columns.take(rows, slice(first, first + most))

    return replace(result, parts=[it for it in best.blocks if best.sizes[it]], read=read)
