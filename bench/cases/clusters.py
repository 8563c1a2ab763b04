"""PageRank on the Spark and Hadoop runners. `make bench-cluster` runs those that need a cluster."""

from __future__ import annotations

import os
import socket
from dataclasses import dataclass, replace

from bench.cases.parts import ROUNDED, faster, first_release, mrgraph, peer, program, ranking, ranks
from bench.errors import BenchError
from bench.inputs import FOUR_PAGES, Data, Edges, FourPageEdges
from bench.model import Case, Check, Contender, Speed

_STANDALONE = "spark://master:7077"


def cases(shrink: int) -> list[Case]:
    edges = Edges(20 - shrink)
    leaky = Check(program("floor", "leaky_pagerank", edges, "20"), ROUNDED)
    on_hdfs = OnHdfs(edges)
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
class OnHdfs:
    edges: Edges

    def make(self, data: Data) -> str:
        from mrgraph.storage import files, hdfs

        data.word(Cluster(several=True))
        local = data.word(self.edges)
        files.copy(local, path := hdfs.on_default(os.path.basename(local)))
        return path
