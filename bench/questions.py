"""The questions that the published page answers, and the cases that answer each."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """A heading, with one table below it. A case that no question names is not published."""

    heading: str
    cases: tuple[str, ...]
    #: Every case has much the same tools, so each tool gets a column, and not a row of its own.
    column_per_tool: bool = False


#: The chart shows these too.
MAIN = Question(
    "How does it compare with other tools on one machine?",
    ("pagerank", "components", "bfs", "triangles", "triangles-small"),
    column_per_tool=True,
)
QUESTIONS = (
    MAIN,
    Question(
        "How fast are the other algorithms?",
        ("scc", "kcore", "lpa-cnr", "cdlp", "louvain", "leiden", "betweenness", "svdpp"),
    ),
    Question("How fast are patterns?", ("find-cycles", "find-strangers"), column_per_tool=True),
    Question(
        "How fast are rings and paths among payments?",
        ("cycles-timed", "cycles-within", "cycles", "trace", "all-paths"),
    ),
    Question(
        "What does learning from the graph cost?",
        ("spread-labels", "embed", "walks", "similar", "recommend"),
    ),
    Question(
        "What does other work cost beside PageRank?", ("harmonic", "pagerank-each", "aggregate")
    ),
    Question(
        "How does the time grow with eight times the links?",
        ("growth", "billion", "billion-components", "billion-generate"),
    ),
    Question("What if the graph does not fit in memory?", ("out-of-core", "sssp-large-grid")),
    Question(
        "What if the graph outgrows one task?",
        (
            *("louvain-384m", "louvain-large", "leiden-384m", "leiden-cnr-256m"),
            *("kcore-256m", "scc-cnr-160m"),
            *("kcore-chain", "kcore-2-cycles", "kcore-dag", "scc-chain", "scc-2-cycles", "scc-dag"),
        ),
    ),
    Question("What about web crawls?", ("pagerank-urls", "crawl"), column_per_tool=True),
    Question(
        "What do groups cost beside loading the graph?",
        ("groups-labels", "contract-labels", "groups-host", "contract-host"),
    ),
    Question("How fast is identity resolution?", ("resolve", "resolve-large", "resolve-512m")),
    Question(
        "What about long, thin graphs?", ("sssp-grid", "bfs-grid", "bfs-path", "sssp-shortcuts")
    ),
    Question(
        "Does the NetworkX backend pay?",
        ("nx-pagerank", "nx-betweenness", "nx-triangles", "nx-cores", "nx-components"),
        column_per_tool=True,
    ),
    Question(
        "What about DataFrames and partitioned tables?",
        ("frames-pagerank", "frames-components", "where-one-day"),
    ),
    Question(
        "How fast is it on Spark, Hadoop and the local runner?",
        (
            "spark",
            "spark-standalone",
            "spark-four-pages",
            "hadoop",
            "hadoop-hosts",
            "hadoop-large",
            "hadoop-hosts-large",
            "local",
        ),
    ),
    Question(
        "What are the fixed costs?", ("four-pages", "iteration", "late-iteration", "partitions")
    ),
    Question("How much faster is it than a plain MRJob?", ("textbook",)),
)

#: The README's table: its rows by case, and its columns by contender.
HEADLINE_CASES = {
    "pagerank": "PageRank × 20, 16 million links",
    "components": "components, 16 million links",
    "triangles": "triangles, 4 million links",
}
HEADLINE_TOOLS = {"mrgraph": "mrgraph", "graphx": "GraphX `local[2]`", "igraph": "igraph"}
