"""Every argument of every method changes the outcome; where it cannot, the caller is told."""

import inspect
import re

import numpy as np
import pyarrow as pa
import pytest

from mrgraph import Graph, MrgraphError, Table, VertexProgram
from mrgraph.catalog import ALGORITHMS
from mrgraph.graph.grouped import Grouped
from mrgraph.graph.showing import Html
from tests import declared
from tests.graph.people import VERTICES

pytestmark = pytest.mark.filterwarnings(
    "error:.* has no effect", "ignore:values of|.* too few|no path from"
)

ENDS = [(1, 2), (1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3), (1, 4), (5, 6)]
EDGES = [(*ends, w, 10 - w) for ends, w in zip(ENDS, [1, 2, 9, 1, 2, 1, 1, 8, 3], strict=True)]
TEAMS = {"id": [1, 2, 3, 4, 5, 6], "team": [*"aaabbb"], "floor": [1, 2, 1, 2, 1, 2]}
QUICK = {"iterations": 1}
PREGEL = {
    "update": lambda v, heard: heard,
    "to_dst": lambda t: t.src.age + t.src.value,
    "initial": lambda v: v.id,
    "iterations": 2,
}
JOIN = {
    "table": {2: 5},
    "function": lambda v, row: row.value + 1,
    "on": (
        {"table": {"id": [1], "value": [2]}},
        {"table": {"id": [1], "value": [2]}, "on": "value", "function": lambda v, row: row.id},
    ),
    "into": "x",
    "merge": (
        {"table": [(1, 2), (1, 3)], "merge": "min"},
        {"table": [(1, 2), (1, 3)], "merge": "max"},
    ),
}


class Spread(VertexProgram):
    merge = np.minimum

    def __init__(self, step):
        self.step = step

    def initial(self, pages):
        return np.where(pages.id == 1, 0, np.inf)

    def offer(self, pages):
        return pages.value + self.step

    def apply(self, pages, offered):
        return np.minimum(pages.value, offered)


def with_(base, **changes):
    """A row whose argument needs others beside it."""
    return base, base | changes


def fixed(**changes):
    return with_(QUICK, **changes)


ROUGH = {"iterations": None, "tol": 0.05}
SCORED = {
    "iterations": fixed(iterations=2),
    "max_iterations": with_(ROUGH, max_iterations=1),
    "tol": with_(ROUGH, tol=0.001),
    "into": fixed(into="x"),
}
ESTIMATED = {
    "exact": with_({"registers": 64}, exact=True),
    "registers": 64,
    "seed": with_({"registers": 64}, seed=1),
    "into": "x",
}
#: A graph this small is finished inside one task, so only a cap of 0 is noticed.
CAPPED = {"into": "x", "max_iterations": 0}
WRITTEN = {"path": "other", "overwrite": with_({"path": "taken"}, overwrite=True)}

#: For each method, the arguments of a usual call, and for each argument another value; or, where
#: it needs others beside it, the arguments of two calls.
OF_GRAPH = {
    "aggregate_messages": (
        {"to_dst": lambda t: t.weight},
        {"to_dst": lambda t: 1, "to_src": lambda t: 1, "merge": "max", "into": "x"},
    ),
    "betweenness": (
        {},
        {
            "exact": with_({"samples": 2}, exact=True),
            "samples": 2,
            "seed": with_({"samples": 2}, seed=1),
            "weight": "weight",
            "normalize": True,
            "endpoints": True,
            "into": "x",
        },
    ),
    "bfs": ({"sources": 1}, {"sources": 2, "paths": True, **CAPPED}),
    "closeness": ({}, {**ESTIMATED, "wf_improved": False}),
    "clustering": ({}, {"into": "x"}),
    "collect_edges": ({}, {"direction": "in", "attributes": [], "into": "x"}),
    "collect_neighbor_ids": ({}, {"direction": "in", "into": "x"}),
    "collect_neighbors": ({}, {"direction": "in", "attributes": [], "into": "x"}),
    "common_friends": (
        {},
        {
            "listed": True,
            "recommend": 1,
            "score": "jaccard",
            "max_degree": with_({"recommend": 1}, max_degree=1),
        },
    ),
    "cycles": (
        {"max_length": 4},
        {
            "max_length": 2,
            "min_length": 4,
            "time_column": "weight",
            "limit": 1,
            "within": with_({"max_length": 4, "time_column": "weight"}, within=1),
        },
    ),
    "trace": (
        {"sources": 1, "time_column": "weight"},
        {"sources": 2, "time_column": "cost", "after": 1, "within": 1},
    ),
    "embed": ({"dimensions": 2}, {"dimensions": 3, "hop_weights": [1], "weight": "cost"}),
    "walks": ({"length": 30}, {"length": 1, "restart": 0.5, "weight": "cost"}),
    "similar": ({}, {"top": with_({"direction": "in"}, top=1), "max_degree": 1}),
    "recommend": ({}, {"top": 1, "similar_items": 1, "max_degree": 1}),
    "spread_labels": (
        {"labels": {1: "a", 6: "b"}},
        {
            "labels": {1: "c"},
            "label_column": with_({"labels": TEAMS, "label_column": "team"}, label_column="floor"),
            "tol": 0.9,
            "iterations": 0,
            "weight": "cost",
            **CAPPED,
        },
    ),
    "split_edges": ({"fraction": 0.5}, {"fraction": 1, "seed": 1}),
    "all_shortest_paths": (
        {"sources": 1, "target": 3},
        {
            "sources": 2,
            "target": 4,
            "weight": with_({"sources": [1, 3], "target": 4}, weight="weight"),
            "direction": "in",
            "limit": with_({"sources": [1, 3], "target": 4}, limit=1),
            "max_iterations": 0,
        },
    ),
    "communities": (
        {"method": "louvain"},
        {
            "method": "lpa",
            "seed": with_({"method": "lpa"}, seed=5),
            "resolution": 9,
            "weight": "cost",
            "iterations": 0,
            **CAPPED,
        },
    ),
    "components": ({}, CAPPED),
    "degree_centrality": ({}, {"direction": "in", "into": "x"}),
    "draw": ({}, {"size": "age", "color": "age", "label": "age", "n": 2}),
    "ego": ({"sources": 2}, {"sources": 4, "hops": 2, "direction": "in"}),
    "eigenvector": ({}, {**SCORED, "weight": fixed(weight="weight")}),
    "find": (
        {"pattern": "(a)-[]->(); (b)-[]->(a); (c)-[]->(a)"},
        {
            "pattern": "(a)-[]->(b)",
            "where": {"a": lambda v: v.id > 2},
            "distinct": True,
            "limit": 1,
        },
    ),
    "group_edges": ({}, {"merge": "max", "count": "n"}),
    "harmonic": ({}, ESTIMATED),
    "hits": ({}, SCORED),
    "join_vertices": ({"table": {1: 5}}, JOIN),
    "katz": (
        {},
        {
            **SCORED,
            "alpha": fixed(alpha=0.2),
            "beta": fixed(beta="age"),
            "weight": fixed(weight="weight"),
            "normalize": fixed(normalize=False),
        },
    ),
    "kcore": ({}, CAPPED),
    "landmarks": ({"landmarks": 1}, {"landmarks": 2, "max_iterations": 0}),
    "largest_component": ({}, {"strong": True, "max_iterations": 0}),
    "map_edges": ({"function": lambda e: 1}, {"function": lambda e: 2, "into": "x"}),
    "map_triplets": ({"function": lambda t: 1}, {"function": lambda t: 2, "into": "x"}),
    "map_vertices": ({"function": lambda v: 1}, {"function": lambda v: 2, "into": "x"}),
    "mask": ({"other": [(1, 2)]}, {"other": [(2, 3)]}),
    "neighbors": ({"hops": 2}, {"hops": 1, "exact": True, "sources": 1, "direction": "in"}),
    "outer_join_vertices": ({"table": {1: 5}}, {**JOIN, "default": 0}),
    "pagerank": (
        QUICK,
        {
            **SCORED,
            "damping": 0.5,
            "dangling": "drop",
            "personalize": 1,
            "personalize_from": "age",
            "skip_unknown": with_({**QUICK, "personalize": 1}, skip_unknown=True),
            "weight": "cost",
            "start": "age",
            "graphx": True,
            "normalize": with_({"graphx": True}, normalize=False),
            "accelerate": with_({"iterations": None, "tol": 1e-3}, accelerate=True),
        },
    ),
    "pagerank_each": (
        {"sources": 1, "tol": 0.5},
        {
            "sources": 2,
            "top": 1,
            "damping": 0.5,
            "tol": 0.05,
            "dangling": ({"sources": 5}, {"sources": 5, "dangling": "drop"}),
            "weight": "cost",
            "iterations": ({}, {"tol": 1e-6, "iterations": 1}),
            "max_iterations": 1,
            "start": "age",
        },
    ),
    "partition": ({"partitions": 1}, {"partitions": 2}),
    "partition_by": ({"strategy": "1d"}, {"strategy": "2d", "partitions": 2}),
    "pregel": (
        PREGEL,
        {
            "update": lambda v, heard: heard + 1,
            "to_dst": lambda t: 1,
            "to_src": lambda t: 1,
            "merge": "min",
            "initial": lambda v: 0,
            "initial_message": 7,
            "into": with_({"to_dst": lambda t: 1}, into="x"),
            "active": with_(
                {"to_dst": lambda t: t.where((t.src.id == 5) & (t.dst.id == 6), t.dst.value + 1)},
                active="sender",
            ),
            "update_all": with_({"to_dst": lambda t: t.where(t.dst.id == 6, 1)}, update_all=True),
            "iterations": 1,
            "max_iterations": with_({"iterations": None, "max_iterations": 1}, max_iterations=2),
        },
    ),
    "report": ({}, {"path": "page.html", "by": "age", "title": "People"}),
    "run": (
        {"program": Spread(1)},
        {"program": Spread(2), "into": "x", "iterations": 1, "max_iterations": 1},
    ),
    "save": ({"path": "out"}, WRITTEN),
    "scc": ({}, CAPPED),
    "select": ({}, {"vertices": [], "edges": []}),
    "shortest_path": (
        {"sources": 1, "target": 5},
        {
            "sources": 2,
            "target": 3,
            "weight": "cost",
            "direction": "in",
            "iterations": 0,
            "max_iterations": 0,
        },
    ),
    "sssp": ({"sources": 1}, {"sources": 2, "weight": "cost", "paths": True, **CAPPED}),
    "stats": ({}, {"listed": True}),
    "subgraph": ({}, {"vertices": lambda v: v.id > 1, "edges": lambda t: t.weight > 1}),
    "svdpp": (
        {"rank": 1, "iterations": 1},
        {
            "rank": 2,
            "weight": "cost",
            "test": [(1, 2, 3)],
            "recommend": 1,
            "regularization": 1,
            "seed": 1,
            "iterations": 2,
            "tol": with_({"iterations": None, "tol": 9}, tol=1e-5),
            "max_iterations": ({}, {"iterations": None, "max_iterations": 1}),
        },
    ),
    "features": ({"names": ["kcore"]}, {"names": ["scc"], "with_options": {"bfs": {"sources": 1}}}),
    **dict.fromkeys(
        ["groups", "contract"],
        (
            {"by": "age"},
            {
                "by": "name",
                "label_column": with_({"by": TEAMS, "label_column": "team"}, label_column="floor"),
                "weight": "cost",
            },
        ),
    ),
    "to_networkx": ({}, {"directed": False}),
    "to_scipy": ({}, {"weight": "cost"}),
    "triangles": ({}, {"into": "x"}),
    "union": ({"other": [(1, 2)]}, {"other": [(2, 3)]}),
    "without_edges": (
        {"table": {"src": [3], "dst": [4], "one": [1]}},
        {"table": [(2, 3)], "src": "one", "dst": "one"},
    ),
    "write": ({"path": "out"}, {**WRITTEN, "format": "parquet"}),
}


def add_derived_rows(algorithm):
    """For the arguments of a declared method that have no row above."""
    usual, rows = OF_GRAPH.get(algorithm.method, (declared.needed(algorithm, 1), {}))
    derived = {"into": "x", "iterations": 0, "max_iterations": 0}
    options = {option.parameter: option for option in algorithm.options}
    names = list(inspect.signature(getattr(Graph, algorithm.method)).parameters)[1:]
    for name in set(names) - {*rows, "textbook"}:
        rows = rows | {
            name: derived[name] if name in derived else declared.another_value(options[name])
        }
    OF_GRAPH[algorithm.method] = usual, rows


for _algorithm in ALGORITHMS.values():
    if _algorithm.docstring:
        add_derived_rows(_algorithm)

BY_SOURCE = {"on": None, "left_on": "src", "right_on": "src"}
OF_TABLE = {
    "agg": (
        {"by_column": {"cost": "min"}},
        {"by_column": {"cost": "max"}, "named": {"n": "count"}},
    ),
    "distinct": ({}, {"names": ["src"]}),
    "filter": ({"function": lambda e: e.cost > 1}, {"function": lambda e: e.cost > 2}),
    "group_by": ({"keys": ["src"]}, {"keys": ["dst"]}),
    "head": ({}, {"n": 1}),
    "join": (
        {"other": {"src": [1, 4], "dst": [2, 3]}, "on": "src"},
        {
            "other": {"src": [2], "dst": [3]},
            "on": "dst",
            "how": "left",
            "left_on": with_(BY_SOURCE, left_on="dst"),
            "right_on": with_(BY_SOURCE, right_on="dst"),
            "suffix": "_2",
        },
    ),
    "rename": ({}, {"names": {"src": "a"}, "named": {"dst": "b"}}),
    "with_columns": ({}, {"columns": {"a": 1}, "named": {"b": 1}}),
    "select": ({"names": ["src"]}, {"names": ["dst"]}),
    "sort": ({"by": ["cost"]}, {"by": ["dst"], "ascending": False}),
    "to_dict": ({}, {"column": "weight"}),
    "top": ({}, {"n": 1, "by": "weight", "ascending": True, "count": 1}),
    "write": OF_GRAPH["write"],
}
OF_GROUPED = {
    "agg": OF_TABLE["agg"],
    "count": ({}, {"into": "x"}),
    "top": ({}, {"n": 1, "by": "weight", "ascending": True}),
    **dict.fromkeys(["sum", "min", "max", "mean"], ({}, {"columns": ["cost"]})),
}
ROWS = {Graph: OF_GRAPH, Table: OF_TABLE, Grouped: OF_GROUPED}


@pytest.fixture(scope="module")
def graph():
    names = {"edge_attributes": ["weight", "cost"], "vertex_attributes": ["name", "age"]}
    with Graph.from_tables(EDGES, VERTICES, **names) as made:
        yield made


@pytest.mark.parametrize("kind", ROWS)
def test_every_argument_has_a_row(kind):
    """The class methods that make a graph are tested with the inputs that they read."""
    methods = inspect.getmembers(kind, inspect.isfunction)
    arguments = {
        (name, argument)
        for name, method in methods
        if not name.startswith("_")
        for argument in list(inspect.signature(method).parameters)[1:]
        if argument != "textbook"  # which changes the steps, and not the result
        and name != "to_spark"  # which tests/cluster/data_frames.py tries
    }
    assert arguments == {(name, a) for name, (_, rows) in ROWS[kind].items() for a in rows}


def called(method, given):
    args, keywords = [], {}
    for name, parameter in inspect.signature(method).parameters.items():
        if name not in given:
            continue
        is_graph = name in ("other", "test") and isinstance(given[name], list)
        value = Graph.from_tables(given[name]) if is_graph else given[name]
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            args.append(value)
        else:
            keywords |= value if parameter.kind == parameter.VAR_KEYWORD else {name: value}
    return method(*args, **keywords)


def seen(result):
    """All that a caller can tell of a result."""
    if isinstance(result, Graph):
        stored = result._stored()
        placed = stored.strategy, stored.partitions
        blocks = stored.link_blocks
        edges = [
            [c.read(block).to_pylist() for block in blocks] for c in stored.link_columns.values()
        ]
        return (
            seen(result.vertices),
            list(stored.link_columns),
            edges,
            stored.links,
            result.facts,
            placed,
        )
    if isinstance(result, tuple):
        return list(map(seen, result))
    if isinstance(result, Table):
        return repr(result.to_list())
    if isinstance(result, Html):  # but for what its steps cost, which changes with every call
        return re.findall(r"<h1.*?</h1>|<table.*?</table>|<svg.*?</svg>", result.text, re.DOTALL)[
            :2
        ]
    return str(result)


def outcome(method, given, folder):
    folder.mkdir()
    if "path" in given:
        if given["path"] == "taken":
            method(folder / "taken")
        given = given | {"path": folder / given["path"]}
    try:
        result = seen(called(method, given))
    except MrgraphError as error:
        return "refused", str(error)
    return result, sorted(path.name for path in [*folder.glob("*"), *folder.glob("*/part*")])


@pytest.mark.exhaustive
@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in ROWS for name in ROWS[kind]])
def test_each_argument_changes_the_outcome(graph, kind, name, tmp_path):
    owner = {Graph: graph, Table: graph.edges, Grouped: graph.edges.group_by("src")}[kind]
    owner = graph.undirected() if name == "recommend" else owner  # for more than one item each
    (usual, rows), outcomes = ROWS[kind][name], {}

    def after(changes):
        if (key := repr(changes)) not in outcomes:
            folder = tmp_path / str(len(outcomes))
            outcomes[key] = outcome(getattr(owner, name), usual | changes, folder)
        return outcomes[key]

    if name in ("draw", "report"):
        assert after({}) == outcome(getattr(owner, name), usual, tmp_path / "again")
    for argument, row in rows.items():
        before, changed = row if isinstance(row, tuple) else ({}, {argument: row})
        assert after(before) != after(changed), argument
        assert after(changed)[0] != "refused" or argument in REFUSED, after(changed)


#: The arguments whose rows show their effect by an error.
REFUSED = {"max_iterations", "exact", "directed"}
SEND = {"to_dst": lambda t: 1, "update": lambda v, heard: {"x": heard}, "initial_message": 0}
WITHOUT_EFFECT = {
    "weight": [
        lambda g: g.communities(weight="cost"),
        lambda g: g.communities("cdlp", weight="weight", iterations=1),
    ],
    "seed": [
        lambda g: g.communities("cdlp", seed=1, iterations=1),
        lambda g: g.harmonic(seed=1),
        lambda g: g.closeness(seed=1, exact=True),
        lambda g: g.betweenness(seed=1),
        lambda g: g.svdpp(rank=0, seed=1, iterations=1),
    ],
    "max_iterations": [lambda g: g.run(Spread(1), iterations=1, max_iterations=5)],
    "tol": [lambda g: g.hits(iterations=1, tol=0.1)],
    "start": [lambda g: g.pagerank(graphx=True, start="age", iterations=1)],
    "dangling": [lambda g: g.pagerank(graphx=True, dangling="drop", iterations=1)],
    "normalize": [lambda g: g.pagerank(normalize=False, iterations=1)],
    "beta": [lambda g: g.katz(beta=2, iterations=1)],
    "active": [lambda g: g.pregel(**SEND, update_all=True, active="sender")],
    "suffix": [lambda g: g.edges.join(g.edges, "src", "semi", suffix="_2")],
    "n": [lambda g: g.vertices.top(1, count=2)],
    "into": [
        lambda g: g.map_vertices(lambda v: {"x": 1}, "y").compute(),
        lambda g: g.join_vertices(pa.table({"id": [1], "x": [1]}), into="y"),
        lambda g: g.aggregate_messages(lambda t: {"x": 1}, into="y"),
        lambda g: g.pregel(**SEND, into="y", iterations=1),
    ],
}


@pytest.mark.parametrize("argument", WITHOUT_EFFECT)
def test_an_argument_that_the_others_leave_without_effect_gets_a_warning(graph, argument):
    for use in WITHOUT_EFFECT[argument]:
        with pytest.warns(UserWarning, match=f"^{argument} has no effect"):
            use(graph)
