"""`python -m bench.hadoop_costs`: what a job, a task, a shuffled byte and a link cost on Hadoop.

It needs the one-node test cluster. Every job has one mapper and one reducer, in containers of their
own, so that no task competes with another.
"""

from __future__ import annotations

import argparse
import importlib
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from mrjob.step import MRStep

from bench.cases.clusters import Cluster, OnHdfs, ParquetParts
from bench.inputs import ROOT, Data, Edges
from mrgraph import RunOptions
from mrgraph.algorithms.communities import communities
from mrgraph.algorithms.pagerank import pagerank
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.strategies import Shape
from mrgraph.pregel import Limits
from mrgraph.runtime.archive_cache import KernelFolder
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files, hdfs
from mrgraph.storage.hdfs import name_nodes

_ALONE = ("-D", "mapreduce.job.ubertask.enable=false", "-D", "mapreduce.job.reduces=1")
_COMPRESS = "mapreduce.map.output.compress"
_RECORD_BYTES = 10_000_000


class MRShuffle(BlockJob):
    """Shuffles so many `records` of page numbers. Its mapper also times its own start."""

    records: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send, reducer=self.read)]

    def send(self, key: int, _: Record) -> Pairs:
        python, jvm = _age(os.getpid()), _age(os.getppid())
        self.add_summary("start", key, {"the JVM": jvm - python, "Python and its imports": python})
        numbers = np.random.default_rng(0).integers(2**22, size=_RECORD_BYTES // 4, dtype=np.int32)
        return [(key, {"numbers": it}) for it in [numbers[:1], *[numbers] * self.records]]

    def read(self, key: int, records: list[Record]) -> None:
        self.add_summary("sum", key, sum(int(record["numbers"].sum()) for record in records))


class MRLaterCosts(BlockJob):
    """Times what only some tasks do at their start."""

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.measure)]

    def measure(self, key: int, _: Record) -> None:
        marks = [time.perf_counter()]
        hdfs.HdfsFiles(name_nodes.split(self.folder)[0]).stat(self.folder)
        for library in ("pyarrow.parquet", "numba"):
            marks.append(time.perf_counter())
            importlib.import_module(library)
        seconds = np.diff([*marks, time.perf_counter()])
        names = "opening HDFS", "importing pyarrow", "importing numba"
        self.add_summary("start", key, dict(zip(names, seconds, strict=True)))


def _age(process: int) -> float:
    started = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[19]
    return time.clock_gettime(time.CLOCK_BOOTTIME) - int(started) / os.sysconf("SC_CLK_TCK")


def _session() -> Session:
    return Session(RunOptions("hadoop", _ALONE))


def measure_start() -> float:
    """Print the parts of a task's start, and return the seconds of a job without work."""
    with _session() as session:
        parts = session.launch(MRLaterCosts, [0], "start").summaries["start"][0]
        for _ in range(3):
            done = session.launch(MRShuffle, [0], "start", records=0)
        empty = float(np.median([step.seconds for step in session.monitor.steps[1:]]))
    print(f"a job without work: {empty:.1f} s")
    for part, seconds in (done.summaries["start"][0] | parts).items():
        print(f"  {part}: {seconds:.3f} s in a task")
    return empty


def measure_shuffle(empty: float) -> None:
    for codec, records in {"": 50, "Snappy": 50, "Default": 10}.items():
        named = f"org.apache.hadoop.io.compress.{codec}Codec"
        jobconf = {_COMPRESS: "true", f"{_COMPRESS}.codec": named} if codec else {}
        with _session() as session:
            session.launch(MRShuffle, [0], "send", jobconf=jobconf, records=records)
        step, size = session.monitor.steps[-1], records * _RECORD_BYTES
        cost, sent = (step.seconds - empty) / size * 1e9, (step.hadoop_shuffle_bytes or 0) / size
        print(f"a shuffled byte, {codec or 'no '}Codec: {cost:.0f} ns, as {sent:.2f} bytes")


def measure_compiling() -> None:
    with _session() as session:
        graph = from_paths.load(session, [str(ROOT / "data" / "python-imports.txt")]).graph
        compiled = session.runner.kernel_store()
        assert isinstance(compiled, KernelFolder)
        files.remove(compiled.path)
        for which in ("first", "second"):
            start = time.perf_counter()
            communities(session, graph, method="leiden")
            print(f"Leiden on a small graph, the {which} time: {time.perf_counter() - start:.1f} s")


def measure_links(empty: float, path: str) -> None:
    with _session() as session:
        graph = from_paths.load(session, [path], shape=Shape(summed=True)).graph
        pagerank(session, graph, Limits(2))
    for step in session.monitor.steps:
        cost, shuffled = (step.seconds - empty) * 1e9 / graph.links, step.shuffle_bytes or 0
        print(f"{step.label}: {cost:.0f} ns a link; shuffles {shuffled / graph.links:.1f} bytes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT / ".bench", help="for graphs (.bench)")
    folder = parser.parse_args().data
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        graph = OnHdfs(ParquetParts(Edges(22), 128), Cluster(several=False))
        path = Data(folder, Path(scratch)).word(graph)
    empty = measure_start()
    measure_shuffle(empty)
    measure_compiling()
    measure_links(empty, path)


if __name__ == "__main__":
    main()
