"""Graphs that outgrow memory, graphs of many blocks, and a crawl's shape."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bench.cases.parts import (
    EXACT,
    first_release,
    mrgraph,
    peer,
    program,
    ranking,
    ranks,
    second_release,
)
from bench.inputs import MRGRAPH, Data, Edges, Input, Urls
from bench.model import Case, Check, Contender, Memory, Speed, Words
from bench.peers import streaming


@dataclass(frozen=True)
class Parquet:
    """An R-MAT graph, with its repeated links, as a folder of Parquet parts."""

    scale: int

    def make(self, data: Data) -> str:
        path = data.folder / f"rmat-{self.scale}.parquet"
        if not path.exists():
            data.mrgraph(*_generate(self.scale), os.fspath(path))
        return str(path)


@dataclass(frozen=True)
class Crawl:
    """A tenth of the pages, scattered among the ids, have 30 links each. Every page has a link to
    it, and the other links prefer popular pages."""

    pages: int

    def make(self, data: Data) -> str:
        path = data.folder / f"crawl-{self.pages}.tsv"
        if not path.exists():
            random = np.random.default_rng(0)
            source = np.sort(random.choice(self.pages, self.pages // 10, replace=False)).repeat(30)
            popular = self.pages * random.random(len(source) - self.pages) ** 4
            target = random.permutation(self.pages)[np.r_[: self.pages, popular.astype(np.int64)]]
            random.shuffle(target)
            options = csv.WriteOptions(include_header=False, delimiter="\t")
            with data.creating(path) as file:
                csv.write_csv(pa.table([source, target], ["source", "target"]), file, options)
        return str(path)


def cases(shrink: int) -> list[Case]:
    large, huge, edges = Parquet(23 - shrink), Parquet(26 - shrink), Edges(20 - shrink)
    crawl, smaller = Crawl(20_000_000 >> shrink), f"scale {large.scale}"
    # Ten iterations leave small graphs further from the limit.
    most = "1e-2" if shrink else "1e-5"

    def settled(graph: Parquet) -> Check:
        return Check(
            program("streaming", "out_degrees", graph), streaming.nearly_settled, (graph, most)
        )

    def ranked(
        graph: Parquet, *options: str, name: str = "mrgraph", title: str | None = None
    ) -> Contender:
        command = _to_parquet("pagerank", graph, "--iterations", "10", *options)
        return Contender(name, command, settled(graph), title)

    def duckdb(graph: Parquet) -> Contender:
        command = program("duckdb", "pagerank", graph, "10", "2GiB")
        return Contender("duckdb", command, settled(graph), "DuckDB")

    def labelled(graph: Parquet, name: str, title: str | None = None) -> Contender:
        check = Check(program("streaming", "components", graph), EXACT)
        return Contender(name, _to_parquet("components", graph), check, title)

    def five(name: str, *options: str, title: str | None = None) -> Contender:
        command = mrgraph("pagerank", edges, "--iterations", "5", *options)
        return Contender(name, command, ranks(edges, "5"), title)

    def growth(times: float) -> Speed:
        return Speed(f"at most {times}× the time of {smaller}", "baseline", times)

    faster = Speed("3× faster than DuckDB", "duckdb", 1 / 3)
    return [
        Case(
            "partitions",
            f"PageRank × 5, scale {edges.scale}, 128 partitions",
            (
                five("mrgraph", "--partitions", "128"),
                five("baseline", title="automatic partitions"),
            ),
            (Speed("at most 2.5× the time of the automatic partitions", "baseline", 2.5),),
        ),
        Case(
            "crawl",
            f"PageRank × 20, a crawl of {crawl.pages:,} pages",
            (ranking(crawl), peer("floor", ranks(crawl), "pagerank", crawl, "20")),
            (),
        ),
        Case(
            "crawl-release",
            "the same crawl, beside the first release",
            (ranking(crawl), first_release(ranking(crawl))),
            (Speed("1.5× faster than the first release", "baseline", 1 / 1.5),),
            on_request=True,
        ),
        _loading("parquet", f"{smaller}, Parquet", large),
        _loading("text", f"scale {21 - shrink}, text", Edges(21 - shrink)),
        _loading("urls", f"scale {edges.scale}, URL ids", Urls(edges.scale)),
        Case(
            "out-of-core",
            f"PageRank × 10, {smaller}, Parquet",
            (
                ranked(large),
                ranked(
                    large, "--memory", "512M", name="baseline", title="itself with --memory 512M"
                ),
                duckdb(large),
            ),
            (faster,),
        ),
        Case(
            "billion",
            f"PageRank × 10, scale {huge.scale}, Parquet",
            (ranked(huge), ranked(large, name="baseline", title=smaller), duckdb(huge)),
            (growth(10.5), Memory(2), faster),
            on_request=True,
        ),
        Case(
            "billion-components",
            f"components, scale {huge.scale}, Parquet",
            (labelled(huge, "mrgraph"), labelled(large, "baseline", smaller)),
            (growth(11), Memory(2)),
            on_request=True,
        ),
        Case(
            "billion-generate",
            f"generate, scale {huge.scale}, Parquet",
            (
                Contender("mrgraph", (*MRGRAPH, *_generate(huge.scale)), None),
                Contender("baseline", (*MRGRAPH, *_generate(large.scale)), None, smaller),
            ),
            (growth(11), Memory(2)),
            on_request=True,
        ),
    ]


def _loading(name: str, title: str, graph: Input) -> Case:
    now = Contender("mrgraph", (*MRGRAPH, "load", graph, "-o"), None)
    return Case(
        f"{name}-release",
        f"load, {title}, beside the second release",
        (now, second_release(now)),
        (Speed("1.5× faster than the second release", "baseline", 1 / 1.5),),
        on_request=True,
    )


def _generate(scale: int) -> tuple[str, ...]:
    return "generate", "rmat", "--scale", str(scale), "--output-format", "parquet", "-o"


def _to_parquet(*words: str | Input) -> Words:
    return (*MRGRAPH, *words, "--output-format", "parquet", "-o")
