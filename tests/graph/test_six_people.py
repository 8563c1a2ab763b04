"""The questions of the GraphX tutorial, and their published answers."""

import numpy as np
import pytest

from tests.graph.people import EDGES, NAMES, OLDEST_FOLLOWER, VERTICES, by_name, tuples

FROM_ED = {"Alice": 5, "Bob": 2, "Charlie": 8, "David": 4, "Ed": 0, "Fran": 3}


def test_vertices_over_thirty(people):
    older = people.vertices.filter(lambda v: v.age > 30)
    assert older.to_arrow()["name"].to_pylist() == ["Charlie", "David", "Ed", "Fran"]
    assert older.count() == 4


def test_triplets_heavier_than_five(people):
    heavy = people.triplets.filter(lambda t: t.weight > 5).select("src.name", "dst.name")
    assert tuples(heavy) == [("Bob", "Alice"), ("Ed", "Charlie")]


def test_highest_degrees(people):
    assert people.out_degrees.top(1).to_dict() == {5: 3}
    assert list(people.in_degrees.top(4).to_dict().items()) == [(1, 2), (2, 2), (6, 2), (3, 1)]
    assert people.degrees.top(1).to_dict() == {2: 4}


def test_maps_leave_the_structure_and_the_original(people):
    later = people.map_vertices(lambda v: v.age + 10, "age").map_edges(lambda e: e.weight * 2)
    assert tuples(later.vertices) == [(number, name, age + 10) for number, name, age in VERTICES]
    assert tuples(later.edges) == [(source, target, 2 * weight) for source, target, weight in EDGES]
    assert (tuples(people.vertices), tuples(people.edges)) == (VERTICES, EDGES)


def test_subgraph_of_thirty_and_older(people):
    older = people.subgraph(lambda v: v.age >= 30)
    assert older.num_vertices == 4
    assert tuples(older.edges) == [(3, 6, 3), (5, 3, 8), (5, 6, 3)]


def test_outer_join_of_degrees(people):
    joined = people.outer_join_vertices(people.in_degrees).outer_join_vertices(people.out_degrees)
    assert tuples(joined.vertices.select("name", "in_degree", "out_degree")) == [
        ("Alice", 2, 0),
        ("Bob", 2, 2),
        ("Charlie", 1, 2),
        ("David", 1, 1),
        ("Ed", 0, 3),
        ("Fran", 2, 0),
    ]


def test_oldest_follower(people):
    oldest = people.aggregate_messages(
        to_dst=lambda t: {"follower": t.src.name, "years": t.src.age},
        merge=lambda a, b: {key: np.where(a.years > b.years, a[key], b[key]) for key in a},
    )
    assert {NAMES[id]: name for id, name in oldest.to_dict("follower").items()} == OLDEST_FOLLOWER
    joined = people.outer_join_vertices(oldest)
    assert by_name(joined, "follower") == {**OLDEST_FOLLOWER, "Ed": None}


def test_weighted_distance_from_ed(people):
    assert by_name(people.sssp(5), "distance") == FROM_ED


@pytest.mark.parametrize("active", ["either", "sender"])
def test_weighted_distance_from_ed_by_pregel(people, active):
    def shorter(t):
        through = t.src.distance + t.weight
        return t.where(through < t.dst.distance, through)

    start = people.map_vertices(lambda v: np.where(v.name == "Ed", 0, np.inf), "distance")
    found = start.pregel(
        initial_message=np.inf,
        update=lambda v, offered: np.minimum(v.distance, offered),
        to_dst=shorter,
        merge="min",
        into="distance",
        active=active,
    )
    assert by_name(found, "distance") == FROM_ED
