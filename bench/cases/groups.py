"""`groups` and `contract` of a stored graph, beside loading it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bench.cases.parts import EXACT, mrgraph, program
from bench.inputs import MRGRAPH, Data, Edges, Input, Urls
from bench.model import Case, Check, Contender, Speed

_TSV = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
_HEADLESS = csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter="\t")
_GROUP_SIZE = 1000


def cases(shrink: int) -> list[Case]:
    edges, urls = Edges(20 - shrink), Urls(20 - shrink)
    labels = Labels(edges, _GROUP_SIZE)
    return [
        _beside_load("groups", "labels", edges, labels),
        _beside_load("contract", "labels", edges, labels),
        _beside_load("groups", "host", urls, "host"),
        _beside_load("contract", "host", urls, "host"),
    ]


def _beside_load(command: str, way: str, links: Edges | Urls, by: str | Input) -> Case:
    read = _outer_links if command == "groups" else _weights
    check = Check(program("groups", command, links, by), EXACT, read=read)
    return Case(
        f"{command}-{way}",
        f"{command} by {way}, scale {links.scale}, stored",
        (
            Contender("mrgraph", mrgraph(command, Stored(links), "--by", by), check),
            Contender("baseline", (*MRGRAPH, "load", links, "-o"), None, "`load`"),
        ),
        (Speed("no slower than loading the graph", "baseline", 1),),
    )


def _columns(folder: Path) -> list[pa.ChunkedArray]:
    text = b"".join(part.read_bytes() for part in sorted(folder.glob("part-*")))
    return csv.read_csv(pa.BufferReader(text), *_HEADLESS).columns


def _outer_links(folder: Path) -> pa.Table:
    """The answer of `groups`: each one's outer links, under its label, size and inner links."""
    *key, outer = _columns(folder)[:4]
    return _answer(key, outer)


def _weights(folder: Path) -> pa.Table:
    *key, weight = _columns(folder)
    return _answer(key, weight)


def _answer(key: list[pa.ChunkedArray], value: pa.ChunkedArray) -> pa.Table:
    page = pc.binary_join_element_wise(*(column.cast(pa.string()) for column in key), " ")
    return pa.table({"page": page, "value": value}).sort_by("page")


@dataclass(frozen=True)
class Stored:
    links: Input

    def make(self, data: Data) -> str:
        given = data.word(self.links)
        data.mrgraph("load", given, "-o", path := str(data.scratch / f"{Path(given).stem}.stored"))
        return path


@dataclass(frozen=True)
class Labels:
    """Rows `id TAB label`, which put each `size` pages, in the order of their ids, in a group."""

    links: Input
    size: int

    def make(self, data: Data) -> str:
        given = Path(data.word(self.links))
        path = given.with_suffix(f".by-{self.size}.tsv")
        if not path.exists():
            source, target = csv.read_csv(given, *_HEADLESS).columns[:2]
            ids = pa.chunked_array(source.chunks + target.chunks).unique().sort()
            rows = pa.table({"id": ids, "label": np.arange(len(ids)) // self.size})
            with data.creating(path) as file:
                csv.write_csv(rows, file, _TSV)
        return str(path)
