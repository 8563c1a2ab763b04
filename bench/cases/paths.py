"""Shortest paths on long, thin graphs; cores and strong components."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bench.cases.parts import EXACT, mrgraph, peer, program
from bench.inputs import Data, Edges
from bench.model import Case, Check, Contender, Memory, Speed


@dataclass(frozen=True)
class Roads:
    """A square grid with links both ways, weights from 1 to 255, and ids shuffled but for 0."""

    side: int
    weighted: bool = True

    def make(self, data: Data) -> str:
        path = data.folder / f"grid-{self.side}{'-weighted' * self.weighted}.tsv"
        if not path.exists():
            rng = np.random.default_rng(self.side)
            ids = np.r_[0, 1 + rng.permutation(self.side**2 - 1)].reshape(self.side, self.side)
            a = np.r_[ids[:, :-1].ravel(), ids[:-1].ravel()]
            b = np.r_[ids[:, 1:].ravel(), ids[1:].ravel()]
            weights = [np.tile(rng.integers(1, 256, len(a)), 2)] if self.weighted else []
            write_links(data, path.name, np.r_[a, b], np.r_[b, a], *weights)
        return str(path)


@dataclass(frozen=True)
class Chain:
    """A path from page 0, perhaps with a costlier shortcut from there to every later page."""

    links: int
    shortcuts: bool = False

    def make(self, data: Data) -> str:
        path = data.folder / f"path-{self.links}{'-shortcuts' * self.shortcuts}.tsv"
        if not path.exists():
            page = np.arange(self.links)
            columns = [page, page + 1]
            if self.shortcuts:
                far = page[1:] + 1
                weights = np.r_[np.ones_like(page), 2 * far]
                columns = [np.r_[page, 0 * far], np.r_[page + 1, far], weights]
            write_links(data, path.name, *columns)
        return str(path)


def write_links(data: Data, name: str, *columns: np.ndarray) -> None:
    table = pa.table(list(columns), ["source", "target", "weight"][: len(columns)])
    with data.creating(data.folder / name) as file:
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter="\t"))


def cases(shrink: int) -> list[Case]:
    side, edges = round(1000 / 2 ** (shrink / 2)), Edges(20 - shrink)
    return [
        _roads("sssp-grid", Roads(side), 2.5),
        _roads("bfs-grid", Roads(side, weighted=False), 2.5),
        _roads("sssp-large-grid", Roads(3 * side), 6, "--memory", "512M"),
        _path(Chain(150_000 >> shrink)),
        _shortcuts(40_000 >> shrink),
        _kcore(edges),
        _scc(edges),
    ]


def _search(
    command: str,
    graph: Roads | Chain,
    *options: str,
    name: str = "mrgraph",
    title: str | None = None,
) -> Contender:
    check = Check(
        program("csgraph", "hops" if command == "bfs" else "distances", graph, "0"), EXACT
    )
    words = mrgraph(command, graph, "--format", "edges", "--source", "0", *options)
    return Contender(name, words, check, title)


def _scipy(check: Check | None) -> Contender:
    assert check
    return Contender("floor", check.reference, check)


def _roads(name: str, roads: Roads, times: float, *options: str) -> Case:
    command = "sssp" if roads.weighted else "bfs"
    own = _search(command, roads, *options)
    return Case(
        name,
        " ".join([f"{command}, shuffled {roads.side} × {roads.side} grid", *options]),
        (own, _scipy(own.check)),
        (Speed(f"at most {times}× scipy's time", "floor", times),),
    )


def _path(chain: Chain) -> Case:
    counted = Check(program("csgraph", "degrees", chain), EXACT)
    return Case(
        "bfs-path",
        f"bfs, a path of {chain.links:,} links",
        (
            _search("bfs", chain),
            Contender("baseline", mrgraph("degrees", chain), counted, "`mrgraph degrees`"),
        ),
        (Speed("within 2× of `degrees`", "baseline", 2),),
    )


def _shortcuts(links: int) -> Case:
    long, short = Chain(links, shortcuts=True), Chain(links // 4, shortcuts=True)
    return Case(
        "sssp-shortcuts",
        f"sssp, a path of {links:,} links with costlier shortcuts",
        (_search("sssp", long), _search("sssp", short, name="baseline", title="a quarter as long")),
        (Speed("at most 4× the time of a quarter as long", "baseline", 4),),
    )


def _kcore(edges: Edges) -> Case:
    check = Check(program("networkit", "kcore", edges), EXACT)
    return Case(
        "kcore",
        f"kcore, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph("kcore", edges), check),
            peer("networkit", check, "kcore", edges),
        ),
        (Speed("faster than NetworKit", "networkit", 1), Memory(2)),
    )


def _scc(edges: Edges) -> Case:
    check = Check(program("csgraph", "scc", edges), EXACT)
    return Case(
        "scc",
        f"scc, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph("scc", edges), check),
            peer("networkit", check, "scc", edges),
            _scipy(check),
        ),
        (Speed("at most 1.5× scipy's time", "floor", 1.5),),
    )
