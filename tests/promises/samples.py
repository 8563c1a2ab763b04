"""Small inputs, and ways to read what commands write."""

import re
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

WEB = nx.DiGraph(nx.scale_free_graph(300, seed=5))
WEB.remove_edges_from(list(nx.selfloop_edges(WEB)))
CLIQUES = nx.ring_of_cliques(12, 6)
CUT = ("--partitions", 3)
#: The one private name of today's code that these tests use. It is called as each step begins.
BEGIN_STEP = "mrgraph.cli.progress.Progress.begin_step"
#: A user's program, for `mrgraph run`.
HOPS = """
import numpy as np
from mrgraph import VertexProgram

class Hops(VertexProgram):
    merge = np.minimum
    def __init__(self, source): self.source = source
    def initial(self, pages): return np.where(pages.among([self.source]), 0, np.inf)
    def offer(self, pages): return pages.value + 1
    def apply(self, pages, offered): return np.minimum(pages.value, offered)
"""


def write_links(graph, prefix="p"):
    """Writes an edge list in the current folder, and returns its name."""
    Path("links.txt").write_text("".join(f"{prefix}{a} {prefix}{b}\n" for a, b in graph.edges))
    return "links.txt"


def write_inputs():
    """Writes a file of each kind that commands read, in the current folder."""
    pairs = [*nx.gnm_random_graph(20, 50, seed=1, directed=True).edges, (3, 20), (21, 22), (22, 21)]
    # No two paths have the same length.
    rows = [f"p{a},p{b},{1 + (a * 23 + b) ** 0.5 / 7}\n" for a, b in pairs]
    page = "<page><title>{}</title><ns>0</ns><revision><text>{}</text></revision></page>"
    articles = page.format("Ant", "[[bee]] and [[Nowhere]]") + page.format("Bee", "[[Ant|ants]]")
    texts = {
        "links.csv": "source,target,weight\n" + "".join(rows),
        "ratings.csv": "user,item,rating\n"
        + "".join(f"{a},{b},{a * b % 5 + 1}\n" for a, b in pairs),
        "names.tsv": "".join(f"p{page}\tPage {page}\n" for page in range(24)),
        "dump.xml": f"<mediawiki>{articles}</mediawiki>",
        "hops.py": HOPS,
    }
    for name, text in texts.items():
        Path(name).write_text(text)


def values(text):
    """Each page's value, from tsv."""
    return dict(line.split("\t")[:2] for line in text.splitlines())


def written(folder):
    return values("".join(part.read_text() for part in sorted(Path(folder).glob("part-*"))))


def columns(folder):
    """The columns of a Parquet result, as numpy arrays."""
    return [column.to_numpy() for column in pq.read_table(folder).columns]


def assert_ranks(found, name="p{}".format, graph=WEB):
    wanted = nx.pagerank(graph, tol=1e-12, max_iter=1000)
    assert {page: float(rank) for page, rank in found.items()} == pytest.approx(
        {name(page): rank for page, rank in wanted.items()}, abs=1e-5
    )


def assert_same_text(found, wanted):
    """But for the last digits of fractions, which depend on the order of additions."""
    fraction = re.compile(r"\d+\.\d+(?:e-\d+)?")
    assert fraction.sub("0.5", found).splitlines() == fraction.sub("0.5", wanted).splitlines()
    numbers = [list(map(float, fraction.findall(text))) for text in (found, wanted)]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-9)
