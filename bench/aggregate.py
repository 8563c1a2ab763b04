"""`python -m bench.aggregate GRAPH OUTPUT`: for each vertex with in-edges, the sum of
1 / out-degree over their sources. GRAPH is a stored graph."""

import sys

from mrgraph import Graph

if __name__ == "__main__":
    with Graph.read(sys.argv[1]) as graph:
        counted = graph.join_vertices(graph.out_degrees)
        shares = counted.aggregate_messages(to_dst=lambda t: 1 / t.src.out_degree, merge="sum")
        shares.write(sys.argv[2], "tsv")
