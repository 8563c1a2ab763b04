"""Weighted shortest paths by Bellman-Ford. Each page that has been reached offers its distance plus
a link's weight to that link's target, and each page keeps the least, until none changes.

    python -m mrgraph.textbook.sssp roads.txt --source Paris

    between steps    page TAB distance so far:links
    in the shuffle   page, ("line", line)
                     target, ("offer", distance)
    output           page TAB distance:links, with `inf` where there is no path
"""

from __future__ import annotations

import math
import sys
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.job import IterativeJob
from mrgraph.textbook.protocol import Link, PageLine
from mrgraph.textbook.steps import Iteration, PageStep, Pairs, Records, by_kind, combine

#: A sum that overflows stays at this, so that `inf` always means that there is no path.
TOO_FAR = sys.float_info.max


class MRShortestPaths(IterativeJob):
    RESULT_TYPE = float
    MUST_CONVERGE = True

    def configure_args(self) -> None:
        super().configure_args()
        self.add_source_arg("start at this page; repeat it to measure from the nearest")

    def steps(self) -> list[MRStep]:
        if not self.options.source:
            self.arg_parser.error("give the page to start at as --source P")
        iteration = Iteration(
            float, mapper=self.send_offers, combiner=self.combine_offers, reducer=self.take_least
        )
        return [
            self.merge_step(str, self.parse_weight),
            *self.repeat(iteration),
            PageStep(float, mapper=self.write_distance),
        ]

    def parse_weight(self, text: str) -> float:
        if not 0 <= float(text) < math.inf:
            raise ValueError(f"the weight {text} is negative or not finite")
        return float(text)

    def length(self, link: Link) -> float:
        return 1 if link.weight is None else link.weight

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> float:
        return 0 if page in self.options.source else math.inf

    def send_offers(self, page: str, line: PageLine) -> Pairs:
        yield page, ("line", line)
        if line.value < math.inf:
            for link in line.links:
                yield link.target, ("offer", min(line.value + self.length(link), TOO_FAR))

    def combine_offers(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "offer", min)

    def take_least(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        [(distance, links)] = found["line"]
        least = min([distance, *found["offer"]])
        self.totals["change"] += least < distance
        yield page, PageLine(least, links)

    def write_distance(self, page: str, line: PageLine) -> Pairs:
        if line.value == TOO_FAR:
            raise ValueError(
                f"the weights on the way to {page!r} add up to more than a number can hold; "
                "scale them down"
            )
        yield page, line


if __name__ == "__main__":
    MRShortestPaths.run()
