"""The vertex program: what each page and link does in an iteration, written over arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mrgraph.arrays import columns
from mrgraph.pregel.totals import BlockTotals, Totals
from mrgraph.pregel.views import Pages, Triplets


class VertexProgram:
    """Subclass this. Each iteration:

    1. Active pages send messages along links (`offer` or `send`) or against them (`offer_back`
       or `send_back`). Define at most one for each direction.
    2. The messages for a page are combined by `merge`.
    3. Pages that are active or got a message take the value that `apply` returns.
    4. `active` says which of them send in the next iteration.

    Every method handles many pages or links at once. A value or a message is a numpy array with
    a row for each, `Lists`, or a dict of those. Methods must not change the arrays they are given
    or the program itself: they run on several threads and machines, and may be repeated.

    >>> class Hops(VertexProgram):
    ...     merge = np.minimum
    ...
    ...     def initial(self, pages):
    ...         return np.where(pages.among(["A"]), 0.0, np.inf)
    ...
    ...     def offer(self, pages):
    ...         return pages.value + 1
    ...
    ...     def apply(self, pages, offered):
    ...         return np.minimum(pages.value, offered)
    """

    #: Associative and commutative. A numpy ufunc; "sum", "min" or "max", which skip missing
    #: values; a dict with one of those for each field of the message; a method `merge(self, a, b)`
    #: over two columns of messages; or None to get each page's messages as `Lists`, in no order.
    merge: Any = np.add
    #: Multiply each offer by the weight of the link it travels on.
    weighted: bool = False
    #: Call `send` and `send_back` on the links with either end active, not only the sending end.
    either_end: bool = False
    #: Iterate within a page block until none of its pages is active, before sending to other
    #: blocks. For programs that send only along links and reach the same result in any order of
    #: updates, without looking at totals.
    settles_in_block: bool = False
    #: Give `send` all chosen links of a block at once, and `apply` all pages of a block.
    whole_blocks: bool = False
    #: How each of `totals` is combined over blocks, if not by `np.add`.
    total_by: Mapping[str, np.ufunc] = {}
    #: The total that progress shows, and a value of it that means convergence, if there is one.
    measure: str = "active"
    tolerance: float | None = None
    #: Warn if a fixed number of iterations ends before convergence.
    must_converge: bool = False
    #: The result's column names. By default "value", or the keys of the dict.
    columns: Sequence[str] | None = None
    #: Those of `columns` that hold page numbers (-1 for none), to be written as ids.
    page_valued: Sequence[str] = ()

    def initial(self, pages: Pages) -> Any:
        """Each page's value before the first iteration."""
        raise NotImplementedError(f"{type(self).__name__} needs an `initial` method")

    def offer(self, pages: Pages) -> Any:
        """The message that each active page sends along all its out-links. The fastest form."""
        raise NotImplementedError

    def offer_back(self, pages: Pages) -> Any:
        """The message that each active page sends back along all its in-links."""
        raise NotImplementedError

    def send(self, links: Triplets) -> Any:
        """A message for each link's target; or `links.where(...)`, a `Post`, or None."""
        raise NotImplementedError

    def send_back(self, links: Triplets) -> Any:
        """A message for each link's source; or `links.where(...)`, or None."""
        raise NotImplementedError

    def apply(self, pages: Pages, message: Any, /) -> Any:
        """Each page's new value. Where `pages.received` is False, the message is the identity
        of the ufunc (0, infinity, ...), an empty list, or zero for a merge of your own."""
        raise NotImplementedError(f"{type(self).__name__} needs an `apply` method")

    def active(self, pages: Pages) -> np.ndarray | bool:
        """Which pages send next: at first all, and then those whose value changed."""
        return pages.iteration == 0 or columns.differs(pages.previous, pages.value)

    def totals(self, pages: Pages) -> dict[str, Any]:
        """A block's share of global aggregates: numbers, or small arrays of a fixed shape."""
        return {}

    def next_phase(self, totals: Totals) -> Any:
        """`pages.phase` for the next `apply`: any JSON value. A change of phase wakes all pages."""
        return None

    def converged(self, totals: Totals) -> bool:
        """Whether to stop. It is asked after each iteration, unless their number is fixed."""
        return totals["active"] == 0

    def result(self, pages: Pages) -> Any:
        """What is written for each page at the end."""
        return pages.value

    def jobconf(self) -> dict[str, Any]:
        """Job configuration for the tasks, beside `num`, the number of pages."""
        return {}


def defines(program: VertexProgram, method: str) -> bool:
    """Whether the program has its own version of a method. Setting one to None removes it."""
    found = getattr(program, method)
    return found is not None and getattr(found, "__func__", None) is not vars(VertexProgram)[method]


def combine_totals(program: VertexProgram, states: Sequence[BlockTotals]) -> Totals:
    """The totals of the blocks' states, summed in the order of blocks so that they repeat."""
    states = sorted(states, key=lambda state: state["block"])
    totals = Totals(active=sum(state["active"] + state["posts"] for state in states))
    totals.iteration, totals.phase = states[0]["iteration"], states[0]["phase"]
    for name in dict.fromkeys(name for state in states for name in state["totals"]):
        shares = np.array([state["totals"][name] for state in states if name in state["totals"]])
        total = program.total_by.get(name, np.add).reduce(shares)
        totals[name] = total if total.ndim else total.item()
    return totals
