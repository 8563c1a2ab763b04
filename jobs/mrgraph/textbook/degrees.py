"""Degrees, by the method of a word count: a 1 for each end of each link, added up by page. A
repeated link counts each time, and a self-loop once in and once out.

    python -m mrgraph.textbook.degrees links.txt --direction in

    between steps    page TAB :links
    in the shuffle   page, ("links", links)
                     page, ("count", number of links)
    output           page TAB degree:links
"""

from __future__ import annotations

import json

from mrjob.step import MRStep

from mrgraph.textbook.job import PageLinesJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.steps import PageStep, Pairs, Records, by_kind, combine


class MRDegrees(PageLinesJob):
    RESULT_TYPE = staticmethod(json.loads)  # an integer, or with --normalize a float

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg(
            "--direction", choices=["in", "out", "both"], default="both", help="which links count"
        )
        self.add_passthru_arg("--normalize", action="store_true", help="divide by num - 1")

    def steps(self) -> list[MRStep]:
        return [
            self.merge_step(),
            PageStep(mapper=self.count_ends, combiner=self.combine_counts, reducer=self.add_up),
        ]

    def count_ends(self, page: str, line: PageLine) -> Pairs:
        yield page, ("links", line.links)
        if self.options.direction != "in":
            yield page, ("count", len(line.links))
        if self.options.direction != "out":
            for target, _ in line.links:
                yield target, ("count", 1)

    def combine_counts(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "count", sum)

    def add_up(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        [links], degree = found["links"], sum(found["count"])
        if self.options.normalize:
            degree /= max(self.page_count() - 1, 1)
        yield page, PageLine(degree, links)

    def needs_driver(self) -> bool:
        return self.options.normalize


if __name__ == "__main__":
    MRDegrees.run()
