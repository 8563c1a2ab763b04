"""Spider traps: strong components that have links inside, and none that lead out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Pages, PregelJob, Totals, Triplets, VertexProgram


@dataclass
class Traps(VertexProgram):
    """Pages count their links out of their component, and then report to its smallest page.

    The result there is the `size` of the component, and whether it is a `trap`.
    """

    components: PageValues

    merge = np.add
    total_by = {"largest component": np.maximum, "largest trap": np.maximum}  # noqa: RUF012
    columns = ("size", "trap")

    def initial(self, pages: Pages) -> Any:
        return {"component": pages.read(self.components)["component"], "size": 0, "exits": 0}

    def active(self, pages: Pages) -> bool:
        return pages.iteration == 0

    def send_back(self, links: Triplets) -> Any:
        leaves = links.source.value["component"] != links.target.value["component"]
        return links.where(leaves, {"size": 0, "exits": 1})

    def apply(self, pages: Pages, inbox: Columns) -> Any:
        if pages.iteration == 1:
            labels, (rows,) = grouping.distinct(pages.value["component"])
            exits = np.bincount(rows[inbox["exits"] > 0], minlength=len(labels))
            pages.post(labels, {"size": np.bincount(rows), "exits": exits})
            return pages.value
        return {**pages.value, **inbox}

    def totals(self, pages: Pages) -> dict[str, Any]:
        sizes = pages.value["size"]
        trapped = sizes[_is_trap(pages)]
        return {
            "largest component": sizes.max(),
            "traps": len(trapped),
            "trapped": trapped.sum(),
            "largest trap": trapped.max(initial=0),
        }

    def converged(self, totals: Totals) -> bool:
        return totals.iteration == 2

    def result(self, pages: Pages) -> Columns:
        return {"size": pages.value["size"], "trap": _is_trap(pages)}


class MRTraps(PregelJob):
    NAME = "traps"
    PROGRAM = Traps


def _is_trap(pages: Pages) -> np.ndarray:
    """Whether each page is a trap's smallest. The whole graph is no trap: it drains no rank."""
    size = pages.value["size"]
    return (size > 0) & (size < pages.count) & (pages.value["exits"] == 0) & (pages.out_degree > 0)
