"""Weak components. Each page takes the smallest label among its own and its neighbours', until
none changes. That takes an iteration for each hop across the widest component.

    python -m mrgraph.textbook.components links.txt

    between steps    page TAB [label, in-links]:links
    in the shuffle   page, ("line", line)
                     neighbour, ("label", label)
    output           page TAB smallest id in its component:links

Labels travel both ways along a link, so each line also lists the pages that link to it.
"""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.job import IterativeJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.steps import Iteration, PageStep, Pairs, Records, by_kind, combine


class MRComponents(IterativeJob):
    MUST_CONVERGE = True

    def steps(self) -> list[MRStep]:
        iteration = Iteration(
            json.loads,
            mapper=self.send_label,
            combiner=self.combine_labels,
            reducer=self.take_smallest,
        )
        return [
            self.merge_step(),
            *self.repeat(iteration),
            PageStep(json.loads, mapper=self.write_label),
        ]

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> Any:
        return page, in_links

    def send_label(self, page: str, line: PageLine) -> Pairs:
        label, in_links = line.value
        yield page, ("line", line)
        for neighbor in [*in_links, *(target for target, _ in line.links)]:
            yield neighbor, ("label", label)

    def combine_labels(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "label", partial(min, key=self.id_order))

    def take_smallest(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        [((label, in_links), links)] = found["line"]
        smallest = min([label, *found["label"]], key=self.id_order)
        self.totals["change"] += smallest != label
        yield page, PageLine((smallest, in_links), links)

    def write_label(self, page: str, line: PageLine) -> Pairs:
        label, _ = line.value
        yield page, PageLine(label, line.links)


if __name__ == "__main__":
    MRComponents.run()
