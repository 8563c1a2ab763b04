"""Graphs that outgrow one task: a command with little `--memory`, beside itself with plenty."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from bench.cases.communities import AsGood
from bench.cases.parts import EXACT, SECOND_RELEASE, mrgraph, of_release, program
from bench.cases.paths import write_links
from bench.checking import labels_in_component
from bench.errors import BenchError
from bench.inputs import Data, Edges, Input
from bench.model import Case, Check, Contender, Speed, Words

_PLENTY = "8G"


@dataclass(frozen=True)
class Cnr2000:
    """A real crawl of 3.2 million links, from the Laboratory for Web Algorithmics in Milan. A trial
    takes its first links."""

    shrink: int

    @staticmethod
    def source() -> Path:
        return Path(os.environ.get("MRGRAPH_DATASETS", ""), "cnr-2000.parquet")

    def make(self, data: Data) -> str:
        path = data.folder / f"cnr-2000-{self.shrink}.tsv"
        if not path.exists():
            if not self.source().exists():
                raise BenchError("this case needs cnr-2000.parquet in the folder MRGRAPH_DATASETS")
            links = pq.read_table(self.source())
            ends = links.slice(0, len(links) >> self.shrink).columns
            write_links(data, path.name, *(end.to_numpy() for end in ends))
        return str(path)


@dataclass(frozen=True)
class Deep:
    """A long graph in the order of its ids: a chain, a chain of 2-cycles, or a DAG in which each
    page links to four of the next fifty."""

    kind: str
    links: int

    def make(self, data: Data) -> str:
        path = data.folder / f"{self.kind.replace(' ', '-')}-{self.links}.tsv"
        if not path.exists():
            link = np.arange(self.links)
            if self.kind == "chain":
                source, target = link, link + 1
            elif self.kind == "DAG":
                source = link // 4
                target = source + np.random.default_rng(0).integers(1, 50, self.links)
            else:
                first, place = 2 * (link // 3), link % 3
                source, target = first + (place > 0), first + np.array([1, 0, 2])[place]
            write_links(data, path.name, source, target)
        return str(path)


def cases(shrink: int) -> list[Case]:
    edges, crawl = Edges(21 - shrink), Cnr2000(shrink)
    scale, louvain, leiden = f"scale {edges.scale}", ("--method", "louvain"), ("--method", "leiden")

    def as_good(graph: Input, method: Words, share: float) -> Check:
        reference = mrgraph("communities", graph, *method, "--memory", _PLENTY)
        rule = AsGood(0.9 if shrink else share, connected=method == leiden)
        return Check(reference, rule, (graph,))

    return [
        _squeezed(
            "louvain-384m",
            f"Louvain, {scale}",
            ("communities", edges, *louvain),
            as_good(edges, louvain, 0.97),
        ),
        _squeezed(
            "leiden-384m",
            f"Leiden, {scale}",
            ("communities", edges, *leiden),
            as_good(edges, leiden, 0.97),
        ),
        _squeezed(
            "leiden-cnr-256m",
            "Leiden, cnr-2000",
            ("communities", crawl, *leiden),
            as_good(crawl, leiden, 0.995),
        ),
        _squeezed("kcore-256m", f"kcore, {scale}", ("kcore", edges), _exact("kcore", edges)),
        _squeezed("scc-cnr-160m", "scc, cnr-2000", ("scc", crawl), _exact("scc", crawl)),
        _lpa(crawl),
        _large_louvain(Edges(23 - shrink)),
        *(
            _deep(command, kind, 2_000_000 >> shrink)
            for command in ("kcore", "scc")
            for kind in ("chain", "chain of 2-cycles", "DAG")
        ),
    ]


def _exact(command: str, graph: Input) -> Check:
    return Check(program("networkit" if command == "kcore" else "csgraph", command, graph), EXACT)


def _squeezed(name: str, title: str, words: Words, check: Check) -> Case:
    """The case's name ends with its `--memory`."""
    memory, is_real = name.rpartition("-")[2].upper(), isinstance(words[1], Cnr2000)
    plenty, most = f"itself with --memory {_PLENTY}", 3 if is_real else 2.5
    return Case(
        name,
        f"{title}, --memory {memory}",
        (
            Contender("mrgraph", mrgraph(*words, "--memory", memory), check),
            Contender("baseline", mrgraph(*words, "--memory", _PLENTY), check, plenty),
        ),
        (Speed(f"at most {most}× the time of {plenty}", "baseline", most),),
        on_request=is_real and not Cnr2000.source().exists(),
    )


def _lpa(crawl: Cnr2000) -> Case:
    words = mrgraph("communities", crawl)
    check = Check(program("floor", "components", crawl), labels_in_component)
    return Case(
        "lpa-cnr",
        "lpa, cnr-2000",
        (
            Contender("mrgraph", words, check),
            of_release(SECOND_RELEASE, words, check, "the second release"),
        ),
        (Speed("4× faster than the second release", "baseline", 1 / 4),),
        on_request=not crawl.source().exists(),
    )


def _large_louvain(edges: Edges) -> Case:
    words = "communities", edges, "--method", "louvain"
    in_one_task = mrgraph(*words, "--memory", "14G")
    check = Check(in_one_task, AsGood(0.97), (edges,))
    return Case(
        "louvain-large",
        f"Louvain, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph(*words), check),
            of_release(SECOND_RELEASE, in_one_task, check, "the second release with --memory 14G"),
        ),
        (Speed("at most 1.5× the second release's time with 14G", "baseline", 1.5),),
        on_request=True,
    )


def _deep(command: str, kind: str, links: int) -> Case:
    def contender(name: str, graph: Deep, title: str | None = None) -> Contender:
        words = mrgraph(command, graph, "--memory", "160M")
        return Contender(name, words, _exact(command, graph), title)

    return Case(
        f"{command}-{kind.split()[-1].lower()}",
        f"{command}, a {kind} with {links:,} links, --memory 160M",
        (
            contender("mrgraph", Deep(kind, links)),
            contender("baseline", Deep(kind, links // 10), "a tenth as long"),
        ),
        (Speed("at most 15× the time of a tenth as long", "baseline", 15),),
    )
