"""Partitioned datasets, and the operators that turn into the steps of a MapReduce job.

An algorithm describes what happens to each partition, and `run` makes one job of that:

    links = Dataset.of(graph.link_blocks, graph.link_block)
    sums = links.map(lambda _, it: {"page": it.sources, "links": np.diff(it.offsets)})
    zeros = Dataset.of(graph.page_blocks, lambda block: {"links": np.zeros(graph.size(block))})
    degrees = run(session, "count links", reduce_by_vertex(zeros, sums, graph.bounds).save())

The operators that know about stored graphs are in `blocks/operators/`.
"""

from mrgraph.dataflow.dataset import Dataset, Routed, Saved, SideInput, Sink
from mrgraph.dataflow.job import collect, run
from mrgraph.dataflow.operators import by_range, lookup, reduce_by_vertex, top

__all__ = [
    "Dataset",
    "Routed",
    "Saved",
    "SideInput",
    "Sink",
    "by_range",
    "collect",
    "lookup",
    "reduce_by_vertex",
    "run",
    "top",
]
