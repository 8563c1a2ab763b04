"""`python -m bench.memory`: each command's peak memory beside its `--memory`, on four graphs.

It fails if a peak is over `PROMISED` times the option. Time is not measured, so two commands run at
once.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench import publishing, tables
from bench.cases.groups import Labels
from bench.cases.learning import KnownLabels
from bench.cases.paths import Roads, write_links
from bench.errors import BenchError
from bench.inputs import MRGRAPH, ROOT, Data, Edges, Hub, Input, Urls
from bench.results import replace_file
from mrgraph.catalog import ALGORITHMS
from mrgraph.runtime.budget import LEAST, LEAST_COMPILED

PROMISED = 1.15
#: Where the manual says that a command takes more, and how many times the option it may take there.
_EXCEPTIONS = {("components", "grid"): 1.4}
_EXCEPTIONS |= {("trace", "star"): 1.6, ("walks", "star"): 1.4, ("similar", "star"): 2.2}
PAGE = ROOT / "docs" / "memory.md"
_MIB = 1 << 20
_STOPWATCH = Path(__file__).with_name("stopwatch.py")
#: A command that takes a step for each hop runs for hours on the grid. Its steps are all alike, so
#: it is stopped after this many seconds, and its peak so far is given.
_TIMEOUT, _CUT_SECONDS = 900, 20
_BY_HOPS = ("harmonic", "closeness", "betweenness")
#: The `--shrink` of a run that only compiles. Its graph must still outgrow one task.
_WARMING = 2
#: The exit statuses of a command that wrote its result, even if that had not converged.
_FINISHED = (0, 3)

#: For a command that needs options, or that has several ways of working: each way's options. A run
#: of a few iterations has the peak of a long one. `{page}` is a page that reaches many.
_WAYS = {
    "pagerank": ["--iterations 5"],
    "hits": ["--iterations 3"],
    "harmonic": ["--registers 32"],
    "closeness": ["--registers 32"],
    "betweenness": ["--samples 2"],
    "eigenvector": ["--iterations 3"],
    "katz": ["--iterations 3 --alpha 0.0001"],
    "bfs": ["--source {page}"],
    "sssp": ["--source {page}"],
    "landmarks": ["--landmark {page}"],
    "neighbors": ["--source {page} --hops 2"],
    "communities": [
        "--method lpa --max-iterations 5",
        "--method cdlp --iterations 3",
        "--method louvain",
        "--method leiden --iterations 1",
    ],
    "find": ["--pattern (a)-[]->(b);(b)-[]->(a)"],
    "cycles": ["--max-length 2"],
    "trace": ["--source {page} --time-column 3"],
    "spread-labels": ["--labels thousand --iterations 1"],
    "embed": ["--dimensions 32 --hop-weights 1"],
    "walks": ["--length 3"],
    "similar": ["--top 2 --max-degree 100"],
    "recommend": ["--top 2 --similar-items 5 --max-degree 100"],
    "svdpp": ["--iterations 1 --rank 2"],
    "resolve": ["--id-column 1 --key 2 --key 3"],
    "groups": ["--by pairs", "--by all", "--by host"],
    "contract": ["--by pairs", "--by all", "--by host"],
}
#: For each `--by` above, the pages in a group of the table that stands for it. URLs have hosts.
_GROUP_SIZES = {"pairs": 2, "all": 2**40, "host": 256}
_COMMANDS = list(dict.fromkeys([*ALGORITHMS, *_WAYS]))


@dataclass(frozen=True)
class Star:
    """Page 0 links to all the others."""

    leaves: int

    def make(self, data: Data) -> str:
        path = data.folder / f"star-{self.leaves}.tsv"
        if not path.exists():
            leaves = np.arange(1, self.leaves + 1)
            write_links(data, path.name, 0 * leaves, leaves)
        return str(path)


@dataclass(frozen=True)
class Rated:
    """The same links with ratings from 1 to 5 as their weights."""

    links: Input

    def make(self, data: Data) -> str:
        def rated(number: int, line: bytes) -> bytes:
            return b"\t".join([*line.split()[:2], b"%d\n" % (1 + number % 5)])

        return _rewritten(data, self.links, ".rated.tsv", rated)


@dataclass(frozen=True)
class Numbered:
    """The links as records: a line's number is its id, and its two ends are keys."""

    links: Input

    def make(self, data: Data) -> str:
        return _rewritten(data, self.links, ".records.tsv", lambda n, line: b"%d\t%s" % (n, line))


def _rewritten(data: Data, links: Input, suffix: str, change: Callable[[int, bytes], bytes]) -> str:
    """A copy of a file of links, with `change(number, line)` in place of each line."""
    given = Path(data.word(links))
    path = given.with_suffix(suffix)
    if not path.exists():
        with open(given, "rb") as lines, data.creating(path) as file:
            file.writelines(change(number, line) for number, line in enumerate(lines))
    return str(path)


@dataclass(frozen=True)
class Graph:
    links: Input
    #: A page that reaches many.
    page: str | Input


def graphs(shrink: int) -> dict[str, Graph]:
    social, crawl = Edges(18 - shrink), Urls(17 - shrink)
    return {
        "social": Graph(social, Hub(social)),
        "star": Graph(Star(3_000_000 >> shrink), "0"),
        "grid": Graph(Roads(round(1000 / 2 ** (shrink / 2))), "0"),
        "URLs": Graph(crawl, Hub(Edges(crawl.scale), as_url=True)),
    }


@dataclass(frozen=True)
class Work:
    command: str
    options: str

    @property
    def title(self) -> str:
        has_ways = len(_WAYS.get(self.command, ())) > 1
        return " ".join([self.command, *self.options.split()[: 2 * has_ways]])

    def least_memory(self) -> int:
        words = self.options.split()
        method = words[words.index("--method") + 1] if "--method" in words else None
        algorithm = ALGORITHMS.get(self.command)
        compiles = algorithm and algorithm.compiles(argparse.Namespace(method=method))
        return LEAST_COMPILED if compiles else LEAST

    def links_of(self, graph: Graph) -> Input:
        if self.command == "resolve":
            return Numbered(graph.links)
        return Rated(graph.links) if self.command in ("svdpp", "trace") else graph.links

    def words_for(self, graph: Graph, data: Data) -> list[str]:
        """The input and the options. This makes the files that they name."""
        options = self.options.format(page=data.word(graph.page)).split()
        if options[:1] == ["--by"] and not (options[1] == "host" and isinstance(graph.links, Urls)):
            options[1] = data.word(Labels(graph.links, _GROUP_SIZES[options[1]]))
        if options[:1] == ["--labels"]:
            options[1] = data.word(KnownLabels(graph.links, labels=1000))
        return [data.word(self.links_of(graph)), *options]

    def peak(self, graph: Graph, memory: int, data: Data) -> tuple[int, int]:
        """The peak, and the `--memory` for it: more than given, if the command asks for more."""
        is_cut = self.command in _BY_HOPS and isinstance(graph.links, Roads)
        is_cut |= self.command == "spread-labels"  # whose many passes are all alike too
        with tempfile.TemporaryDirectory(dir=data.scratch) as folder:
            words = [*MRGRAPH, self.command, *self.words_for(graph, data), "-q"]
            words += ["--memory", str(memory), "--output-format", "parquet", "-o", f"{folder}/out"]
            command = [
                sys.executable,
                str(_STOPWATCH),
                str(_CUT_SECONDS if is_cut else _TIMEOUT),
                *words,
            ]
            done = subprocess.run(command, capture_output=True, text=True, check=True)
        measured = json.loads(done.stdout)
        if measured["status"] not in _FINISHED and not (is_cut and measured["stopped"]):
            raise BenchError(f"{self.title} failed: {done.stderr[-500:]}")
        if asked := re.search(r"needs --memory (\d+)M", done.stderr):
            return self.peak(graph, int(asked[1]) * _MIB, data)
        return measured["largest_bytes"], memory


def all_work() -> list[Work]:
    return [Work(name, options) for name in _COMMANDS for options in _WAYS.get(name, [""])]


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.memory", description=__doc__)
    add, kinds = parser.add_argument, list(graphs(0))
    add("--only", nargs="+", choices=_COMMANDS, default=_COMMANDS, metavar="COMMAND")
    add("--graphs", nargs="+", choices=kinds, default=kinds, metavar="KIND", help=", ".join(kinds))
    add("--memory", type=int, default=0, metavar="MIB", help="in place of each command's least")
    add("--shrink", type=int, default=0, metavar="K", help="a trial, on 1 / 2^K of the links")
    add("--data", type=Path, default=ROOT / ".bench", metavar="DIR", help="for graphs (.bench)")
    add("--publish", action="store_true", help=f"write the table to docs/{PAGE.name}")
    return parser.parse_args(words)


def run(args: argparse.Namespace, data: Data) -> None:
    chosen = {kind: graph for kind, graph in graphs(args.shrink).items() if kind in args.graphs}
    rows, broken = [], []
    with ThreadPoolExecutor(2) as pool:
        for work in (work for work in all_work() if work.command in args.only):
            memory = max(args.memory * _MIB, work.least_memory())
            if memory > LEAST:  # the first run compiles its loops, which takes more
                work.peak(graphs(_WARMING)["social"], memory, data)
            for graph in chosen.values():  # one thread makes them
                work.words_for(graph, data)
            runs = [pool.submit(work.peak, graph, memory, data) for graph in chosen.values()]
            peaks = [run.result() for run in runs]
            cells = [
                f"{peak // _MIB}{f' of {given // _MIB}' * (given > memory)}"
                for peak, given in peaks
            ]
            rows.append([f"`{work.title}`", str(memory // _MIB), *cells])
            print(*rows[-1], sep="\t", flush=True)
            for kind, (peak, given) in zip(chosen, peaks, strict=True):
                if peak > _EXCEPTIONS.get((work.command, kind), PROMISED) * given:
                    broken.append(f"{work.title} ({kind})")
    if broken:
        raise BenchError(f"over {PROMISED} times --memory: {', '.join(broken)}")
    if args.publish:
        table = tables.table(["command", "`--memory`", *chosen], rows)
        replace_file(PAGE, publishing.filled(PAGE, table))


def main(words: Sequence[str] | None = None) -> int:
    args = parse(words)
    args.data.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=args.data) as scratch:
            run(args, Data(args.data.resolve(), Path(scratch).resolve()))
    except BenchError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
