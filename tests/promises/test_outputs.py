"""Each command writes the columns and the values that it wrote in the second release."""

import json
import shlex
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

from tests.promises import samples

#: Command lines whose every value is defined. Most options are left out, to pin their defaults.
DEFINED = """
    pagerank links.csv
    pagerank links.csv --vertices names.tsv --top 3
    pagerank links.csv --weighted --personalize p1 --dangling drop
    pagerank links.csv --graphx --iterations 3
    pagerank links.csv --each p1 --each p2
    pagerank links.csv --textbook --iterations 2
    hits links.csv
    harmonic links.csv
    closeness links.csv
    betweenness links.csv
    betweenness links.csv --weighted --normalize --endpoints --samples 5
    eigenvector links.csv --undirected
    katz links.csv
    components links.csv
    scc links.csv
    kcore links.csv
    degrees links.csv
    degrees links.csv --direction in --normalize
    stats links.csv
    stats links.csv --list
    bfs links.csv --source p1
    bfs links.csv --source p1 --paths
    sssp links.csv --source p1
    sssp links.csv --source p1 --paths
    sssp links.csv --source p1 --target p5
    landmarks links.csv --landmark p1 --landmark p2
    neighbors links.csv --hops 2
    triangles links.csv
    clustering links.csv
    common-friends links.csv
    common-friends links.csv --list
    common-friends links.csv --recommend 2 --score jaccard
    communities links.csv --method cdlp --iterations 3
    find links.csv --pattern '(a)-[]->(b); (b)-[]->(c); (a)-[]->(c)'
    find links.csv --pattern '(a)-[]->(b); (b)-[]->(c)' --count
    run hops.py links.csv --set source=p1
    convert links.csv --reverse
    wiki dump.xml
    generate rmat --scale 4
    generate lognormal --pages 20
    generate grid --rows 2 --columns 3
    generate star --pages 4
"""
#: These search for a good answer, or measure this release's own placement. Only columns are kept.
HEURISTIC = """
    communities links.csv
    communities links.csv --method leiden
    communities links.csv --method louvain
    svdpp ratings.csv --bipartite
    svdpp ratings.csv --bipartite --recommend 1
    partition links.csv
"""
pytestmark = pytest.mark.promises


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


@pytest.fixture
def both(second, mrgraph):
    """Runs a command line to Parquet. Returns the release's table and today's."""

    def run(line):
        words = (*shlex.split(line), "--output-format", "parquet")
        second.mrgraph(*words, "-o", "old")
        # That takes the options which the release recorded, given or not, to be today's.
        assert "complete already" in mrgraph(*words, "-o", "old", "--resume").err
        mrgraph(*words, "-o", "new")
        old, new = pq.read_table("old"), pq.read_table("new")
        assert len(old) and new.schema == old.schema
        was, now = (json.loads(Path(it, "_mrgraph.json").read_text()) for it in ("old", "new"))
        assert was.keys() <= now.keys()
        return old, new

    samples.write_inputs()
    return run


@pytest.mark.parametrize("line", lines(DEFINED))
def test_a_command_gives_the_same_columns_and_values(both, second, mrgraph, line):
    old, new = both(line)
    printed = second.mrgraph(*shlex.split(line)), mrgraph(*shlex.split(line)).out
    if line.startswith("find"):  # which promises no order
        old, new = (
            it.sort_by([(name, "ascending") for name in it.schema.names]) for it in (old, new)
        )
        printed = ["\n".join(sorted(text.splitlines())) for text in printed]
    samples.assert_same_text(str(new.to_pydict()), str(old.to_pydict()))
    samples.assert_same_text(printed[1], printed[0])


@pytest.mark.parametrize("line", lines(HEURISTIC))
def test_a_heuristic_gives_the_same_columns_and_as_many_rows(both, line):
    old, new = both(line)
    assert len(new) == len(old)


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl"])
@pytest.mark.parametrize(
    "line", ["sssp links.csv --source p1 --vertices names.tsv", "convert links.csv"]
)
def test_a_text_format_is_spelled_as_it_was(second, mrgraph, line, format):
    samples.write_inputs()
    words = (*line.split(), "--output-format", format)
    assert mrgraph(*words).out == second.mrgraph(*words) != ""


@pytest.mark.parametrize(("format", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_a_document_holds_the_same_graph(second, mrgraph, format, read):
    samples.write_inputs()
    words = ("convert", "links.csv", "--vertices", "names.tsv", "--output-format", format)
    Path("old").write_text(second.mrgraph(*words))
    Path("new").write_text(mrgraph(*words).out)
    old, new = read("old"), read("new")
    assert old.edges and (type(new), new.nodes, new.adj) == (type(old), old.nodes, old.adj)


def test_every_command_that_writes_rows_is_tried(second):
    listing = "from mrgraph.cli.commands import COMMANDS; print(*COMMANDS)"
    tried = {line.split()[0] for line in lines(DEFINED) + lines(HEURISTIC)}
    assert set(second.python(listing).split()) - tried == {"load", "inspect"}
