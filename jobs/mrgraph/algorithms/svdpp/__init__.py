"""SVD++ (Koren, "Factorization meets the neighborhood", 2008), with links' weights as ratings.

A link goes from a user to an item. A page may be both, and then has the values of both.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.row_pieces import Pieces
from mrgraph.algorithms.svdpp import ratings, recommending
from mrgraph.algorithms.svdpp.fitting import FactorModel, MRFitFactors
from mrgraph.algorithms.wedges import pairs
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.ratings import RANK, REGULARIZATION, SVDPP, TOL
from mrgraph.pregel import Limits
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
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
    given, errors = model.ratings, [1.0]
    users = [block["block"] for block in given.blocks("users")]
    while True:
        changes = np.abs(np.diff(errors)).tolist()
        converged = len(changes) > 1 and max(changes[-2:]) < tol
        result = PageValues(
            graph=model.graph,
            names=model.names,
            read=model,
            facts={"mean rating": given.mean, "training RMSE": errors[-1] * given.spread},
            converged=converged or limits.iterations is not None,
            iterations=len(changes),
            measure="change",
            history=changes,
        )
        if changes:
            left = limits.iterations and limits.iterations - len(changes)
            session.monitor.iterated(len(changes), "change", changes[-1], left)
            if limits.on_iteration:
                limits.on_iteration(result)
        if len(changes) == limits.most or (converged and limits.iterations is None):
            return model, result
        done = session.run(
            MRFitFactors,
            users,
            [f"iteration {len(errors)}: {side}" for side in ("items", "users")],
            reducers=max(len(users), len(given.blocks("items"))),
            model=model,
            regularization=regularization,
        )
        if model.job:
            session.release(model.job)
        model = replace(model, job=done)
        errors.append(math.sqrt(math.fsum(done.notes["errors"]) / given.count))


class MRRecommendItems(BlockJob):
    """Saves the rows for each range of users, in pieces."""

    NAME = "recommend items"

    model: FactorModel
    recommend: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.choose)]

    def choose(self, block: int, _: Record) -> None:
        found = recommending.best_items(
            self.model, block, self.recommend, pairs.part_rows(self.budget.with_kernels())
        )
        Pieces.save(self, block, found)


def _recommended(session: Session, model: FactorModel, trained: PageValues, k: int) -> Rows:
    users = [block["block"] for block in model.ratings.blocks("users")]
    k = min(k, model.graph.pages)
    done = session.run(MRRecommendItems, users, "recommend items", model=model, recommend=k)
    read = Pieces.of(done)
    return Rows(
        graph=model.graph,
        names=("user", "item", "rating"),
        page_valued=("user", "item"),
        parts=read.parts,
        read=read,
        facts=trained.facts,
        converged=trained.converged,
        iterations=trained.iterations,
        measure=trained.measure,
        history=trained.history,
    )
