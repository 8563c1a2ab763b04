"""PageRank, components, BFS, triangles and labels, and the cost of an iteration."""

from __future__ import annotations

import sys

from bench.cases.parts import (
    EXACT,
    LIMIT_ITERATIONS,
    ROUNDED,
    SOLVED,
    faster,
    mrgraph,
    peer,
    probe,
    program,
    ranking,
    ranks,
)
from bench.checking import labels_in_component
from bench.inputs import (
    FOUR_PAGES,
    Edges,
    FirstBlockSize,
    FourPageEdges,
    Hub,
    Saved,
    Urls,
)
from bench.model import Case, Check, Contender, Memory, Speed


def cases(shrink: int) -> list[Case]:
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
    check = ranks(edges)
    leaky = Check(program("floor", "leaky_pagerank", edges, "20"), ROUNDED)
    return Case(
        "pagerank",
        f"PageRank × 20, scale {edges.scale}",
        (
            ranking(edges),
            peer("graphx", leaky, "pagerank", edges, "20"),
            peer("igraph", ranks(edges, LIMIT_ITERATIONS, SOLVED), "pagerank", edges),
            peer("networkit", check, "pagerank", edges, "20"),
            peer("floor", check, "pagerank", edges, "20"),
        ),
        (faster("graphx", 4), Speed("no slower than igraph", "igraph", 1), Memory(2)),
    )


def _pagerank_urls(scale: int) -> Case:
    urls = Urls(scale)
    return Case(
        "pagerank-urls",
        f"PageRank × 20, scale {scale}, URL ids",
        (
            ranking(urls),
            peer("igraph", ranks(urls, LIMIT_ITERATIONS, SOLVED), "named_pagerank", urls),
            peer("floor", ranks(urls), "pagerank", urls, "20"),
        ),
        (faster("igraph", 2),),
    )


def _components(edges: Edges) -> Case:
    check = Check(program("floor", "components", edges), EXACT)
    peers = ("graphx", "igraph", "networkit", "floor")
    return Case(
        "components",
        f"components, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph("components", edges), check),
            *(peer(name, check, "components", edges) for name in peers),
        ),
        (faster("graphx", 4),),
    )


def _bfs(edges: Edges) -> Case:
    hub = Hub(edges)
    check = Check(program("floor", "bfs", edges, hub), EXACT)
    return Case(
        "bfs",
        f"BFS, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph("bfs", edges, "--source", hub), check),
            peer("graphx", check, "hops_to", Edges(edges.scale, flipped=True), hub),
            *(peer(name, check, "bfs", edges, hub) for name in ("igraph", "networkit", "floor")),
        ),
        (faster("graphx", 4),),
    )


def _triangles(name: str, edges: Edges, times: int) -> Case:
    check = Check(program("igraph", "triangles", edges), EXACT)
    return Case(
        name,
        f"triangles, scale {edges.scale}",
        (
            Contender("mrgraph", mrgraph("triangles", edges), check),
            *(peer(tool, check, "triangles", edges) for tool in ("graphx", "igraph", "networkit")),
        ),
        (faster("graphx", times),),
    )


def _cdlp(edges: Edges) -> Case:
    check = Check(program("floor", "cdlp", edges, "5"), EXACT)
    any_ties = Check(program("floor", "components", edges), labels_in_component)
    command = mrgraph("communities", edges, "--method", "cdlp", "--iterations", "5")
    return Case(
        "cdlp",
        f"cdlp × 5, scale {edges.scale}",
        (
            Contender("mrgraph", command, check),
            peer("graphx", any_ties, "labels", edges, "5"),
            peer("floor", check, "cdlp", edges, "5"),
        ),
        (faster("graphx", 4),),
    )


def _textbook(edges: Edges) -> Case:
    return Case(
        "textbook",
        f"PageRank × 20, scale {edges.scale}",
        (ranking(edges), ranking(edges, "--textbook", name="textbook", title="`--textbook`")),
        (Speed("50× faster than `--textbook`", "textbook", 1 / 50),),
    )


def _four_pages() -> Case:
    command = mrgraph("pagerank", str(FOUR_PAGES), "--iterations", "20")
    imports = (sys.executable, "-c", "import mrjob.job, numpy, pyarrow, scipy.sparse")
    return Case(
        "four-pages",
        "PageRank × 20, four pages",
        (
            Contender("mrgraph", command, ranks(FourPageEdges())),
            Contender("baseline", imports, None, "importing the dependencies"),
        ),
        (Speed("within 3× of importing the dependencies", "baseline", 3),),
    )


def _growth(large: Edges, huge: Edges) -> Case:
    return Case(
        "growth",
        f"PageRank × 20, scale {huge.scale}",
        (ranking(huge), ranking(large, name="baseline", title=f"scale {large.scale}")),
        (Speed(f"at most 10× the time of scale {large.scale}", "baseline", 10),),
    )


def _local(edges: Edges) -> Case:
    return Case(
        "local",
        f"PageRank × 20, scale {edges.scale}, -r local",
        (ranking(edges, "-r", "local"),),
        (Memory(1, each_process=True),),
    )


def _aggregate(edges: Edges) -> Case:
    saved = Saved(edges)
    command = (sys.executable, "-m", "bench.aggregate", saved)
    ranking = mrgraph("pagerank", saved, "--iterations", "3")
    return Case(
        "aggregate",
        f"aggregate_messages, scale {edges.scale}, stored",
        (
            Contender("mrgraph", command, Check(program("floor", "shares", edges), ROUNDED)),
            Contender("baseline", ranking, ranks(edges, "3"), "PageRank × 3"),
        ),
        (Speed("no slower than three PageRank iterations, written out", "baseline", 1),),
    )


def _iteration(edges: Edges) -> Case:
    return Case(
        "iteration",
        f"one PageRank iteration, scale {edges.scale}",
        (
            Contender("mrgraph", probe("iteration", Saved(edges), "20"), ranks(edges)),
            peer("floor", ranks(edges), "product", edges, "20"),
        ),
        (Speed("within 4× of one scipy matrix-vector product", "floor", 4),),
    )


def _late_iteration(edges: Edges) -> Case:
    saved = Saved(edges, partitions=100)

    def narrowing(name: str, full: str, late: str, title: str | None = None) -> Contender:
        reference = program("floor", "narrowing", edges, full, late, FirstBlockSize(saved))
        command = probe("narrowing", saved, full, late)
        return Contender(name, command, Check(reference, ROUNDED), title)

    return Case(
        "late-iteration",
        f"an iteration with 1 of 100 blocks active, scale {edges.scale}",
        (narrowing("mrgraph", "1", "3"), narrowing("baseline", "3", "0", "all blocks active")),
        (Speed("4× faster than with all blocks active", "baseline", 1 / 4),),
    )
