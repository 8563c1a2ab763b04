"""`pagerank --start-column`, and the warning for ranks that are not used."""

import datetime
import re

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.graphs import tsv

LINKS = [("a", "b"), ("b", "c"), ("c", "a"), ("a", "c"), ("d", "a")]
ONCE = ("--iterations=1", "--output-format=tsv", "-q")
#: b has an empty value and d no row, so they start at 1/4.
START = {"a": 3, "b": 0.25, "c": 0.5, "d": 0.25}
TABLES = {
    "ranks.csv": "id,name,old\na,Ann,3\nb,Bo,\nc,Cy,0.5\n",
    "ranks.jsonl": '{"id": "a", "old": 3}\n{"id": "b", "old": null}\n{"id": "c", "old": 0.5}\n',
    "ranks.parquet": pa.table({"id": [*"abc"], "old": [3, None, 0.5]}),
    "text.parquet": pa.table({"id": [*"abc"], "old": ["3", None, "0.5"]}),
    "ranks.gml": 'graph [ node [ id "a" old 3 ] node [ id "b" ] node [ id "c" old 0.5 ] ]',
}


def after_one_iteration(start):
    pages = sorted(start)
    vector = [start[page] / sum(start.values()) for page in pages]
    ranks = vector @ nx.google_matrix(nx.DiGraph(LINKS), nodelist=pages)
    return pytest.approx(dict(zip(pages, ranks, strict=True)))


def ranks(text):
    return tsv(re.sub(r"(?m)^([^\t\n]*\t[^\t\n]*)\t.*", r"\1", text))


@pytest.fixture
def web(file):
    return file("".join(f"{a} {b}\n" for a, b in LINKS))


@pytest.fixture
def table(file, tmp_path):
    def write(name, content):
        if isinstance(content, str):
            return file(content, name)
        pq.write_table(content, tmp_path / name)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", TABLES)
def test_a_column_of_any_table(mrgraph, web, table, name):
    words = ["--vertices", table(name, TABLES[name]), "--start-column=old", "--partitions=2"]
    done = mrgraph("pagerank", web, *words, *ONCE)
    assert ranks(done.out) == after_one_iteration(START) and not done.err


@pytest.mark.parametrize("more", [[], ["--textbook"]])
def test_an_attribute_of_a_stored_graph_replaces_its_values(mrgraph, file, tmp_path, more):
    lines, stored = file("a\t1:b,c\nb\t9:c\nc\t1:a\nd\t7:a\n"), tmp_path / "stored"
    words = [lines, "--vertices", file(TABLES["ranks.csv"])]
    mrgraph("load", *words, "-o", stored)
    for graph in ([stored], words):
        done = mrgraph("pagerank", *graph, "--start-column=old", *more, *ONCE)
        assert ranks(done.out) == after_one_iteration(START) and "\tAnn\n" in done.out


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl", "parquet"])
def test_a_result_in_any_format_gives_the_next_iteration(mrgraph, web, file, tmp_path, format):
    first, names = tmp_path / "first", ["--vertices", file("a\tAnn\nb\tBo\nc\tCy\nd\tDee\n")]
    mrgraph("pagerank", web, *names, "--iterations=1", "--output-format", format, "-o", first)
    expected = mrgraph("pagerank", web, "--iterations=2", "--output-format=tsv").out
    words = ["pagerank", web, "--vertices", first, *ONCE]
    advice = re.findall(r"warning: .*; (--start-column) (\S+) starts", mrgraph(*words).err)
    assert len(advice) == (format != "lines")
    for flags in (["--start-column", "rank"], *advice):
        done = mrgraph(*words, *flags)
        assert ranks(done.out) == pytest.approx(tsv(expected)) and not done.err
        assert done.out.endswith("\tDee\n") == (format != "lines")
    assert not mrgraph(*words, "--fresh").err


def test_piped_page_lines_get_a_warning(mrgraph, web, file):
    old = file(mrgraph("pagerank", web, "--iterations=1").out)
    assert "--start-column rank" in mrgraph("pagerank", web, "--vertices", old, *ONCE).err


@pytest.mark.parametrize(
    "text", ["a\t1984\nb\t2001\n", "a\t0.5\nb\tBo\n", "id,rank\na,major\n", "id,rank\na,1\nb,2\n"]
)
def test_other_vertex_tables_get_no_warning(mrgraph, web, file, text):
    assert not mrgraph("pagerank", web, "--vertices", file(text), *ONCE).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,old\na,1\nb,-0.5\n", "the value '-0.5' .*is no.* rank"),
        ("id,old\na,1\nb,red\nc,2\n", "the value 'red' .*is no.* rank"),
        ("id,old\na,inf\n", "the value 'inf' .*is no.* rank"),
        ("id,old\na,0\nb,0\nc,0\nd,0\n", "every starting rank is 0"),
        ("id,older\na,1\n", "bad: --start-column 'old' is no column.*older"),
        (pa.table({"id": ["a"], "old": [datetime.date(2020, 1, 1)]}), "bad.*rank"),
    ],
)
def test_bad_starting_ranks_and_the_way_round(mrgraph, web, table, content, message):
    words = ["pagerank", web, "--vertices", table("bad", content), "--start-column=old", *ONCE]
    assert re.search(message, mrgraph(*words, status=2).err)
    assert ranks(mrgraph(*words, "--fresh").out) == after_one_iteration(dict.fromkeys("abcd", 1))


def test_an_error_in_a_stored_graph_names_the_page(mrgraph, web, file, tmp_path):
    mrgraph("load", web, "--vertices", file("id,old\na,1\nc,-1\nd,-2\n"), "-o", tmp_path / "g")
    assert (
        "of 'c' is no rank"
        in mrgraph("pagerank", tmp_path / "g", "--start-column=old", status=2).err
    )


@pytest.mark.parametrize("bad", ["-1", "NaN", "Infinity"])
@pytest.mark.parametrize("format", ["tsv", "csv", "jsonl", "parquet"])
def test_a_bad_rank_is_a_bad_line(mrgraph, web, table, format, bad):
    content = {
        "tsv": f"a\t3\nc\t0.5\nb\t{bad}\n",
        "csv": f"id,rank\na,3\nb,{bad}\nc,0.5\n",
        "jsonl": f'{{"id":"a","rank":3}}\n{{"id":"c","rank":0.5}}\n{{"id":"b","rank":{bad}}}\n',
        "parquet": pa.table({"id": [*"acb"], "rank": [3, 0.5, float(bad)]}),
    }
    path = table("old", content[format])
    words = ["pagerank", web, "--vertices", path, "--start-column=rank", *ONCE]
    assert re.search("old, line 3: the value .* is not a rank", mrgraph(*words, status=2).err)
    assert ranks(mrgraph(*words, "--skip-bad-lines").out) == after_one_iteration(START)


def test_page_lines_as_vertices_bring_their_pages_and_ranks_but_no_links(mrgraph, file, tmp_path):
    mrgraph("pagerank", file("a b\nb c\nc a\n"), "-o", tmp_path / "monday")
    done = mrgraph("pagerank", file("a b\n"), "--vertices", tmp_path / "monday")
    assert "3 pages, 1 links" in done.err
