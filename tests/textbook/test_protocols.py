"""The textbook protocols, against the tuned jobs' own reader and writers."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mrgraph import Graph, InputError
from mrgraph.arrays import arrow
from mrgraph.formats import writing
from mrgraph.textbook import Link, PageLine, PageLineProtocol
from mrgraph.textbook.rows import PairRowProtocol

PIECES = [*'ab1E \t\n\r\0\x1a\\,;:|#%"{/：，\ufeffé\u2028', "//", "%C3", "|2", "\\t", " 0.5", "inf"]
IDS = st.lists(st.sampled_from(PIECES), max_size=4).map("".join)
LINKS = st.lists(st.builds(Link, IDS, st.sampled_from([None, 0.5, 2.0])), max_size=3)
LINES = PageLineProtocol()


@settings(max_examples=300)
@given(IDS, st.none() | IDS, LINKS)
def test_a_page_line_is_written_as_the_commands_do_and_reads_back(page, value, links):
    line = LINES.write(page, PageLine(value, links))
    assert LINES.read(line) == LINES.read(line + b"\t") == (page, (value, links))
    targets = arrow.texts([link.target for link in links])
    weights = pa.array([link.weight for link in links], pa.float64())
    text = writing.link_lists(targets, weights, np.array([0, len(links)]))
    tuned = writing.page_lines(arrow.texts([page]), pa.array([value], pa.large_string()), text)
    assert line + b"\n" == bytes(tuned)


@settings(max_examples=300)
@given(IDS, IDS, st.none() | st.lists(IDS, max_size=3))
def test_a_row_is_written_as_the_commands_do_and_reads_back(a, b, friends):
    value, protocol = (2, friends) if friends is not None else 2, PairRowProtocol()
    line = protocol.write((a, b), value)
    assert protocol.read(line) == ((a, b), value)
    table = {"a": arrow.texts([a]), "b": arrow.texts([b]), "count": pa.array([2])}
    if friends is not None:
        table["friends"] = pa.array([friends], pa.large_list(pa.large_string()))
    assert line + b"\n" == bytes(writing.encode(arrow.table(table), "tsv"))


TYPED = [*"ab \t::,,|\\#%：，", "1", " 0.5", "|2", "http://h", ":80", "/", "\\s", "\\e", "\\x01"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(TYPED), max_size=9).map("".join))
@pytest.mark.exhaustive
def test_any_line_is_read_as_the_commands_do(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "one-line.txt"
    path.write_text(f"first:\n{text}\n", encoding="utf-8")
    try:
        page, line = LINES.read(text.encode())
    except ValueError as error:
        assume("a row of URLs" not in str(error))  # which the commands tell from page lines too
        with pytest.raises(InputError, match="line 2"):
            Graph.read(path, format="lines")
        return
    with Graph.read(path, format="lines") as graph:
        pages = {row["id"] for row in graph.vertices.to_arrow().to_pylist()}
        edges = graph.edges.to_arrow().to_pylist()
    links = line.links if line else []
    assert pages == {"first", page, *(link.target for link in links)} - {None}
    found = [(edge["src"], edge["dst"], edge.get("weight")) for edge in edges]
    assert sorted(found, key=repr) == sorted(((page, *link) for link in links), key=repr)


@pytest.mark.parametrize(
    ("pair", "line"),
    [
        ((7, (0.5, [8, ("x", 2.0)])), b"7\t0.5:8,x|2"),
        (("a", [["b:c", 1], []]), b'a\t["b\\:c", 1]:'),
        ((None, "a:b"), b"a:b"),
    ],
)
def test_what_a_users_job_may_yield(pair, line):
    assert LINES.write(*pair) == line


@pytest.mark.parametrize("pair", [("pages", 3), ("a", ("b", "cd")), (None, (1, []))])
def test_another_record_is_refused(pair):
    with pytest.raises(TypeError, match="OUTPUT_PROTOCOL"):
        LINES.write(*pair)
