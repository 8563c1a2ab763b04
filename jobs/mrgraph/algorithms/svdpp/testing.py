"""The model's error on test ratings, which are a separate graph with its own page numbers."""

from __future__ import annotations

import math

import numpy as np

from mrgraph.algorithms.svdpp import ratings
from mrgraph.algorithms.svdpp.fitting import FactorModel
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.id_join import join_by_id
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, collect, reduce_by_vertex
from mrgraph.runtime.session import Session

_BATCH_NUMBERS = 1 << 18
_ROLES = ("user", "item")


def error(session: Session, model: FactorModel, test: StoredGraph) -> float:
    """The root mean squared error. A page that the model lacks has no bias and no factors."""

    def from_model(block: int, found: Columns) -> Columns:
        """A test page's row in each role is its bias, and then its factors."""
        values = columns.take(model(block), found["id"] - model.graph.starts[block])
        rows = {"page": found["page"], "known": np.ones(len(found["page"]), bool)}
        for role in _ROLES:
            bias = values[f"{role}_bias"][:, None]
            rows[role] = np.hstack([bias, values.get(f"{role}_factors", bias[:, :0])])
        return rows

    def unknown(block: int) -> Columns:
        zeros = np.zeros((test.size(block), model.rank + 1))
        return {"known": np.zeros(len(zeros), bool), "user": zeros, "item": zeros}

    def predict(block: int, ends: TripletBlock[Columns]) -> tuple[float, int]:
        """The squared error, and how many ratings have an unknown end."""
        users, items, truth = ends.source, ends.target, ratings.of_block(test, block)
        sources, targets, trained = ends.links.source_rows, ends.links.target_rows, model.ratings
        squares, size = 0.0, max(_BATCH_NUMBERS // (model.rank + 1), 1)
        for run in (slice(start, start + size) for start in range(0, len(truth), size)):
            user, item = users["rows"][sources[run]], items["rows"][targets[run]]
            guess = trained.mean + user[:, 0] + item[:, 0] + (user[:, 1:] * item[:, 1:]).sum(axis=1)
            squares += np.square(guess.clip(*trained.scale) - truth[run]).sum()
        return squares, (~(users["known"][sources] & items["known"][targets])).sum()

    ids = Dataset.of(test.page_blocks, lambda b: {"page": test.numbers(b), "id": test.ids(b)})
    known = join_by_id(model.graph, ids, "id").map(from_model)
    pages = reduce_by_vertex(Dataset.of(test.page_blocks, unknown), known, test.bounds, how=None)
    users = pages.map(lambda _, values: {"rows": values["user"], "known": values["known"]})
    items = pages.map(lambda _, values: {"rows": values["item"], "known": values["known"]})
    labels = ["find test pages", "route factors", "predict"]
    sums = collect(session, labels, triplets(test, users, items).map(predict))

    squares, unmatched = np.sum(sums, axis=0).tolist()
    if unmatched > test.links / 2:
        session.monitor.warn(
            f"{unmatched:,.0f} of the {test.links:,} test ratings have a user or an item "
            "that is not in the input"
        )
    return math.sqrt(squares / test.links)
