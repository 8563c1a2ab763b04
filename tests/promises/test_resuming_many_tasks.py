"""Today's `--resume` finishes the second release's runs on graphs that do not fit one task.

No limit is patched, on either side: the graphs are just too large for the least `--memory`. The
manual lets a later release repeat steps after the load, if it says so.
"""

import random
import re

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from tests.promises.samples import columns

#: What a task of 160 MiB cannot hold: the pages of a search, and the links of the others.
SIDE, DENSE_LINKS = 750, 200_000
#: A key that the release's journal has only if the command took its many-task way.
MANY_TASKS = {
    "bfs": "survey blocks #1",
    "sssp": "survey blocks #1",
    "communities": "local moving #1",
    "betweenness": "passes #1",
    "components": "number ends #1",
    "scc": "min labels #1",
    "kcore": "opening cores #1",
}
pytestmark = pytest.mark.promises


class Links:
    """Links without repeats or loops, with weights from 1 to 9, in a file and as a matrix."""

    def __init__(self, folder, source, target):
        self.pages = max(source.max(), target.max()) + 1
        pairs = np.unique((source * self.pages + target)[source != target])
        rng = np.random.default_rng(0)
        source, target = np.divmod(rng.permutation(pairs), self.pages)
        weight = rng.integers(1, 10, len(pairs))
        self.path = folder.mktemp("links") / "links.csv"
        table = pa.table({"source": source, "target": target, "weight": weight})
        pyarrow.csv.write_csv(table, self.path)
        ends = source.astype(np.int32), target.astype(np.int32)
        self.matrix = sparse.csr_array((weight, ends), (self.pages, self.pages))

    def igraph(self):
        links = self.matrix.tocoo()
        ends = np.c_[links.row, links.col]
        return igraph.Graph(self.pages, ends, True, edge_attrs={"weight": links.data.tolist()})


def grid_of(ids):
    """Links to the right and down. Page 0 reaches all others."""
    ids = ids.reshape(SIDE, SIDE)
    return np.r_[ids[:, :-1].ravel(), ids[:-1].ravel()], np.r_[ids[:, 1:].ravel(), ids[1:].ravel()]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Each block is a region, so a search goes through a few blocks at a time."""
    return Links(tmp_path_factory, *grid_of(np.arange(SIDE**2)))


@pytest.fixture(scope="module")
def shuffled_grid(tmp_path_factory):
    """A search is slow here, and so moves the pages into blocks that are regions."""
    ids = np.r_[0, 1 + np.random.default_rng(1).permutation(SIDE**2 - 1)]
    return Links(tmp_path_factory, *grid_of(ids))


@pytest.fixture(scope="module")
def small_world(tmp_path_factory):
    """Each page has three random out-links, so a search ends after a few supersteps."""
    source = np.arange(SIDE**2).repeat(3)
    target = np.random.default_rng(2).integers(0, SIDE**2, len(source))
    return Links(tmp_path_factory, source, target)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """20 groups of 200 pages. One link in a hundred goes anywhere, and the rest stay inside."""
    rng = np.random.default_rng(3)
    source, anywhere = rng.integers(0, 4000, (2, DENSE_LINKS + 30_000))
    inside = source // 200 * 200 + anywhere % 200
    return Links(
        tmp_path_factory, source, np.where(rng.random(len(source)) < 0.01, anywhere, inside)
    )


@pytest.fixture
def finish(second, resume, steps):
    """Has the release killed at a point, and resumes. Returns the result's value for each page."""

    def run(command, links, *options, point, next_step):
        words = (command, links.path, *options, "--memory", "160M", "--output-format", "parquet")
        assert MANY_TASKS[command] in second.killed(*words, "-o", "out", **point)
        told = resume(*words)
        assert re.match(rf"{next_step}\b", steps[0]) or "are repeated" in told, steps[0]
        pages, found = columns("out")
        assert np.array_equal(pages, np.arange(links.pages))
        return found

    return run


@pytest.mark.parametrize(
    ("command", "graph", "point", "next_step"),
    [
        ("bfs", "small_world", {"before": "opening hops #1", "nth": 3}, "iteration 9"),
        ("bfs", "grid", {"before": "dijkstra #2"}, "iteration 2"),
        ("bfs", "shuffled_grid", {"after": "move values #1"}, "relabel links"),
        ("sssp", "small_world", {"after": "opening lengths #1", "nth": 2}, "iteration 9"),
        ("sssp", "shuffled_grid", {"before": "grow cells #1", "nth": 2}, "iteration 5"),
        ("sssp", "shuffled_grid", {"after": "dijkstra #2"}, "iteration 23"),
    ],
    ids=str,
)
def test_a_search(finish, request, command, graph, point, next_step):
    links = request.getfixturevalue(graph)
    found = finish(command, links, "--source", 0, "--batch", 4, point=point, next_step=next_step)
    wanted = csgraph.dijkstra(links.matrix, indices=0, unweighted=command == "bfs")
    assert np.array_equal(found, wanted)


@pytest.mark.parametrize(
    ("point", "next_step"),
    [
        ({"before": "local moving #1", "nth": 3}, "iteration 9"),
        ({"after": "refining #1"}, "iteration 5"),
        ({"before": "local moving #2"}, "iteration 1"),
    ],
    ids=str,
)
def test_leiden(finish, planted, point, next_step):
    options = ("--method", "leiden", "--batch", 4)
    labels = finish("communities", planted, *options, point=point, next_step=next_step)
    assert np.array_equal(labels // 200, np.arange(4000) // 200) and len(set(labels)) == 20


@pytest.mark.parametrize(
    ("weight", "point", "next_step"),
    [
        (None, {"before": "betweenness paths #1", "nth": 2}, "iteration 3"),
        (None, {"after": "betweenness dependencies #1"}, "iteration 3"),
        ("weight", {"before": "betweenness backwards #2", "nth": 2}, "iteration 3"),
    ],
    ids=str,
)
def test_betweenness(finish, planted, weight, point, next_step):
    options = ["--samples", 3, "--batch", 2, *(["--weighted"] if weight else [])]
    found = finish("betweenness", planted, *options, point=point, next_step=next_step)
    sources = random.Random(0).sample(range(planted.pages), 3)  # as NetworkX draws them
    wanted = planted.igraph().betweenness(weights=weight, sources=sources)
    assert found == pytest.approx(np.array(wanted) * planted.pages / 3)


@pytest.mark.parametrize(
    ("command", "connection", "point", "next_step"),
    [
        ("components", "weak", {"after": "components #1"}, "iteration 2"),
        ("scc", "strong", {"after": "min labels #1", "nth": 2}, "iteration 3"),
    ],
    ids=str,
)
def test_components(finish, small_world, command, connection, point, next_step):
    found = finish(command, small_world, "--batch", 1, point=point, next_step=next_step)
    _, labels = csgraph.connected_components(small_world.matrix, connection=connection)
    _, smallest = np.unique(labels, return_index=True)
    assert np.array_equal(found, smallest[labels])


def test_kcore(finish, small_world):
    point = {"before": "opening cores #1", "nth": 3}
    found = finish("kcore", small_world, "--batch", 1, point=point, next_step="iteration 3")
    assert np.array_equal(found, small_world.igraph().as_undirected().coreness())
