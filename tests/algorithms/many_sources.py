"""Making algorithms with many sources work as they do on a graph too large for a task."""

import networkx as nx
import pytest

from mrgraph.algorithms.many_sources import in_task, passes
from mrgraph.pregel import merging
from tests.algorithms import ways

#: A seed, which chooses the placement too, and whether the graph fits a task. Steps cost time.
TRIALS = [
    pytest.param(seed, fits, marks=() if fits or seed in (1, 3) else pytest.mark.slow)
    for seed in range(6)
    for fits in (True, False)
]


def across_blocks(monkeypatch, most=None):
    """With at most so many columns in a pass, and the compiled merge even for few numbers."""
    plan = passes.plan
    ways.hold(monkeypatch, -1)
    monkeypatch.setattr(merging, "_WIDE_NUMBERS", 0)
    monkeypatch.setattr(passes, "plan", lambda *args, **rest: plan(*args, **rest | {"most": most}))


def in_several_jobs(monkeypatch):
    monkeypatch.setattr(in_task, "_MOST_VISITS", 1)
    monkeypatch.setattr(in_task, "_MAPPERS", 8)


def simple(sample, kind=nx.DiGraph):
    """Without loops; of repeated links the lightest."""
    graph = kind()
    graph.add_nodes_from(sample.pages)
    by_weight = sorted(sample.links, key=lambda link: -link[2])
    graph.add_weighted_edges_from(link for link in by_weight if link[0] != link[1])
    return graph
