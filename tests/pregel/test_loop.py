"""Algorithms that work in stages report their iterations as one vertex program does."""

import pytest

from mrgraph.algorithms.communities.leiden import leiden
from mrgraph.algorithms.communities.louvain import louvain
from mrgraph.algorithms.kcore import kcore
from mrgraph.algorithms.scc import scc
from mrgraph.pregel import Limits
from tests.algorithms.ways import hold
from tests.graphs import Sample


@pytest.mark.parametrize("held", [1000, 100])
@pytest.mark.parametrize("algorithm", [louvain, leiden, kcore, scc])
def test_each_kept_iteration_has_the_history_so_far(session, monkeypatch, algorithm, held):
    graph = Sample.random(1, pages=60, links=130).load(session, ("1d", 2))
    hold(monkeypatch, held)
    kept = []
    options = {"seed": 0, "weighted": False} if algorithm in (louvain, leiden) else {}
    result = algorithm(session, graph, Limits(on_iteration=kept.append), **options)
    assert len(kept) == result.iterations > 0
    for count, each in enumerate(kept, 1):
        assert (each.iterations, each.measure) == (count, result.measure)
        assert list(each.history) == result.history[:count]
