"""The six-person graph of the GraphX tutorial (UC Berkeley AMPLab)."""

from mrgraph import Graph

VERTICES = [
    (1, "Alice", 28),
    (2, "Bob", 27),
    (3, "Charlie", 65),
    (4, "David", 42),
    (5, "Ed", 55),
    (6, "Fran", 50),
]
EDGES = [(2, 1, 7), (2, 4, 2), (3, 2, 4), (3, 6, 3), (4, 1, 1), (5, 2, 2), (5, 3, 8), (5, 6, 3)]
NAMES = {number: name for number, name, _ in VERTICES}
OLDEST_FOLLOWER = {
    "Alice": "David",
    "Bob": "Charlie",
    "Charlie": "Ed",
    "David": "Bob",
    "Fran": "Charlie",
}


def six_people(**options):
    return Graph.from_tables(EDGES, VERTICES, vertex_attributes=["name", "age"], **options)


def tuples(table):
    return sorted(tuple(row.values()) for row in table.to_list())


def by_name(graph, attribute):
    return graph.vertices.select("name", attribute).to_dict()
