"""Communities by one of four methods, with their modularity."""

from __future__ import annotations

import operator

from mrgraph.algorithms.communities import cdlp, lpa, modularity
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.communities import BY_MODULARITY, COMMUNITIES, METHOD, RESOLUTION
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, flag

METHODS = METHOD.choices
#: "lpa" has flooded the graph if one label has this share of the linked pages, and over `_FEW`.
_FLOODED, _FEW = 0.8, 10


def communities(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    method: str = METHOD.default,
    seed: int = 0,
    unweighted: bool = False,
    resolution: float = RESOLUTION.default,
) -> PageValues:
    """Each page's `community`, named by a page, and the facts `modularity` and `communities`.
    Links count both ways; "louvain" and "leiden" use their weights, unless `unweighted`."""
    COMMUNITIES.check(method=method, seed=seed, resolution=resolution)
    limits, seed, resolution = limits or Limits(), operator.index(seed), float(resolution)
    weighted = method in BY_MODULARITY and not unweighted
    if method == "lpa":
        result = lpa.lpa(session, graph, limits, seed)
    elif method == "cdlp":
        result = cdlp.cdlp(session, graph, limits)
    else:
        from mrgraph.algorithms.communities import leiden, louvain

        find = leiden.leiden if method == "leiden" else louvain.louvain
        result = find(session, graph, limits, seed, weighted, resolution)
    found = modularity.measure(session, result, weighted, resolution)
    if method == "lpa" and found.largest > _FEW and found.largest >= _FLOODED * found.linked:
        session.monitor.warn(
            f"lpa put {found.largest:,} of the {found.linked:,} linked {PAGES} in one community; "
            f"{flag('--method', 'leiden')} may tell them apart"
        )
    return result.with_facts(**found.facts)
