"""The pages within N hops of each page: a breadth-first search from all of them at once, with a
step for each hop.

    python -m mrgraph.textbook.neighbors links.txt --hops 2 --source Paris

A page's `levels[k]` are the starting pages whose search first reached it in k hops. It passes the
newest level on, and keeps what it has not seen before as the next.

    between steps    page TAB [levels, in-links]:links
    in the shuffle   page, ("line", line)
                     next page, ("starts", starting pages)
    output           starting page TAB neighbour TAB hops
"""

from __future__ import annotations

import json
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.job import IterativeJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.rows import PairRowProtocol
from mrgraph.textbook.steps import Iteration, PageStep, Pairs, Records, by_kind, combine


def union(lists: list[list[str]]) -> list[str]:
    return sorted({page for pages in lists for page in pages})


class MRNeighbors(IterativeJob):
    OUTPUT_PROTOCOL = PairRowProtocol
    STOPS_EARLY = True

    def configure_args(self) -> None:
        super().configure_args()
        self.add_source_arg("only this page's neighbours; repeatable")
        self.add_passthru_arg("--hops", type=int, metavar="N", help="how far to go")
        self.add_passthru_arg("--exact", action="store_true", help="only a distance of exactly N")
        self.add_passthru_arg(
            "--direction",
            choices=["out", "in", "both"],
            default="out",
            help="along links, against them, or either way (out)",
        )

    def steps(self) -> list[MRStep]:
        if (self.options.hops or 0) < 1:
            self.arg_parser.error("say how far to go with --hops N, at least 1")
        hop = Iteration(
            json.loads,
            mapper=self.send_newest,
            combiner=self.combine_starts,
            reducer=self.add_level,
        )
        return [self.merge_step(), *self.repeat(hop), PageStep(json.loads, mapper=self.write_rows)]

    def fixed_iterations(self) -> int:
        return self.options.hops

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> Any:
        is_start = not self.options.source or page in self.options.source
        levels = [[page]] if is_start else [[]]
        return levels, ([] if self.options.direction == "out" else in_links)

    def send_newest(self, page: str, line: PageLine) -> Pairs:
        levels, in_links = line.value
        yield page, ("line", line)
        targets = [] if self.options.direction == "in" else [target for target, _ in line.links]
        if levels[-1]:
            for neighbor in {*in_links, *targets}:
                yield neighbor, ("starts", levels[-1])

    def combine_starts(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "starts", union)

    def add_level(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        [((levels, in_links), links)] = found["line"]
        newest = sorted(set(union(found["starts"])).difference(*levels))
        self.totals["change"] += len(newest)
        yield page, PageLine(([*levels, newest], in_links), links)

    def write_rows(self, page: str, line: PageLine) -> Pairs:
        levels, _ = line.value
        for hops in range(self.options.hops if self.options.exact else 1, len(levels)):
            for start in levels[hops]:
                yield (start, page), hops


if __name__ == "__main__":
    MRNeighbors.run()
