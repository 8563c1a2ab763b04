"""Labels and embeddings beside PageRank, walks beside PecanPy, and similarity beside scipy."""

from __future__ import annotations

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from bench import checking
from bench.cases.groups import Labels
from bench.cases.parts import EXACT, ROUNDED, mrgraph, probe, program, ranking, ranks
from bench.errors import BenchError
from bench.inputs import MRGRAPH, ROOT, Data, Edges, Input, Saved, read_links
from bench.model import Case, Check, Contender, Speed

_WALKS, _LENGTH = 3, 40
_PECANPY = "pecanpy==2.0.9"


def cases(shrink: int) -> list[Case]:
    large, small = Edges(20 - shrink), Edges(max(16 - shrink, 6))
    return [
        _spread_labels(large),
        _embed(large),
        _walks(Edges(max(17 - shrink, 6))),
        *(_beside_scipy(command, small) for command in ("similar", "recommend")),
    ]


def _spread_labels(edges: Edges) -> Case:
    known = KnownLabels(edges)
    check = Check(program("learning", "confidences", edges, known), _within_tolerance)
    both_ways = mrgraph("pagerank", edges, "--undirected", "--iterations", "20")
    return Case(
        "spread-labels",
        f"one iteration of spread-labels, 7 labels, scale {edges.scale}",
        (
            Contender("mrgraph", probe("spreading", Saved(edges), known), check),
            Contender(
                "baseline", probe("iteration", Saved(edges), "20"), ranks(edges), "one of PageRank"
            ),
            Contender(
                "undirected",
                probe("both_ways", Saved(edges), "20"),
                Check(both_ways, ROUNDED),
                "one of PageRank with `--undirected`",
            ),
        ),
        (
            Speed("at most 4× a PageRank iteration", "baseline", 4),
            Speed("at most 4× one over the same links, both ways", "undirected", 4),
        ),
    )


def _within_tolerance(_: object, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.abs(values - wanted) < 2e-6


def _embed(edges: Edges) -> Case:
    command = (*MRGRAPH, "embed", edges, "--dimensions", "128", "--output-format", "parquet")
    check = Check((*command, "--partitions", "7", "-o"), EXACT, read=_row_sums)
    ranked = ranking(edges, name="baseline", title="PageRank × 20")
    return Case(
        "embed",
        f"embed, 128 dimensions, scale {edges.scale}",
        (Contender("mrgraph", (*command, "-o"), check), ranked),
        (Speed("at most 8× the time of PageRank × 20", "baseline", 8),),
    )


def _row_sums(folder: Path) -> pa.Table:
    rows = pa.concat_tables(map(parquet.read_table, folder.glob("part-*")))
    vectors = pc.list_flatten(rows["embedding"]).to_numpy().reshape(len(rows), -1)
    return pa.table({"page": rows["page"], "value": vectors.sum(axis=1, dtype=float)}).sort_by(
        "page"
    )


def _walks(edges: Edges) -> Case:
    walks, length = str(_WALKS), str(_LENGTH)
    check = Check(program("learning", "hops", edges, str(_WALKS * _LENGTH)), _same, (edges,), _hops)
    ours = mrgraph("walks", edges, "--undirected", "--walks", walks, "--length", length)
    theirs = (
        PecanPy(),
        "-P",
        str(ROOT / "bench" / "peers" / "pecanpy_walks.py"),
        edges,
        walks,
        length,
    )
    return Case(
        "walks",
        f"{walks} walks of {length} hops from each page, scale {edges.scale}",
        (Contender("mrgraph", ours, check), Contender("pecanpy", theirs, check, "PecanPy")),
        (Speed("no slower than PecanPy", "pecanpy", 1),),
    )


def _same(_: str, __: object, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return values == wanted


def _hops(path: str, folder: Path) -> pa.Table:
    """For each start, how many of its walks' hops are links."""
    if b"," not in next(folder.glob("part-*")).read_bytes():  # the reference has only the counts
        return checking.read(folder)
    source, target = (column.to_numpy() for column in read_links(path).read_all().columns)
    links = np.union1d(source << 32 | target, target << 32 | source)
    text = b"".join(part.read_bytes() for part in folder.glob("part-*")).replace(b"\t", b",")
    options = csv.ReadOptions(autogenerate_column_names=True)
    walks = np.column_stack(csv.read_csv(pa.BufferReader(text), options).columns)
    hops = walks[:, 1:-1] << 32 | walks[:, 2:]
    is_link = links[links.searchsorted(hops).clip(max=len(links) - 1)] == hops
    return _sums(walks[:, 0], is_link.sum(axis=1))


def _beside_scipy(command: str, edges: Edges) -> Case:
    theirs = program("learning", command, edges)
    check = Check(theirs, ROUNDED, read=_total_scores)
    return Case(
        command,
        f"{command}, top 10, scale {edges.scale}",
        (Contender("mrgraph", mrgraph(command, edges), check), Contender("floor", theirs, check)),
        (Speed("no slower than scipy", "floor", 1),),
    )


def _total_scores(folder: Path) -> pa.Table:
    text = b"".join(part.read_bytes() for part in folder.glob("part-*"))
    options = csv.ReadOptions(column_names=list("abs")), csv.ParseOptions(delimiter="\t")
    rows = csv.read_csv(pa.BufferReader(text), *options)
    return _sums(rows["a"].to_numpy(), rows["s"].to_numpy())


def _sums(pages: np.ndarray, values: np.ndarray) -> pa.Table:
    distinct, rows = np.unique(pages, return_inverse=True)
    return pa.table({"page": distinct, "value": np.bincount(rows, values)})


@dataclass(frozen=True)
class KnownLabels:
    """One of so many labels for a thousandth of the pages, or more if they are too few."""

    links: Input
    labels: int = 7

    def make(self, data: Data) -> str:
        each = Path(data.word(Labels(self.links, 1)))
        path = each.with_suffix(f".known-{self.labels}.tsv")
        if not path.exists():
            pages = [line.partition(b"\t")[0] for line in each.read_bytes().splitlines()]
            known = pages[:: max(min(1000, len(pages) // self.labels), 1)]
            with data.creating(path) as file:
                file.writelines(
                    b"%s\t%d\n" % (page, n % self.labels) for n, page in enumerate(known)
                )
        return str(path)


@dataclass(frozen=True)
class PecanPy:
    """The Python of a virtual environment that has it."""

    def make(self, data: Data) -> str:
        folder = data.folder / _PECANPY.replace("==", "-")
        python = str(folder / "bin" / "python")
        if not (folder / "made").exists():
            for command in (
                [sys.executable, "-m", "venv", str(folder)],
                [python, "-m", "pip", "install", "-q", _PECANPY],
            ):
                if subprocess.run(command, check=False).returncode:
                    raise BenchError(f"cannot install {_PECANPY}")
            (folder / "made").touch()
        return python
