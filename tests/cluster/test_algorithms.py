"""Every algorithm, on a graph of two blocks, gives the inline result."""

import pytest

from tests import declared
from tests.cluster.places import assert_same, on
from tests.graphs import SAMPLES

# Two triangles, a way back, a dead end and a lone page. Every hop is another step.
WEB = "a:b|2,c\nb:c|3,d\nc:a,d|4\nd:e\nf:\n"
CASES = [
    "pagerank --iterations=2 --top=3",
    "pagerank --iterations=1 --weighted --strategy=2d --partitions=4",
    "pagerank --iterations=1 --textbook --output-format=tsv",
    "components --textbook",
    "common-friends --list --textbook",
    "hits --iterations=1",
    "harmonic",
    "closeness",
    "betweenness",
    "eigenvector --iterations=1",
    "katz --iterations=1",
    "components",
    "scc",
    "kcore",
    "degrees",
    "stats",
    "bfs --source=a",
    "sssp --source=a --paths",
    "landmarks --landmark=d",
    "neighbors --hops=2",
    "triangles",
    "clustering",
    "common-friends --list",
    "communities",
    "communities --method=cdlp --iterations=1",
    "communities --method=leiden",
    "cycles --max-length=3",
    "bfs --source=a --target=d --all-paths",
    f"spread-labels --labels={declared.LABELS} --iterations=2",
    f"contract --by={declared.LABELS} --output-format=tsv",
    "embed --dimensions=4 --hop-weights=1",
    "partition",
    "convert",
    "run --set=hops=2",
]
CASES += declared.lines_beside(
    CASES, "a", without=["find", "svdpp", "trace"]
)  # see test_patterns.py


@pytest.fixture
def stored(mrgraph, file, tmp_path):
    mrgraph("load", file(WEB), "--partitions=2", "-o", tmp_path / "graph")
    return tmp_path / "graph"


@on("spark", "standalone", "yarn", "hadoop")
@pytest.mark.parametrize("case", CASES)
def test_it_equals_the_inline_result(request, mrgraph, stored, case, flags):
    if request.node.get_closest_marker("hadoop"):
        request.getfixturevalue("hosts" if "spark" in flags else "hadoop")
    name, *options = case.split()
    program = [SAMPLES.parent / "examples/nearby.py"] * (name == "run")
    command = (name, *program, stored, *options)
    assert_same(mrgraph(*command, *flags).out, mrgraph(*command).out)
