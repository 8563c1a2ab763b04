"""PageRank by power iteration, with a record for each link.

    rank(v) = (1 - damping) / num + damping * (sum of rank(u) / outdegree(u) + dead-end mass / num)

    python -m mrgraph.textbook.pagerank web.txt -D damping=0.85 --iterations 20

    between steps    page TAB rank:links
    in the shuffle   bucket, ("line", page, [rank, links])
                     bucket, ("share", target, rank / outdegree)
                     bucket, ("sum", name, one mapper's part of it)

Every page needs the dead-end mass, which no one mapper knows. So records are keyed by a bucket of
about a thousand pages, and each mapper tells every bucket its part of that sum. An iteration is
then one step, whatever the number of reducers and the order of their values.
"""

from __future__ import annotations

import math
import zlib
from collections import Counter, defaultdict
from typing import Any

from mrjob.compat import jobconf_from_env
from mrjob.step import MRStep

from mrgraph.textbook.job import IterativeJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.steps import Iteration, PageStep, Pairs, Records


def parse_rank(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"the value {text!r} is no rank (a finite number, not negative)")


class MRPageRank(IterativeJob):
    RESULT_TYPE = float

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg(
            "--tol", type=float, default=1e-6, help="stop when the total change is below it (1e-6)"
        )
        self.add_passthru_arg(
            "--dangling",
            choices=["spread", "drop"],
            default="spread",
            help="spread the rank of dead ends over all pages (default), or drop it",
        )
        self.add_passthru_arg(
            "--normalized",
            action="store_true",
            help="each page has exactly one line, as in this job's output: skip the first step",
        )

    def steps(self) -> list[MRStep]:
        if self.options.iterations == 0:
            self.arg_parser.error("--iterations must be at least 1")
        if not self.options.tol > 0:
            self.arg_parser.error("--tol must be above 0")
        iteration = Iteration(
            parse_rank,
            mapper_init=self.configure,
            mapper=self.send_shares,
            mapper_final=self.send_sums,
            combiner=self.combine_shares,
            reducer_init=self.configure,
            reducer=self.add_shares,
        )
        steps = [] if self.options.normalized else [self.merge_step(parse_rank)]
        steps += self.repeat(iteration)
        if self.options.iterations is None:  # which iteration is the last is known only after it
            steps.append(PageStep(float, mapper=self.copy_line))
        return steps

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> float | None:
        if len(given) > 1:
            raise ValueError(f"page {page!r} has several ranks: {sorted(given)}")
        return given.pop() if given else None

    def configure(self) -> None:
        self.num, self.damping = self.page_count(), float(jobconf_from_env("damping", "0.85"))
        if not 0 <= self.damping <= 1:
            raise ValueError(f"damping must be from 0 to 1, not {self.damping}")
        self.buckets = 16 + self.num // 1000
        self.sums = {"pages": 0.0, "rank": 0.0, "dead ends": 0.0}

    def bucket(self, page: str) -> int:
        return zlib.crc32(page.encode()) % self.buckets

    def send_shares(self, page: str, line: PageLine) -> Pairs:
        rank = 1 / max(self.num, 1) if line.value is None else line.value
        yield self.bucket(page), ("line", page, (rank, line.links))
        for target, _ in line.links:
            yield self.bucket(target), ("share", target, rank / len(line.links))
        self.sums["pages"] += 1
        self.sums["rank"] += rank
        if not line.links:
            self.sums["dead ends"] += rank

    def send_sums(self) -> Pairs:
        if self.sums["pages"]:
            for bucket in range(self.buckets):
                for name, part in self.sums.items():
                    yield bucket, ("sum", name, part)

    def combine_shares(self, bucket: int, records: Records) -> Pairs:
        shares: dict[str, float] = defaultdict(float)
        for kind, name, item in records:
            if kind == "share":
                shares[name] += item
            else:
                yield bucket, (kind, name, item)
        for target, share in shares.items():
            yield bucket, ("share", target, share)

    def add_shares(self, bucket: int, records: Records) -> Pairs:
        lines: dict[str, Any] = {}
        shares: dict[str, float] = defaultdict(float)
        sums: dict[str, float] = defaultdict(float)
        for kind, name, item in records:
            if kind == "share":
                shares[name] += item
            elif kind == "sum":
                sums[name] += item
            elif name in lines:
                raise ValueError(f"page {name!r} has two lines: run without --normalized")
            else:
                lines[name] = item
        if unlisted := shares.keys() - lines.keys():
            raise ValueError(f"page {min(unlisted)!r} has no line: run without --normalized")
        if sums["pages"] != self.num:
            raise ValueError(f"num is {self.num}, but there are {sums['pages']:.0f} pages")

        # Spreading keeps the ranks' sum at 1, so it also scales the starting ranks to that.
        spreads = self.options.dangling == "spread"
        total, dead_ends = (sums["rank"], sums["dead ends"]) if spreads else (1, 0)
        if not 1e-308 < total < math.inf:
            raise ValueError("the starting ranks are all 0, or their sum is out of range")
        for page, (previous, links) in sorted(lines.items()):
            inflow = (shares[page] + dead_ends / self.num) / total
            rank = (1 - self.damping) / self.num + self.damping * inflow
            self.totals["change"] += abs(rank - previous / total)
            yield page, PageLine(rank, links)

    def copy_line(self, page: str, line: PageLine) -> Pairs:
        yield page, line

    def has_converged(self, totals: Counter[str]) -> bool:
        return totals["change"] < self.options.tol

    def needs_driver(self) -> bool:
        return self.options.iterations is None or "num" not in self.options.jobconf


if __name__ == "__main__":
    MRPageRank.run()
