"""Communities by one of three methods, with their modularity."""

from __future__ import annotations

import operator

from mrgraph.algorithms.communities import cdlp, lpa, modularity
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session

METHODS = ("lpa", "cdlp", "louvain")


def communities(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    method: str = "lpa",
    seed: int = 0,
    unweighted: bool = False,
) -> PageValues:
    """Each page's `community`, named by the page that its label started from, and the facts
    `modularity` and `communities`. Links count both ways; only "louvain" uses their weights,
    and not if `unweighted`."""
    if method not in METHODS:
        raise UsageError(f"--method is one of {', '.join(METHODS)}, not {method!r}")
    try:
        seed = operator.index(seed)
    except TypeError:
        raise UsageError(f"--seed is a whole number, not {seed!r}") from None
    limits = limits or Limits()
    weighted = method == "louvain" and not unweighted
    if method == "lpa":
        result = lpa.lpa(session, graph, limits, seed)
    elif method == "cdlp":
        result = cdlp.cdlp(session, graph, limits)
    else:
        from mrgraph.algorithms.communities import louvain

        result = louvain.louvain(session, graph, limits, seed, weighted)
    return modularity.with_modularity(session, result, weighted)
