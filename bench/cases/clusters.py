"""PageRank on the Spark and Hadoop runners. `make bench-cluster` runs those that need a cluster."""

from __future__ import annotations

import os
import socket
from dataclasses import dataclass, replace

import numpy as np
from pyarrow import parquet

from bench.cases.parts import (
    ROUNDED,
    faster,
    first_release,
    mrgraph,
    peer,
    program,
    ranking,
    ranks,
    second_release,
)
from bench.errors import BenchError
from bench.inputs import FOUR_PAGES, Data, Edges, FourPageEdges, Input, read_links
from bench.model import Case, Check, Contender, Speed

_STANDALONE = "spark://master:7077"


def cases(shrink: int) -> list[Case]:
    edges = Edges(20 - shrink)
    leaky = Check(program("floor", "leaky_pagerank", edges, "20"), ROUNDED)
    on_hdfs = OnHdfs(edges, Cluster(several=True))
    standalone = mrgraph(
        "pagerank", on_hdfs, "--iterations", "20", "-r", "spark", "--spark-master", _STANDALONE
    )
    return [
        Case(
            "spark",
            f"PageRank × 20, scale {edges.scale}, -r spark",
            (ranking(edges, "-r", "spark"), peer("graphx", leaky, "pagerank", edges, "20")),
            (faster("graphx", 2),),
        ),
        Case(
            "spark-four-pages",
            "PageRank × 20, four pages, -r spark",
            (
                _four_pages("-r", "spark"),
                Contender("baseline", program("spark", "nothing"), None, "an empty pyspark job"),
            ),
            (Speed("within 2× of an empty pyspark job", "baseline", 2),),
        ),
        Case(
            "spark-standalone",
            f"PageRank × 20, scale {edges.scale}, Spark standalone on two workers",
            (
                Contender("mrgraph", standalone, ranks(edges)),
                Contender(
                    "graphx", program("spark", "pagerank", _STANDALONE, on_hdfs, "20"), leaky
                ),
            ),
            (Speed("faster than GraphX", "graphx", 1),),
            on_request=True,
        ),
        _hadoop("hadoop", "one node", Cluster(several=False)),
        _hadoop("hadoop-hosts", "two workers", Cluster(several=True)),
        _at_size("hadoop-large", "one node", Cluster(several=False), 22 - shrink),
        _at_size("hadoop-hosts-large", "two workers", Cluster(several=True), 22 - shrink),
        _beside_the_release(Cluster(several=False), 22 - shrink),
    ]


def _four_pages(*options: str) -> Contender:
    command = mrgraph("pagerank", str(FOUR_PAGES), "--iterations", "20", *options)
    return Contender("mrgraph", command, ranks(FourPageEdges()))


def _hadoop(name: str, where: str, cluster: Cluster) -> Case:
    plain = _four_pages("-r", "hadoop")
    now = replace(plain, command=("env", cluster, *plain.command))
    return Case(
        name,
        f"PageRank × 20, four pages, -r hadoop on {where}",
        (now, first_release(now)),
        (Speed("half the first release's time", "baseline", 1 / 2),),
        on_request=True,
    )


def _from_parts(name: str, cluster: Cluster, scale: int, parts: int) -> Contender:
    edges = Edges(scale)
    graph = OnHdfs(ParquetParts(edges, parts), cluster)
    command = mrgraph("pagerank", graph, "--iterations", "4", "-r", "hadoop")
    title = None if name == "mrgraph" else f"the same links in {parts} files"
    return Contender(name, command, ranks(edges, "4"), title)


def _at_size(name: str, where: str, cluster: Cluster, scale: int) -> Case:
    edges = Edges(scale)
    graphx = Contender(
        "graphx",
        program("spark", "pagerank", "yarn", OnHdfs(edges, cluster), "4"),
        Check(program("floor", "leaky_pagerank", edges, "4"), ROUNDED),
        "GraphX on the same YARN",
    )
    contenders = [_from_parts("mrgraph", cluster, scale, 128), graphx]
    targets = [Speed("faster than GraphX", "graphx", 1)]
    if not cluster.several:
        contenders.append(_from_parts("baseline", cluster, scale, 4))
        targets.append(Speed("within 20% of 4 files", "baseline", 1.2))
    title = f"PageRank × 4, scale {scale} in 128 files, -r hadoop on {where}"
    return Case(name, title, tuple(contenders), tuple(targets), on_request=True)


def _beside_the_release(cluster: Cluster, scale: int) -> Case:
    now = _from_parts("mrgraph", cluster, scale, 128)
    return Case(
        "hadoop-release",
        "the same on one node, beside the second release",
        (now, second_release(now)),
        (Speed("2.5× faster than the second release", "baseline", 1 / 2.5),),
        on_request=True,
    )


@dataclass(frozen=True)
class Cluster:
    """`HADOOP_HOME=...`, once it is known to be the test cluster that the case names."""

    several: bool

    def make(self, data: Data) -> str:
        home = os.environ.get("HADOOP_HOME", "")
        is_several = socket.gethostname() == "gateway" and home.endswith("/hosts/hadoop")
        if not (is_several if self.several else os.path.exists(f"{home}/cluster.lock")):
            raise BenchError("this case needs its test cluster: run `make bench-cluster`")
        return f"HADOOP_HOME={home}"


@dataclass(frozen=True)
class ParquetParts:
    """A graph's links, dealt out at random to a folder of Parquet files."""

    edges: Edges
    parts: int

    def make(self, data: Data) -> str:
        folder = data.folder / f"rmat-{self.edges.scale}-in-{self.parts}"
        if not (folder / "_SUCCESS").exists():
            links = read_links(data.word(self.edges)).read_all().combine_chunks()
            order = np.random.default_rng(0).permutation(len(links))
            folder.mkdir(exist_ok=True)
            for part, rows in enumerate(np.array_split(order, self.parts)):
                parquet.write_table(links.take(rows), folder / f"part-{part:05d}.parquet")
            (folder / "_SUCCESS").touch()
        return str(folder)


@dataclass(frozen=True)
class OnHdfs:
    graph: Input
    cluster: Cluster

    def make(self, data: Data) -> str:
        from mrgraph.storage import files, hdfs

        data.word(self.cluster)
        local = data.word(self.graph)
        files.copy(local, path := hdfs.on_default(os.path.basename(local)))
        return path
