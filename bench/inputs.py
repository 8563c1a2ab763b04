"""The words of a command that must be made first: graphs, and facts about them."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from bench.errors import BenchError

ROOT = Path(__file__).resolve().parent.parent
FOUR_PAGES = ROOT / "data" / "four-pages.txt"
MRGRAPH = (sys.executable, "-m", "mrgraph")
_PAGES_PER_SITE = 256
_TSV = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")


class Input(Protocol):
    def make(self, data: Data) -> str: ...


class Data:
    """Text graphs stay in `folder` for later runs. All else is in `scratch`, and made afresh."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.scratch = folder, scratch
        self._made: dict[Input, str] = {}

    def word(self, wanted: str | Input) -> str:
        if isinstance(wanted, str):
            return wanted
        if wanted not in self._made:
            self._made[wanted] = wanted.make(self)
        return self._made[wanted]

    @contextlib.contextmanager
    def creating(self, path: Path) -> Iterator[BinaryIO]:
        """A file that appears whole or not at all."""
        print(f"making {path.name}", file=sys.stderr)
        with open(partial := self.scratch / path.name, "wb") as file:
            yield file
        os.replace(partial, path)

    def mrgraph(self, *words: str, output: BinaryIO | None = None) -> None:
        with tempfile.TemporaryDirectory(dir=self.scratch) as temporary:
            command = [*MRGRAPH, *words, "-q", "--local-tmp-dir", temporary]
            if status := subprocess.run(command, stdout=output, check=False).returncode:
                raise BenchError(f"mrgraph {' '.join(words)} exited with status {status}")


@dataclass(frozen=True)
class Edges:
    """An R-MAT graph as `source TAB target` lines."""

    scale: int
    flipped: bool = False

    def make(self, data: Data) -> str:
        path = data.folder / f"rmat-{self.scale}{'-flipped' * self.flipped}.tsv"
        if not path.exists():
            options = ["--scale", str(self.scale), "--simple", *["--reverse"] * self.flipped]
            with data.creating(path) as file:
                data.mrgraph("generate", "rmat", *options, "--output-format", "tsv", output=file)
        return str(path)


@dataclass(frozen=True)
class Urls:
    """The same links, between ids such as `http://site17.example.org/pages/4402.html`."""

    scale: int

    def make(self, data: Data) -> str:
        path = data.folder / f"rmat-{self.scale}-urls.tsv"
        if not path.exists():
            links = read_links(data.word(Edges(self.scale)))
            with data.creating(path) as file:
                for batch in links:
                    csv.write_csv(pa.table([*map(_url, batch.columns)], ["s", "t"]), file, _TSV)
        return str(path)


@dataclass(frozen=True)
class Hub:
    """The page with the most out-links."""

    edges: Edges
    as_url: bool = False

    def make(self, data: Data) -> str:
        page = np.bincount(read_links(data.word(self.edges)).read_all()["source"]).argmax()
        return str(_url(pa.array([page]))[0] if self.as_url else page)


@dataclass(frozen=True)
class Saved:
    """A graph as `mrgraph load` stores it."""

    edges: Edges
    partitions: int | None = None

    def make(self, data: Data) -> str:
        path = str(data.scratch / f"rmat-{self.edges.scale}-{self.partitions or 'auto'}.graph")
        options = ["--partitions", str(self.partitions)] if self.partitions else []
        data.mrgraph("load", data.word(self.edges), *options, "-o", path)
        return path


@dataclass(frozen=True)
class FirstBlockSize:
    saved: Saved

    def make(self, data: Data) -> str:
        from mrgraph.blocks import saving

        return str(saving.reopen(data.word(self.saved)).size(0))


@dataclass(frozen=True)
class FourPageEdges:
    """The four-page web as an edge list."""

    def make(self, data: Data) -> str:
        lines = [line.split() for line in FOUR_PAGES.read_text().splitlines()]
        links = [(page, to) for page, rest in lines for to in rest.partition(":")[2].split(",")]
        path = data.scratch / "four-pages.tsv"
        path.write_text("".join(f"{source}\t{target}\n" for source, target in links))
        return str(path)


def read_links(path: str) -> csv.CSVStreamingReader:
    return csv.open_csv(
        path, csv.ReadOptions(column_names=["source", "target"]), csv.ParseOptions(delimiter="\t")
    )


def _url(ids: pa.Array) -> pa.Array:
    site, page = pc.divide(ids, _PAGES_PER_SITE).cast(pa.string()), ids.cast(pa.string())
    return pc.binary_join_element_wise(
        "http://site", site, ".example.org/pages/", page, ".html", ""
    )
