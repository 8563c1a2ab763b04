"""The flags for weighted seeds, a `beta` for each page, and closeness without its scaling."""

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.graphs import tsv

WEB = nx.DiGraph([("a", "b"), ("a", "c"), ("b", "c"), ("c", "a"), ("d", "a"), ("c", "e")])
TSV = "--output-format=tsv"


@pytest.fixture
def web(file):
    return file("".join(f"{a} {b}\n" for a, b in WEB.edges), "web.txt")


@pytest.mark.parametrize(
    ("name", "text", "weights"),
    [
        ("seeds.txt", "a\nd\n", {"a": 1, "d": 1}),
        ("seeds.tsv", "a\t3\nd\t1\n", {"a": 3, "d": 1}),
        ("seeds.txt", "a 3\nd 0.5\n", {"a": 3, "d": 0.5}),
        ("seeds.csv", "a,3\nd,1\n", {"a": 3, "d": 1}),
        ("seeds.csv", "note,weight,id\r\nx,2,a\r\ny,,d\r\nz,1,a\r\n", {"a": 3, "d": 1}),
        ("seeds.csv", "id;weight\na;1,5\nd;1\n", {"a": 1.5, "d": 1}),
        ("seeds.parquet", None, {"a": 3, "d": 0}),
    ],
)
def test_seeds_from_a_table(mrgraph, file, web, name, text, weights):
    path = file(text or "", name)
    if text is None:
        pq.write_table(pa.table({"page": ["a", "d"], "rank": [3.0, 0.0]}), path)
    done = mrgraph("pagerank", web, "--personalize-from", path, "--tol=1e-9", TSV)
    assert ("1 of the rows have no weight" in done.err) == (",," in (text or ""))
    expected = nx.pagerank(WEB, personalization=weights, tol=1e-12, max_iter=999)
    assert tsv(done.out) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\t-1\n", "'-1', for 'a', is no weight"),
        ("a\tmuch\n", "'much', for 'a', is no weight"),
        ("a\t0\n", "every weight is 0"),
        ("A\t1\n", "has no page 'A'; did you mean 'a'"),
        ("id,x,y\na,1,2\n", "no column is called weight; there are: x, y"),
        ("", "found no page"),
    ],
)
def test_bad_seeds_are_named(mrgraph, file, web, text, message):
    assert message in mrgraph("pagerank", web, "--personalize-from", file(text), status=2).err


def test_beta_from_a_column_of_the_vertices_or_of_a_stored_graph(mrgraph, file, web, tmp_path):
    beta = dict(zip("abcde", [1, 2, 0.5, 4, 3], strict=True))
    table = file("id,own\n" + "".join(f"{page},{value}\n" for page, value in beta.items()))
    mrgraph("load", web, "--vertices", table, "-o", tmp_path / "stored")
    for inputs in ([web, "--vertices", table], [tmp_path / "stored"]):
        done = mrgraph("katz", *inputs, "--beta=own", "--tol=1e-10", TSV)
        assert tsv(done.out) == pytest.approx(nx.katz_centrality_numpy(WEB, beta=beta))
        assert "there are: own" in mrgraph("katz", *inputs, "--beta=onw", status=2).err


def test_closeness_without_the_share_of_pages_that_reach_one(mrgraph, web):
    found = tsv(mrgraph("closeness", web, "--no-wf-improved", TSV).out)
    assert found == pytest.approx(nx.closeness_centrality(WEB, wf_improved=False))
    assert found != pytest.approx(nx.closeness_centrality(WEB))
