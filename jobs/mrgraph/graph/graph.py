"""`Graph`, put together from its groups of methods."""

from mrgraph.graph import boundary
from mrgraph.graph.methods.constructors import Constructors
from mrgraph.graph.methods.declared import Declared
from mrgraph.graph.methods.exports import Exports
from mrgraph.graph.methods.features import Features
from mrgraph.graph.methods.for_networkx import ForNetworkX
from mrgraph.graph.methods.groups import GroupMethods
from mrgraph.graph.methods.messaging import Messaging
from mrgraph.graph.methods.parts import Parts
from mrgraph.graph.methods.patterns import Patterns
from mrgraph.graph.methods.pictures import Pictures
from mrgraph.graph.methods.ratings import RatingMethods
from mrgraph.graph.methods.resolving import Resolving
from mrgraph.graph.methods.structure import Structure
from mrgraph.graph.methods.transformations import Operators
from mrgraph.graph.methods.variants import Variants


@boundary.public
class Graph(
    Constructors,
    Exports,
    Operators,
    Messaging,
    Parts,
    Pictures,
    Declared,
    Variants,
    Structure,
    Patterns,
    Features,
    GroupMethods,
    RatingMethods,
    Resolving,
    ForNetworkX,
):
    """An immutable directed multigraph with typed attributes on its vertices and edges.

    Make one with `read`, `from_tables`, `from_spark` or the like. Its operators run as mrjob
    jobs on the runner chosen there, and the driver holds none of its rows. Maps, filters and joins
    wait until their result is needed, and then run together. An algorithm with a value for each
    vertex returns the graph with the attribute `into`; one with other rows returns a `Table`.
    Several threads may use a graph at once.

    >>> people = {"id": [1, 2, 3], "name": ["Ann", "Bo", "Cy"], "age": [28, 65, 42]}
    >>> with Graph.from_tables([(1, 2), (2, 3), (3, 1)], people) as graph:
    ...     older = graph.subgraph(lambda v: v.age > 30)
    ...     older.triplets.select("src.name", "dst.name").to_list()
    [{'src.name': 'Bo', 'dst.name': 'Cy'}]
    """
