"""Every case: who runs what, whose answer it must match, and the target."""

from __future__ import annotations

import sys

from bench.checking import Close, labels_in_component
from bench.inputs import (
    FOUR_PAGES,
    MRGRAPH,
    Edges,
    FirstBlockSize,
    FourPageEdges,
    Hub,
    Input,
    Saved,
    Urls,
)
from bench.model import LABELS, Case, Check, Contender, Memory, Speed, Words

#: Every scale must stay large enough for 100 blocks or a few triangles.
MOST_SHRINK = 10
_EXACT, _ROUNDED = Close(), Close(1e-9)
#: igraph solves for the limit. On any graph, 200 iterations are within 1e-13 of it in all.
_LIMIT_ITERATIONS, _SOLVED = "200", Close(1e-5)


def all_cases(shrink: int = 0) -> list[Case]:
    small, medium, large, huge = (Edges(scale - shrink) for scale in (16, 18, 20, 23))
    return [
        _pagerank(large),
        _pagerank_urls(large.scale),
        _components(large),
        _bfs(large),
        _triangles("triangles", medium, 4),
        _triangles("triangles-small", small, 2),
        _cdlp(medium),
        _textbook(small),
        _four_pages(),
        _growth(large, huge),
        _local(huge),
        _aggregate(large),
        _iteration(large),
        _late_iteration(large),
    ]


def _pagerank(edges: Edges) -> Case:
    check = _ranks(edges)
    leaky = Check(_program("floor", "leaky_pagerank", edges, "20"), _ROUNDED)
    return Case(
        "pagerank",
        f"PageRank × 20, scale {edges.scale}",
        (
            _ranking(edges),
            _peer("graphx", leaky, "pagerank", edges, "20"),
            _peer("igraph", _ranks(edges, _LIMIT_ITERATIONS, _SOLVED), "pagerank", edges),
            _peer("networkit", check, "pagerank", edges, "20"),
            _peer("floor", check, "pagerank", edges, "20"),
        ),
        (_faster("graphx", 4), Speed("no slower than igraph", "igraph", 1), Memory(2)),
    )


def _pagerank_urls(scale: int) -> Case:
    urls = Urls(scale)
    return Case(
        "pagerank-urls",
        f"PageRank × 20, scale {scale}, URL ids",
        (
            _ranking(urls),
            _peer("igraph", _ranks(urls, _LIMIT_ITERATIONS, _SOLVED), "named_pagerank", urls),
            _peer("floor", _ranks(urls), "pagerank", urls, "20"),
        ),
        (_faster("igraph", 2),),
    )


def _components(edges: Edges) -> Case:
    check = Check(_program("floor", "components", edges), _EXACT)
    peers = ("graphx", "igraph", "networkit", "floor")
    return Case(
        "components",
        f"components, scale {edges.scale}",
        (
            Contender("mrgraph", _command("components", edges), check),
            *(_peer(name, check, "components", edges) for name in peers),
        ),
        (_faster("graphx", 4),),
    )


def _bfs(edges: Edges) -> Case:
    hub = Hub(edges)
    check = Check(_program("floor", "bfs", edges, hub), _EXACT)
    return Case(
        "bfs",
        f"BFS, scale {edges.scale}",
        (
            Contender("mrgraph", _command("bfs", edges, "--source", hub), check),
            _peer("graphx", check, "hops_to", Edges(edges.scale, flipped=True), hub),
            *(_peer(name, check, "bfs", edges, hub) for name in ("igraph", "networkit", "floor")),
        ),
        (_faster("graphx", 4),),
    )


def _triangles(name: str, edges: Edges, times: int) -> Case:
    check = Check(_program("igraph", "triangles", edges), _EXACT)
    return Case(
        name,
        f"triangles, scale {edges.scale}",
        (
            Contender("mrgraph", _command("triangles", edges), check),
            *(_peer(peer, check, "triangles", edges) for peer in ("graphx", "igraph", "networkit")),
        ),
        (_faster("graphx", times),),
    )


def _cdlp(edges: Edges) -> Case:
    check = Check(_program("floor", "cdlp", edges, "5"), _EXACT)
    any_ties = Check(_program("floor", "components", edges), labels_in_component)
    command = _command("communities", edges, "--method", "cdlp", "--iterations", "5")
    return Case(
        "cdlp",
        f"cdlp × 5, scale {edges.scale}",
        (
            Contender("mrgraph", command, check),
            _peer("graphx", any_ties, "labels", edges, "5"),
            _peer("floor", check, "cdlp", edges, "5"),
        ),
        (_faster("graphx", 4),),
    )


def _textbook(edges: Edges) -> Case:
    return Case(
        "textbook",
        f"PageRank × 20, scale {edges.scale}",
        (_ranking(edges), _ranking(edges, "--textbook", name="textbook", title="--textbook")),
        (Speed("50× faster than `--textbook`", "textbook", 1 / 50),),
    )


def _four_pages() -> Case:
    command = _command("pagerank", str(FOUR_PAGES), "--iterations", "20")
    imports = (sys.executable, "-c", "import mrjob.job, numpy, pyarrow, scipy.sparse")
    return Case(
        "four-pages",
        "PageRank × 20, four pages",
        (
            Contender("mrgraph", command, _ranks(FourPageEdges())),
            Contender("baseline", imports, None, "imports"),
        ),
        (Speed("within 3× of importing the dependencies", "baseline", 3),),
    )


def _growth(large: Edges, huge: Edges) -> Case:
    return Case(
        "growth",
        f"PageRank × 20, scale {huge.scale}",
        (_ranking(huge), _ranking(large, name="baseline", title=f"scale {large.scale}")),
        (Speed(f"at most 10× the time of scale {large.scale}", "baseline", 10),),
    )


def _local(edges: Edges) -> Case:
    return Case(
        "local",
        f"PageRank × 20, scale {edges.scale}, -r local",
        (_ranking(edges, "-r", "local"),),
        (Memory(1, each_process=True),),
    )


def _aggregate(edges: Edges) -> Case:
    saved = Saved(edges)
    command = (sys.executable, "-m", "bench.aggregate", saved)
    ranking = _command("pagerank", saved, "--iterations", "3")
    return Case(
        "aggregate",
        f"aggregate_messages, scale {edges.scale}, stored",
        (
            Contender("mrgraph", command, Check(_program("floor", "shares", edges), _ROUNDED)),
            Contender("baseline", ranking, _ranks(edges, "3"), "PageRank × 3"),
        ),
        (Speed("no slower than three PageRank iterations, written out", "baseline", 1),),
    )


def _iteration(edges: Edges) -> Case:
    return Case(
        "iteration",
        f"one PageRank iteration, scale {edges.scale}",
        (
            Contender("mrgraph", _probe("iteration", Saved(edges), "20"), _ranks(edges)),
            _peer("floor", _ranks(edges), "product", edges, "20"),
        ),
        (Speed("within 4× of one scipy matrix-vector product", "floor", 4),),
    )


def _late_iteration(edges: Edges) -> Case:
    saved = Saved(edges, partitions=100)

    def narrowing(name: str, full: str, late: str, title: str | None = None) -> Contender:
        reference = _program("floor", "narrowing", edges, full, late, FirstBlockSize(saved))
        command = _probe("narrowing", saved, full, late)
        return Contender(name, command, Check(reference, _ROUNDED), title)

    return Case(
        "late-iteration",
        f"an iteration with 1 of 100 blocks active, scale {edges.scale}",
        (narrowing("mrgraph", "1", "3"), narrowing("baseline", "3", "0", "all active")),
        (Speed("4× faster than with all blocks active", "baseline", 1 / 4),),
    )


def _ranking(
    graph: Input, *options: str, name: str = "mrgraph", title: str | None = None
) -> Contender:
    command = _command("pagerank", graph, "--iterations", "20", *options)
    return Contender(name, command, _ranks(graph), title)


def _ranks(graph: Input, iterations: str = "20", rule: Close = _ROUNDED) -> Check:
    return Check(_program("floor", "pagerank", graph, iterations), rule)


def _faster(rival: str, times: int) -> Speed:
    return Speed(f"{times}× faster than {LABELS[rival]}", rival, 1 / times)


def _peer(name: str, check: Check, *words: str | Input) -> Contender:
    return Contender(name, _program(name, *words), check)


def _command(*words: str | Input) -> Words:
    return (*MRGRAPH, *words, "--output-format", "tsv", "-o")


def _program(peer: str, *words: str | Input) -> Words:
    return (sys.executable, "-m", f"bench.peers.{peer}", *words)


def _probe(*words: str | Input) -> Words:
    return (sys.executable, "-m", "bench.probes", *words)
