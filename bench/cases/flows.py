"""Rings, traces and all shortest paths among made-up payments, beside DuckDB and NetworkX."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bench.cases.parts import EXACT, mrgraph, program
from bench.inputs import Data, Edges, read_links
from bench.model import Case, Check, Contender, Speed, Words

_DAY = 86400


def cases(shrink: int) -> list[Case]:
    scale = max(16 - shrink, 6)
    even, skewed, few = Payments(scale), Payments(scale, skewed=True), Payments(min(scale, 8))
    timed, count = ("--time-column", "paid"), f"{16 << scale:,} payments"
    rings, day = ("--max-length", "4", *timed), str(_DAY)
    return [
        _case(
            "cycles-timed",
            f"rings of up to 4 in time order, {count} at random",
            mrgraph("cycles", even, *rings),
            ("duckdb", "DuckDB", program("flows", "joins", even)),
        ),
        _case(
            "cycles-within",
            f"those within a day, along the links of scale {scale}",
            mrgraph("cycles", skewed, *rings, "--within", day),
            ("duckdb", "DuckDB", program("flows", "joins", skewed, day)),
        ),
        _case(
            "cycles",
            f"cycles of up to 4, {16 << few.scale:,} links",
            mrgraph("cycles", few, "--max-length", "4"),
            ("networkx", "NetworkX", program("flows", "cycles", few)),
        ),
        _case(
            "trace",
            f"trace, {count}",
            mrgraph("trace", even, "--source", "0", *timed),
            ("baseline", "a scan in Python", program("flows", "scan", even, "0")),
        ),
        _case(
            "all-paths",
            f"all shortest paths between two pages, {16 << scale:,} links",
            mrgraph("bfs", even, "--source=0", "--target=1", "--all-paths", "--direction=both"),
            ("networkx", "NetworkX", program("flows", "paths", even, "0", "1")),
        ),
    ]


def _case(name: str, title: str, ours: Words, rival: tuple[str, str, Words]) -> Case:
    tool, label, theirs = rival
    check = Check(theirs, EXACT, read=_lines)
    contenders = Contender("mrgraph", ours, check), Contender(tool, theirs, check, label)
    return Case(name, title, contenders, (Speed(f"no slower than {label}", tool, 1),))


def _lines(folder: Path) -> pa.Table:
    """A checksum of each line, in order."""
    lines = [line for part in folder.glob("part-*") for line in part.read_bytes().splitlines()]
    sums = sorted(map(zlib.crc32, lines))
    return pa.table({"page": np.arange(len(sums)), "value": np.array(sums, float)})


@dataclass(frozen=True)
class Payments:
    """Sixteen payments for each of 2^scale accounts, at random seconds of a year. They go between
    accounts at random, or along the links of an R-MAT graph."""

    scale: int
    skewed: bool = False

    def make(self, data: Data) -> str:
        path = data.folder / f"payments-{self.scale}{'-skewed' if self.skewed else ''}.csv"
        if not path.exists():
            random, count = np.random.default_rng(0), 16 << self.scale
            ends = list(random.integers(0, 1 << self.scale, (2, count)))
            if self.skewed:
                ends = read_links(data.word(Edges(self.scale))).read_all().columns
            rows = pa.table(
                [*ends, random.integers(0, 365 * _DAY, len(ends[0]))], ["src", "dst", "paid"]
            )
            with data.creating(path) as file:
                csv.write_csv(rows, file)
        return str(path)
