"""The choices between doing work in one task and spreading it over many.

They are all made here, from the memory budget. A test forces a way by setting a `Planner`'s
thresholds.
"""

from __future__ import annotations

from dataclasses import dataclass

from mrgraph.runtime.budget import Budget

#: While a link block is being read, each of its links takes this much beyond its footprint.
_READING_BYTES = 18


@dataclass(frozen=True)
class Footprint:
    """The memory that an algorithm takes at its peak, when one task holds the graph."""

    link_bytes: int
    page_bytes: int
    fixed_bytes: int = 0
    #: A graph with so few links is taken to fit, however little memory there is.
    few_links: int = -1


@dataclass(frozen=True)
class Capacity:
    """How large a graph one task can hold, for work with this footprint."""

    footprint: Footprint
    memory: int
    most_links: int

    def holds(self, links: int, pages: int) -> bool:
        work = self.footprint
        needed = work.fixed_bytes + links * work.link_bytes + pages * work.page_bytes
        fits = needed <= self.memory or links <= work.few_links
        return fits and links <= self.most_links and pages < 2**30


class Planner:
    #: The most links that one task takes, whatever its memory: scipy counts in 32 bits.
    task_links = 2**30 - 1
    #: Repartitioning a graph for locality takes about this many steps, so an algorithm that
    #: advances slowly spends as many iterations before it asks for that.
    patience = 20
    #: Up to this many blocks, a task that looks values up reads them all. That costs less than
    #: the two steps of a lookup through the shuffle.
    broadcast_blocks = 16
    #: The most pages whose values every task reads as a side input, whatever its memory.
    broadcast_pages = 2**31 - 1
    #: The links in a block whose pages move one at a time, as in label propagation. Such blocks
    #: grow only to keep their number at `sweep_blocks`.
    sweep_links, sweep_blocks = 2**19, 128

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def capacity(
        self, footprint: Footprint, block_links: int = 0, memory: int | None = None
    ) -> Capacity:
        """`block_links` is the size of the largest link block, if the footprint leaves out reading
        it. `memory` is by default that of a call that has its task to itself."""
        reading = (footprint.link_bytes + _READING_BYTES) * block_links
        memory = self.budget.alone if memory is None else memory
        return Capacity(footprint, memory - reading, self.task_links)

    def broadcasts(self, pages: int, page_bytes: int) -> bool:
        """Whether a task that runs compiled loops has room for values of all pages."""
        fits = pages * page_bytes <= self.budget.with_kernels().alone // 2
        return fits and pages <= self.broadcast_pages

    def block_size(self, size: int, partitions: int) -> int:
        """The links and pages in a block, of so many in all, for at least so many partitions."""
        return min(-(-size // partitions), self.budget.block_links)

    def sweep_block(self, links: int) -> int:
        """The links in a block whose pages move one at a time. The cuts between such blocks affect
        the result, so they depend on the memory and the threads only where they must."""
        wanted = max(self.sweep_links, links // self.sweep_blocks)
        return min(wanted, self.budget.block_links // 2)
