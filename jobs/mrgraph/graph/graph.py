"""`Graph`, put together from its groups of methods."""

from mrgraph.graph.analytics import Analytics
from mrgraph.graph.messaging import Messaging
from mrgraph.graph.opening import Opening
from mrgraph.graph.operators import Operators


class Graph(Opening, Operators, Messaging, Analytics):
    """An immutable directed multigraph with typed attributes on its vertices and edges.

    Make one with `read`, `from_tables` or `from_networkx`. Its operators run as mrjob jobs on the
    runner chosen there, and the driver holds none of its rows. Maps, filters and joins wait until
    their result is needed, and then run together.

    >>> people = {"id": [1, 2, 3], "name": ["Ann", "Bo", "Cy"], "age": [28, 65, 42]}
    >>> with Graph.from_tables([(1, 2), (2, 3), (3, 1)], people) as graph:
    ...     older = graph.subgraph(lambda v: v.age > 30)
    ...     older.triplets.select("src.name", "dst.name").to_list()
    [{'src.name': 'Bo', 'dst.name': 'Cy'}]
    """
