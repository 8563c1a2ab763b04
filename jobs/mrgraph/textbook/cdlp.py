"""Communities by synchronous label propagation, as LDBC Graphalytics defines it. All pages at once
take the label that most of their links bring, whichever way those go, and the smallest on a tie.

    python -m mrgraph.textbook.cdlp friends.txt --iterations 5

    between steps    page TAB [label, previous label, in-links]:links
    in the shuffle   page, ("line", line)
                     neighbour, ("votes", {label: count})
    output           page TAB label:links

Labels need not settle: the centre and the leaves of a star swap theirs for ever. Once all labels
equal those of two iterations ago, nothing new can follow, and the driver stops.
"""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.job import IterativeJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.steps import Iteration, PageStep, Pairs, Records, by_kind, combine


def add_votes(ballots: list[dict[str, int]]) -> Counter[str]:
    votes: Counter[str] = Counter()
    for ballot in ballots:
        votes.update(ballot)
    return votes


class MRLabelPropagation(IterativeJob):
    def steps(self) -> list[MRStep]:
        iteration = Iteration(
            json.loads,
            mapper=self.send_votes,
            combiner=self.combine_votes,
            reducer=self.take_most_frequent,
        )
        return [
            self.merge_step(),
            *self.repeat(iteration),
            PageStep(json.loads, mapper=self.write_label),
        ]

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> Any:
        return page, page, in_links

    def send_votes(self, page: str, line: PageLine) -> Pairs:
        label, _, in_links = line.value
        yield page, ("line", line)
        for neighbor in [*in_links, *(target for target, _ in line.links)]:
            yield neighbor, ("votes", {label: 1})

    def combine_votes(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "votes", add_votes)

    def take_most_frequent(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        [((label, previous, in_links), links)] = found["line"]
        votes = add_votes(found["votes"] or [{label: 1}])
        most = max(votes.values())
        elected = min((it for it in votes if votes[it] == most), key=self.id_order)
        self.totals["change"] += elected != label
        self.totals["new"] += elected != previous
        yield page, PageLine((elected, label, in_links), links)

    def write_label(self, page: str, line: PageLine) -> Pairs:
        label, _, _ = line.value
        yield page, PageLine(label, line.links)

    def why_stuck(self, totals: Counter[str]) -> str | None:
        if totals["new"]:
            return None
        return (
            f"{totals['change']:,} pages flip between two labels for ever, so more iterations "
            "will not help: fix their number with --iterations"
        )


if __name__ == "__main__":
    MRLabelPropagation.run()
