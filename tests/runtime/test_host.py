"""Users' code runs undisturbed, and so does the process around it."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from mrjob.compat import jobconf_from_env

from mrgraph import Graph

LINKS = [(1, 2, 0.0), (2, 3, 1.0), (3, 1, 1.0), (3, 2, 1.0)]


@pytest.mark.parametrize("runner", ["inline", "local"])
def test_prints_and_warnings_reach_the_user(runner, capfd):
    def logarithm(edges):
        print("seen", len(edges))
        print("aside", file=sys.stderr)
        os.write(1, b"from\tcompiled code\n")
        return np.log(edges.weight)

    with (
        Graph.from_tables(LINKS, runner=runner) as graph,
        pytest.warns(RuntimeWarning, match="divide by zero"),
    ):
        weights = [edge["weight"] for edge in graph.map_edges(logarithm).edges.to_list()]
    assert weights == [-np.inf, 0, 0, 0]
    captured = capfd.readouterr()
    assert "seen 4\n" in captured.out and "aside\n" in captured.err


def test_a_task_sees_the_process_as_it_was(tmp_path):
    def state():
        return repr((id(sys.stdout), id(sys.stdin), os.getcwd(), sys.path, sorted(os.environ)))

    with Graph.from_tables(LINKS) as graph:
        seen = graph.map_vertices(lambda v: {"state": np.full(len(v), state())})
        assert set(seen.vertices.to_dict("state").values()) == {state()}
    assert jobconf_from_env("num") is None


@pytest.mark.parametrize("method", ["forkserver", "spawn"])
def test_the_local_runner_does_not_run_the_users_script_again(file, method):
    script = f"""import multiprocessing, mrgraph
multiprocessing.set_start_method({method!r}, force=True)
print("started", flush=True)
print(mrgraph.Graph.from_tables([(1, 2)], runner="local").num_edges)
"""
    out = subprocess.check_output([sys.executable, file(script, "script.py")], timeout=120)
    assert out == b"started\n1\n"


def test_threads_keep_their_own_job_configuration():
    def ranks(damping):
        with Graph.from_tables([link[:2] for link in LINKS]) as graph:
            together.wait()
            return graph.pagerank(damping=damping, iterations=12).vertices.to_dict()

    dampings, together = [0.1, 0.3, 0.5], threading.Barrier(3)
    with ThreadPoolExecutor(3) as pool:
        for damping, found in zip(dampings, pool.map(ranks, dampings), strict=True):
            expected = nx.pagerank(nx.DiGraph([link[:2] for link in LINKS]), damping, tol=1e-12)
            assert found == pytest.approx(expected, abs=1e-4)


def test_a_programs_prints_stay_out_of_its_result(mrgraph, file):
    program = file(
        "from mrgraph import VertexProgram\n"
        "class Talks(VertexProgram):\n"
        "    def initial(self, pages):\n"
        "        print('hello')\n"
        "        return pages.out_degree\n",
        "talks.py",
    )
    done = mrgraph("run", program, file("a b\n"), "--iterations", 0, "--output-format", "tsv")
    assert done.out == "a\t1\nb\t0\n" and "hello\n" in done.err
