"""Breadth-first search: the shortest paths of `sssp.py`, where every link has length 1. Iteration k
reaches the pages that are k hops from the nearest source.

    python -m mrgraph.textbook.bfs links.txt --source Paris

    between steps    page TAB hops, or `inf` if it has not been reached:links
    in the shuffle   page, ("line", line)
                     target, ("offer", hops + 1)
    output           page TAB hops:links, with `inf` where there is no path
"""

from __future__ import annotations

from mrgraph.textbook.protocol import Link
from mrgraph.textbook.sssp import MRShortestPaths


class MRBreadthFirst(MRShortestPaths):
    def parse_weight(self, text: str) -> float:
        """Any weight will do. It stays on its link, and plays no part."""
        return float(text)

    def length(self, link: Link) -> float:
        return 1


if __name__ == "__main__":
    MRBreadthFirst.run()
