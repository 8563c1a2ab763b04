"""The triangles through each page of the simple undirected graph (Cohen, 2009).

A wedge is a pair of a page's friends, and it is a triangle if the two are linked. A page lists only
the wedges among its friends of higher degree. So each triangle is found once, and a hub lists next
to none.

    python -m mrgraph.textbook.triangles friends.txt

A vertex is `[degree, page]`, and vertices compare as such lists do.

    after step 1     page TAB in-links:links
    step 2           friend, ("friend", vertex)
    step 3           [lower vertex, higher vertex], ("linked", None) or ("wedge", its apex)
    step 4           page, ("count", triangles)
    output           page TAB triangles:links

Each page's own links pass through steps 2 to 4 as `page, ("links", links)`.
"""

from __future__ import annotations

import json
from itertools import combinations
from typing import Any

from mrjob.step import MRStep

from mrgraph.textbook.job import PageLinesJob
from mrgraph.textbook.protocol import PageLine
from mrgraph.textbook.steps import PageStep, Pairs, Records, by_kind, combine


class MRTriangles(PageLinesJob):
    RESULT_TYPE = int

    def steps(self) -> list[MRStep]:
        return [
            self.merge_step(),
            PageStep(json.loads, mapper=self.send_degree, reducer=self.list_wedges),
            MRStep(reducer=self.close_wedges),
            MRStep(combiner=self.combine_counts, reducer=self.add_up),
        ]

    def initial_value(self, page: str, given: set[Any], in_links: list[str]) -> list[str]:
        return in_links

    def send_degree(self, page: str, line: PageLine) -> Pairs:
        friends = {*line.value, *(target for target, _ in line.links)} - {page}
        yield page, ("links", line.links)
        for friend in friends:
            yield friend, ("friend", [len(friends), page])

    def list_wedges(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        yield page, ("links", found["links"][0])
        apex = [len(found["friend"]), page]
        higher = sorted(friend for friend in found["friend"] if friend > apex)
        for friend in higher:
            yield [apex, friend], ("linked", None)
        for pair in combinations(higher, 2):
            yield list(pair), ("wedge", apex)

    def close_wedges(self, key: Any, records: Records) -> Pairs:
        found = by_kind(records)
        if found["links"]:
            yield key, ("links", found["links"][0])
        elif found["linked"] and found["wedge"]:
            for _, end in key:
                yield end, ("count", len(found["wedge"]))
            for _, apex in found["wedge"]:
                yield apex, ("count", 1)

    def combine_counts(self, page: str, records: Records) -> Pairs:
        return combine(page, records, "count", sum)

    def add_up(self, page: str, records: Records) -> Pairs:
        found = by_kind(records)
        yield page, PageLine(sum(found["count"]), found["links"][0])

    def needs_driver(self) -> bool:
        return False


if __name__ == "__main__":
    MRTriangles.run()
