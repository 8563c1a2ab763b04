"""`resolve` of made-up customers, beside Splink's clustering and GraphFrames' components."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from bench.cases.parts import EXACT, program
from bench.cases.patterns import GraphFramesJars
from bench.inputs import MRGRAPH, Data
from bench.model import Case, Check, Contender, Memory, Speed

#: For each key: the form of a value, how many a person has, and the share of records without one.
_KEYS = {
    "email": ("user{}@example.com", 2, 0.1),
    "phone": ("+1{}", 2, 0.3),
    "device": ("dev-{}", 3, 0.4),
}
_ROW_GROUP = 250_000


def cases(shrink: int) -> list[Case]:
    small, large = Customers(2_000_000 >> shrink), Customers(20_000_000 >> shrink)

    def peer(name: str, title: str, records: Customers, *more: GraphFramesJars) -> Contender:
        return Contender(name, program("resolve", name, records, *more), _check(records), title)

    return [
        Case(
            "resolve",
            f"resolve, {small.count:,} records",
            (
                _ours(small),
                peer("splink", "Splink", small),
                peer("graphframes", "GraphFrames", small, GraphFramesJars()),
            ),
            (
                Speed("3× faster than Splink", "splink", 1 / 3),
                Speed("3× faster than GraphFrames", "graphframes", 1 / 3),
            ),
        ),
        Case(
            "resolve-large",
            f"resolve, {large.count:,} records",
            (
                _ours(large),
                _ours(small, name="baseline", title="a tenth of the records"),
                peer("splink", "Splink", large),
                peer("graphframes", "GraphFrames", large, GraphFramesJars()),
            ),
            (Speed("at most 12× the time for a tenth", "baseline", 12),),
        ),
        Case(
            "resolve-512m",
            f"resolve, {large.count:,} records, --memory 512M",
            (_ours(large, "--memory", "512M"),),
            (Memory(1),),
        ),
    ]


def _ours(records: Customers, *options: str, name: str = "mrgraph", title: str = "") -> Contender:
    keys = [word for key in _KEYS for word in ("--key", key)]
    flags = ["--id-column", "id", *keys, *options, "--output-format", "parquet"]
    return Contender(
        name, (*MRGRAPH, "resolve", records, *flags, "-o"), _check(records), title or None
    )


def _check(records: Customers) -> Check:
    return Check(program("resolve", "floor", records), EXACT, read=_clusters)


def _clusters(folder: Path) -> pa.Table:
    """Each tool numbers clusters in its own way, so a record's value is made of the smallest id in
    its cluster and the size."""
    rows = pa.concat_tables(map(parquet.read_table, folder.glob("part-*"))).sort_by("id")
    ids, labels, sizes = (rows[name].to_numpy() for name in ("id", "cluster", "size"))
    _, firsts, clusters = np.unique(labels, return_index=True, return_inverse=True)
    return pa.table({"page": ids, "value": ids[firsts][clusters] * 2.0**20 + sizes})


@dataclass(frozen=True)
class Customers:
    """A Parquet file of records with shuffled ids, of half as many people."""

    count: int

    def make(self, data: Data) -> str:
        path = data.folder / f"customers-{self.count}.parquet"
        if path.exists():
            return str(path)
        random = np.random.default_rng(0)
        person = random.integers(0, self.count // 2, self.count)
        columns = {"id": random.permutation(self.count)}
        for name, (form, each, missing) in _KEYS.items():
            own = person * each + random.integers(0, each, self.count)
            digits = pa.array(own * 15485863 % 10**10, mask=random.random(self.count) < missing)
            before, after = form.split("{}")
            columns[name] = pc.binary_join_element_wise(before, digits.cast("string"), after, "")
        with data.creating(path) as file:
            parquet.write_table(pa.table(columns), file, row_group_size=_ROW_GROUP)
        return str(path)
