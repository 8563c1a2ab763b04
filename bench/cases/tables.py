"""Spark DataFrames beside GraphFrames, and one day of a partitioned table."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np
from pyarrow import csv, parquet

from bench.cases.parts import EXACT, ROUNDED, mrgraph, program, ranks
from bench.cases.patterns import GraphFramesJars
from bench.inputs import Data, Edges, read_links
from bench.model import Case, Check, Contender, Speed

_DAYS, _FIRST_DAY, _CHOSEN = 365, datetime.date(2026, 1, 1), "2026-07-01"


def cases(shrink: int) -> list[Case]:
    edges = Edges(20 - shrink)
    leaky = Check(program("floor", "leaky_pagerank", edges, "20"), ROUNDED)
    components = Check(program("floor", "components", edges), EXACT)
    return [
        _frames("pagerank", "PageRank × 20", edges, ranks(edges), leaky),
        _frames("components", "components", edges, components, components),
        _one_day(Days(Edges(22 - shrink))),
    ]


def _frames(work: str, title: str, edges: Edges, ours: Check, theirs: Check) -> Case:
    def run(tool: str) -> tuple:
        return program("data_frames", tool, work, GraphFramesJars(), edges)

    return Case(
        f"frames-{work}",
        f"{title}, scale {edges.scale}, from DataFrame to DataFrame",
        (
            Contender("mrgraph", run("mrgraph"), ours),
            Contender("graphframes", run("graphframes"), theirs, "GraphFrames"),
        ),
        (Speed("3× faster than GraphFrames", "graphframes", 1 / 3),),
    )


def _one_day(days: Days) -> Case:
    check = ranks(Days(days.edges, "chosen.tsv"))
    alone = mrgraph("pagerank", Days(days.edges, f"table/dt={_CHOSEN}"), "--iterations", "20")
    filtered = mrgraph("pagerank", days, "--iterations", "20", "--where", f"dt = '{_CHOSEN}'")
    return Case(
        "where-one-day",
        f"PageRank × 20 of one day in {_DAYS}, scale {days.edges.scale}, by --where",
        (
            Contender("mrgraph", filtered, check),
            Contender("baseline", alone, check, "that day's folder"),
        ),
        (Speed("within 1.5× of that day's folder", "baseline", 1.5),),
    )


@dataclass(frozen=True)
class Days:
    """A graph's links, dealt out to the folders of a year. `part` is the path that is meant."""

    edges: Edges
    part: str = "table"

    def make(self, data: Data) -> str:
        folder = data.folder / f"rmat-{self.edges.scale}-by-day"
        if not (folder / "_SUCCESS").exists():
            links = read_links(data.word(self.edges)).read_all().combine_chunks()
            for day in range(_DAYS):
                date = _FIRST_DAY + datetime.timedelta(day)
                rows = links.take(np.arange(day, len(links), _DAYS))
                (own := folder / f"table/dt={date}").mkdir(parents=True, exist_ok=True)
                parquet.write_table(rows, own / "part-00000.parquet")
                if str(date) == _CHOSEN:
                    plain = csv.WriteOptions(include_header=False, delimiter="\t")
                    csv.write_csv(rows, folder / "chosen.tsv", plain)
            (folder / "_SUCCESS").touch()
        return str(folder / self.part)
