"""The model's error on other ratings, which are a graph of their own with its own numbers."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from mrjob.step import MRStep

from mrgraph.algorithms import routing
from mrgraph.algorithms.svdpp import ratings
from mrgraph.algorithms.svdpp.fitting import FactorModel
from mrgraph.arrays import arrow, columns
from mrgraph.blocks import ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

_BATCH_NUMBERS = 1 << 18


def error(session: Session, model: FactorModel, test: StoredGraph) -> float:
    """The root mean squared error. A page that the model lacks has no bias and no factors."""
    done = session.run(
        MRTestModel,
        test.page_blocks,
        ["find test pages", "route factors", "predict"],
        reducers=max(len(model.graph.page_blocks), len(test.page_blocks), len(test.link_counts)),
        model=model,
        test=test,
    )
    session.release(done)
    squares, unknown = np.sum(done.notes["sums"], axis=0).tolist()
    if unknown > test.links / 2:
        session.monitor.warn(
            f"{unknown:,.0f} of the {test.links:,} test ratings have a user or an item "
            "that is not in the input"
        )
    return math.sqrt(squares / test.links)


class MRTestModel(BlockJob):
    """Ids go to the model's page blocks, their factors come back, and those go on to the links.
    Notes `sums`: the squared error, and the ratings with an unknown end."""

    NAME = "test model"

    model: FactorModel
    test: StoredGraph

    def steps(self) -> list[MRStep]:
        later = [MRStep(reducer=self.route), MRStep(reducer=self.predict)]
        return [MRStep(mapper=self.ask, reducer=self.answer), *later]

    def ask(self, block: int, _: Record) -> Pairs:
        graph, text = self.model.graph, self.test.ids(block).cast(pa.large_string())
        rows, order = {"page": self.test.numbers(block), "id": text}, "text"
        if graph.order != "text":  # integers keep their order as "numeric" text
            whole = pc.match_substring_regex(text, "^[+-]?[0-9]{1,70}$")
            rows, order = columns.take(rows, np.flatnonzero(arrow.to_numpy(whole))), "numeric"
        homes = ids.block_of(rows["id"], arrow.texts(graph.first_ids[1:]), order)
        split, rows = Partitioner.by(homes, len(graph.page_blocks), rows)
        yield split, Record(rows, "ids")
        yield block, Record({}, "block")

    def answer(self, block: int, records: list[Record]) -> Pairs:
        yield from ((block, record) for record in records if record.kind == "block")
        if not (sent := [record.values for record in records if record.kind == "ids"]):
            return
        asked, own = columns.concat(sent), self.model.graph.ids(block).cast(pa.large_string())
        places = arrow.to_numpy(pc.index_in(asked["id"], own))
        found = np.flatnonzero(places >= 0)
        values = columns.take(self.model(block), places[found].astype(np.int64))
        rows = {"page": asked["page"][found]}
        for end, role in zip(routing.ENDS, ("user", "item"), strict=True):
            bias = values[f"{role}_bias"][:, None]
            rows[end] = np.hstack([bias, values.get(f"{role}_factors", bias[:, :0])])
        split, rows = Partitioner.by(
            self.test.block_of(rows["page"]), len(self.test.page_blocks), rows
        )
        yield split, Record(rows, "values")

    def route(self, block: int, records: list[Record]) -> Pairs:
        size, known = self.test.size(block), np.zeros(self.test.size(block), bool)
        dense = {end: np.zeros((size, self.model.rank + 1)) for end in routing.ENDS}
        for record in records:
            if record.kind == "values":
                known[rows := record["page"] - self.test.starts[block]] = True
                for end in dense:
                    dense[end][rows] = record[end]
        values = {end: {"rows": dense[end], "known": known} for end in dense}
        return routing.to_links(self.test, block, **values)

    def predict(self, block: int, records: list[Record]) -> None:
        links, truth = self.test.link_block(block), ratings.of_block(self.test, block)
        users, items = (routing.at(end, records) for end in routing.ENDS)
        sources, targets, trained = links.source_rows, links.target_rows, self.model.ratings
        squares, size = 0.0, max(_BATCH_NUMBERS // (self.model.rank + 1), 1)
        for run in (slice(start, start + size) for start in range(0, len(links), size)):
            user, item = users["rows"][sources[run]], items["rows"][targets[run]]
            guess = trained.mean + user[:, 0] + item[:, 0] + (user[:, 1:] * item[:, 1:]).sum(axis=1)
            squares += np.square(guess.clip(*trained.scale) - truth[run]).sum()
        unknown = np.count_nonzero(~(users["known"][sources] & items["known"][targets]))
        self.note("sums", block, [squares, unknown])
