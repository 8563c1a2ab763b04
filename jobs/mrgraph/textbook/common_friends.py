"""The friends that each linked pair shares, in the simple undirected graph. Those are the third
corners of the triangles on their link, so the first two steps are those of `triangles.py`.

    python -m mrgraph.textbook.common_friends friends.txt --list

A vertex is `[degree, page]`, and a pair is two vertices, the lower first.

    step 3    pair, ("linked", None) or ("wedge", its apex)
    step 4    pair, ("linked", None) or ("shared", vertex)
    output    smaller id TAB larger id TAB count or score [TAB the shared friends]
"""

from __future__ import annotations

import math
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.rows import PairRowProtocol
from mrgraph.textbook.steps import Pairs, Records, by_kind
from mrgraph.textbook.triangles import MRTriangles

#: From the degrees of two pages, and the degree of each friend that they share.
SCORES = {
    "count": lambda a, b, shared: len(shared),
    "jaccard": lambda a, b, shared: len(shared) / (a + b - len(shared)),
    "cosine": lambda a, b, shared: math.sqrt(len(shared) ** 2 / (a * b)),
    "adamic-adar": lambda a, b, shared: math.fsum(1 / math.log(degree) for degree in shared),
}


class MRCommonFriends(MRTriangles):
    OUTPUT_PROTOCOL = PairRowProtocol

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg("--list", action="store_true", help="add who the friends are")
        self.add_passthru_arg(
            "--score", choices=list(SCORES), default="count", help="what to make of them (count)"
        )

    def steps(self) -> list[MRStep]:
        return [
            *super().steps()[:2],
            MRStep(reducer=self.send_third_corners),
            MRStep(reducer=self.write_row),
        ]

    def send_third_corners(self, pair: Any, records: Records) -> Pairs:
        found = by_kind(records)
        if found["linked"]:
            lower, higher = pair
            yield pair, ("linked", None)
            for apex in found["wedge"]:
                yield pair, ("shared", apex)
                yield [apex, lower], ("shared", higher)
                yield [apex, higher], ("shared", lower)

    def write_row(self, pair: Any, records: Records) -> Pairs:
        (degree_a, a), (degree_b, b) = pair
        shared = by_kind(records)["shared"]
        score = SCORES[self.options.score](degree_a, degree_b, [degree for degree, _ in shared])
        ends = sorted([a, b], key=self.id_order)
        if self.options.list:
            yield ends, (score, sorted((page for _, page in shared), key=self.id_order))
        else:
            yield ends, score

    def needs_driver(self) -> bool:
        return True  # for the order of ids


if __name__ == "__main__":
    MRCommonFriends.run()
