"""Beyond sixteen blocks, ids as values and pairs of blocks take other ways to the same rows."""

import numpy as np
import pytest

from mrgraph import Graph, VertexProgram
from mrgraph.runtime.planner import Planner


class Next(VertexProgram):
    columns = page_valued = ("next",)

    def initial(self, pages):
        return (pages.number + 1) % pages.count


CALLS = {
    "components": lambda g: g.components().vertices,
    "scc": lambda g: g.scc().vertices,
    "largest_component": lambda g: g.largest_component(strong=True).vertices,
    "cdlp": lambda g: g.communities("cdlp", iterations=2).vertices,
    "predecessors": lambda g: g.sssp("p0", paths=True).vertices,
    "shortest_path": lambda g: g.shortest_path("p0", "p7", weight="weight"),
    "landmarks": lambda g: g.landmarks(["p0", "p7"]),
    "neighbors": lambda g: g.neighbors(2),
    "ego": lambda g: g.ego("p0", 2).edges,
    "triangles": lambda g: g.triangles().vertices,
    "common_friends": lambda g: g.common_friends(),
    "recommended": lambda g: g.common_friends(recommend=2),
    "traps": lambda g: g.stats(listed="traps"),
    "each": lambda g: g.pagerank_each(["p0", "p7"], iterations=2).select("source", "id"),
    "find": lambda g: g.find("(a)-[e]->(b); (b)-[]->(c); !(a)-[]->(c)"),
    # Tried on no rows, this filter does not show that it reads `b.age`.
    "find, filtered": lambda g: (
        g.find("(a)-[e*1..2]->(b); (b)-[f]->(c)")
        .filter(lambda m: m.a.age > m.c.age + (m.b.age if len(m) else 0))
        .select("a.id", "f.dst", "f.weight")
    ),
    "find, with columns": lambda g: (
        g.find("(a)-[e]->(b)")
        .rename({"a.age": "age"})
        .with_columns(gap="age - b.age")
        .filter(lambda m: m.gap > 0)
        .select("e.dst", "gap")
    ),
    "join": lambda g: g.find("(a)-[]->(b)").join(g.edges, left_on="b.id", right_on="src"),
    "without_edges": lambda g: g.without_edges(g.reverse()).edges,
    "collect_neighbors": lambda g: g.collect_neighbors(),
    "program": lambda g: g.run(Next(), iterations=0).vertices,
}


@pytest.fixture(scope="module")
def graphs():
    random = np.random.default_rng(0)
    ends = np.char.add("p", random.integers(40, size=(2, 110)).astype(str)).tolist()
    edges = [*zip(*ends, random.random(110), strict=True), ("x", "y", 1.0), ("y", "x", 1.0)]
    vertices = {"id": [f"p{n}" for n in range(42)], "age": list(range(42))}
    with Graph.from_tables(edges, vertices) as one:
        yield one, one.partition_by("1d", Planner.broadcast_blocks + 4)


@pytest.mark.parametrize("name", CALLS)
def test_many_blocks_give_the_rows_of_one(graphs, name):
    one, many = (sorted(map(repr, CALLS[name](graph).to_list())) for graph in graphs)
    assert many == one != []
