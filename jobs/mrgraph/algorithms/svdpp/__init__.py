"""SVD++ (Koren, "Factorization meets the neighborhood", 2008), with links' weights as ratings.

A link goes from a user to an item. A page may be both, and then has the values of both.
"""

from __future__ import annotations

import math

from mrgraph.algorithms.svdpp import fitting, ratings, recommending
from mrgraph.algorithms.svdpp.fitting import FactorModel
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.ratings import RANK, REGULARIZATION, SVDPP, TOL
from mrgraph.dataflow import Dataset, run, sorting
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session


def svdpp(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    rank: int = RANK.default,
    test: StoredGraph | None = None,
    recommend: int | None = None,
    regularization: float = REGULARIZATION.default,
    tol: float = TOL.default,
    seed: int = 0,
) -> PageValues | Rows:
    """Each page's `item_bias`, `user_bias`, `user_factors`, `item_factors` and `implicit_factors`.

    A rating is predicted as the mean rating + both biases + `user_factors` · `item_factors`, within
    the range of the given ratings. With `test`, the facts have the error on its links. With
    `recommend`, the result is instead rows `user, item, rating`: each user's best unrated items.
    It has converged when two iterations in a row change the error by less than `tol` of the
    ratings' standard deviation.
    """
    SVDPP.check(rank=rank, recommend=recommend, regularization=regularization, tol=tol)
    ratings.check(graph)
    ratings.warn_of_hubs(session, graph, rank)
    held = ratings.pages_in_a_call(session.budget, rank)
    graph = _within(session, graph, max(map(graph.size, graph.page_blocks)), held)
    if test:
        ratings.check(test, is_test=True)
        largest = max(*test.link_counts, *map(test.size, test.page_blocks))
        test = _within(session, test, largest, held)

    model = FactorModel(graph, ratings.gather(session, graph, rank), int(rank), int(seed))
    lowest, highest = model.ratings.scale
    if lowest == highest:
        session.monitor.warn(
            f"every rating is {lowest:g}, so there is nothing to learn: each prediction is "
            f"{lowest:g}, and no item is better than another. {ratings.WITHOUT_RATINGS}"
        )
    model, result = _train(session, model, limits or Limits(), regularization, tol)
    if test:
        from mrgraph.algorithms.svdpp import testing

        result = result.with_facts(
            **result.facts, **{"test RMSE": testing.error(session, model, test)}
        )
    return _recommended(session, model, result, recommend) if recommend else result


def _within(session: Session, graph: StoredGraph, size: int, most: int) -> StoredGraph:
    """The graph, with its blocks cut finer if their `size` is over `most`."""
    parts = graph.partitions * math.ceil(size / most)
    return reshape(session, graph, Shape(partitions=parts)) if size > most else graph


def _train(
    session: Session, model: FactorModel, limits: Limits, regularization: float, tol: float
) -> tuple[FactorModel, PageValues]:
    given, loop = model.ratings, Loop(session, limits, "change")
    error = 1.0  # in units of the ratings' spread

    def values() -> PageValues:
        facts = {"mean rating": given.mean, "training RMSE": error * given.spread}
        return PageValues(graph=model.graph, names=model.names, read=model, facts=facts)

    def has_converged() -> bool:
        return loop.done > 1 and max(loop.history[-2:]) < tol

    while loop.left and (loop.is_fixed or not has_converged()):
        model, squares = fitting.fit(session, loop.label, model, regularization)
        before, error = error, math.sqrt(squares / given.count)
        loop.count(values(), abs(error - before), runs_to_limit=loop.is_fixed)
    return model, loop.result(values(), has_converged())


def _recommended(session: Session, model: FactorModel, trained: PageValues, k: int) -> Rows:
    k, most = min(k, model.graph.pages), sorting.part_rows(session.budget.with_kernels())
    users = model.ratings.sides["users"].partitions
    best = Dataset.of(users, lambda block: recommending.best_items(model, block, k, most))
    read = run(session, "recommend items", Pieces.save(best))
    return Rows(
        graph=model.graph,
        names=("user", "item", "rating"),
        page_valued=("user", "item"),
        parts=read.parts,
        read=read,
        facts=trained.facts,
    ).with_progress_of(trained)


keep_names(__name__)
