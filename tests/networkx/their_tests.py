"""NetworkX's own tests, on the backend: `make test-networkx`.

Whatever the backend lacks or declines falls back to NetworkX, so tests could pass without it. As a
plugin of pytest, this module therefore fails the run unless each function that the backend offers
ran a job and answered in a test that passed.
"""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from importlib import util
from pathlib import Path

import pytest

#: In networkx/algorithms, without `tests/test_` in the middle.
MODULES = """
    link_analysis/pagerank link_analysis/hits centrality/degree_centrality
    centrality/eigenvector_centrality centrality/katz_centrality centrality/harmonic_centrality
    centrality/closeness_centrality centrality/betweenness_centrality
    components/connected components/weakly_connected components/strongly_connected core
    shortest_paths/generic shortest_paths/unweighted shortest_paths/weighted
    traversal/bfs dag ../generators/ego cluster link_prediction cycles node_classification
    community/louvain community/leiden community/quality community/label_propagation
"""
#: Tests that ask for more than NetworkX promises, by the ends of their ids.
DIFFERENT = dict.fromkeys(
    [
        f"test_louvain.py::test_{name}"
        for name in (
            "karate_club_partition",
            "undirected_selfloops",
            "none_weight_param",
            "multigraph",
        )
    ],
    "it expects the local optimum of NetworkX's own shuffle, and mrgraph finds a higher one",
) | {"test_condensation_mapping_and_members": "it expects strong components in Tarjan's order"}

answered = Counter()
_in_this_test = Counter()


def pytest_sessionstart():
    from mrgraph.networkx import backend
    from mrgraph.runtime.session import Session

    def counting(name, function):
        def call(*args, **kwargs):
            jobs = _in_this_test["jobs"]
            result = function(*args, **kwargs)
            if isinstance(result, Iterator):
                return lazily(name, result, jobs)
            _in_this_test[name] += _in_this_test["jobs"] > jobs
            return result

        call.__wrapped__ = function
        return call

    def lazily(name, items, jobs):
        for item in items:
            _in_this_test[name] += _in_this_test["jobs"] > jobs
            jobs = _in_this_test["jobs"]
            yield item

    def launch(*args, launch=Session.launch, **kwargs):
        _in_this_test["jobs"] += 1
        return launch(*args, **kwargs)

    Session.launch = launch
    for name, implementation in backend.IMPLEMENTATIONS.items():
        backend.IMPLEMENTATIONS[name] = replace(
            implementation, function=counting(name, implementation.function)
        )


def pytest_collection_modifyitems(items):
    # The module's other tests are of cycle bases, which the backend lacks.
    items[:] = [it for it in items if it.path.name != "test_cycles.py" or "simple_cyc" in it.name]
    for item in items:
        for end, reason in DIFFERENT.items():
            if item.nodeid.endswith(end):
                item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """A report carries the counts from a worker of xdist."""
    if call.when == "call":
        item.user_properties.append(("answered", dict(_in_this_test)))
    _in_this_test.clear()
    return (yield)


def pytest_runtest_logreport(report):
    if report.when == "call" and report.passed:
        answered.update(dict(report.user_properties)["answered"])


def main(options):
    assert os.environ.get("NETWORKX_TEST_BACKEND") == "mrgraph", "run `make test-networkx`"
    os.environ["NETWORKX_FALLBACK_TO_NX"] = "True"
    root = Path(util.find_spec("networkx").origin).parent
    paths = [root / "algorithms" / module for module in MODULES.split()]
    tests = [str((path.parent / "tests" / f"test_{path.name}.py").resolve()) for path in paths]
    settings = ["-c", os.devnull, "--rootdir", str(root), "--confcutdir", str(root)]
    plugins = ["-p", __spec__.name, "-p", "no:cacheprovider"]
    status = pytest.main([*settings, *plugins, "--timeout=600", *options, *tests])

    from mrgraph.networkx.info import FUNCTIONS

    counts = sys.modules[__spec__.name].answered  # this copy of the module is not the plugin
    print(f"mrgraph answered {counts.total() - counts['jobs']} calls with {counts['jobs']} jobs")
    if idle := [name for name in FUNCTIONS.split() if not counts[name]]:
        print(f"but none of: {', '.join(idle)}")
    return status or bool(idle)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
