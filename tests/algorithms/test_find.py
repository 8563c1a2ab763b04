import json
import shutil
from collections import Counter
from pathlib import Path

import duckdb
import pytest

from mrgraph.algorithms import find as finding
from mrgraph.algorithms.find import find, matching
from mrgraph.errors import UsageError
from tests.graphs import Sample, placement

GRAPHFRAMES = json.loads(Path(__file__).with_name("graphframes.json").read_text())
RING = "(a)-[]->(b); (b)-[]->(c); (c)-[]->(a)"
SQUARE = "(a)-[]->(b)-[]->(c)-[]->(d)-[]->(a)"
STRANGER = "(a)-[]->(b); (b)-[]->(c); !(a)-[]->(c)"


def rows(sample, result):
    """Each row as the ids in it, and how often it comes."""
    pieces = (piece for part in result.parts for piece in result.read(part))
    numbers = (row for piece in pieces for row in zip(*map(piece.get, result.names), strict=True))
    return Counter(" ".join(sample.pages[page] for page in row) for row in numbers)


def count(session, graph, pattern, **options):
    return next(find(session, graph, pattern, count=True, **options).read(0))["count"].item()


def test_rows_equal_those_of_graphframes(session):
    sample = Sample.of(GRAPHFRAMES["graph"])
    graph = sample.load(session, ("2d", 2))
    for pattern, expected in GRAPHFRAMES["rows"].items():
        found = rows(sample, find(session, graph, pattern))
        assert found == Counter(filter(None, expected.split(","))), pattern


# Each with its joins: `e` has the links, `u` has them both ways, and `v` has the pages.
JOINS = {
    RING: "SELECT x.s, y.s, z.s FROM e x, e y, e z WHERE x.t = y.s AND y.t = z.s AND z.t = x.s",
    SQUARE: """SELECT w.s, x.s, y.s, z.s FROM e w, e x, e y, e z
        WHERE w.t = x.s AND x.t = y.s AND y.t = z.s AND z.t = w.s""",
    STRANGER: """SELECT DISTINCT x.s, x.t, y.t FROM e x JOIN e y ON x.t = y.s
        ANTI JOIN e z ON z.s = x.s AND z.t = y.t""",
    "(a)-[]-(b); (b)-[]-(c); !(c)-[]-(a)": """SELECT DISTINCT x.s, x.t, y.t
        FROM u x JOIN u y ON x.t = y.s ANTI JOIN u z ON z.s = x.s AND z.t = y.t""",
    "(a)<-[]-(b)-[]->(c)-[]->(); (c)-[]->(c)": """SELECT x.t, x.s, y.t FROM e x, e y, e z, e l
        WHERE x.s = y.s AND y.t = z.s AND l.s = y.t AND l.t = l.s""",
    "(a)-[]->(b); (a)-[]->(c); (b)-[]-(c); (d)-[]->(a); (d)-[]->(b); (d)-[]->(c)": """
        SELECT p.s, p.t, q.t, x.s FROM e p, e q, u r, e x, e y, e z WHERE p.s = q.s AND r.s = p.t
        AND r.t = q.t AND x.t = p.s AND y.s = x.s AND y.t = p.t AND z.s = x.s AND z.t = q.t""",
    "(a)-[*1..2]->(b); (b)-[]->(a)": """SELECT w.s, w.t FROM e z,
        (FROM e UNION ALL SELECT x.s, y.t FROM e x, e y WHERE x.t = y.s) w
        WHERE z.s = w.t AND z.t = w.s""",
    "!()-[]->(a); (b)-[]->(b); (c)": """SELECT a.p, l.s, c.p FROM v a, e l, v c
        WHERE l.s = l.t AND a.p NOT IN (SELECT t FROM e)""",
}


@pytest.mark.parametrize(("seed", "pattern"), list(enumerate(JOINS)))
def test_rows_and_counts_equal_joins(session, monkeypatch, seed, pattern):
    sample = Sample.random(seed, pages=20, links=60)
    graph = sample.load(session, placement(seed))
    database = duckdb.connect(config={"threads": 1})
    for table, values in (("e(s, t)", [link[:2] for link in sample.links]), ("v(p)", sample.pages)):
        listed = ", ".join(repr(v) if isinstance(v, tuple) else f"({v!r})" for v in values)
        database.sql(f"CREATE VIEW {table} AS VALUES {listed}")
    database.sql("CREATE VIEW u AS FROM e UNION ALL SELECT t, s FROM e")
    joined = database.sql(JOINS[pattern]).fetchall()
    apart = [row for row in joined if len(set(row)) == len(row)]
    assert 0 < len(apart) < len(joined)

    assert rows(sample, find(session, graph, pattern)) == Counter(map(" ".join, joined))
    assert count(session, graph, pattern, distinct=True) == len(apart)
    # Many cells and batches, as in a graph that outgrows memory.
    monkeypatch.setattr(
        finding, "_ROW_BYTES", session.budget.with_kernels().call // (4 * len(pattern))
    )
    monkeypatch.setattr(matching, "_MOST_BATCH", 9)
    assert rows(sample, find(session, graph, pattern, True)) == Counter(map(" ".join, apart))
    assert count(session, graph, pattern) == len(joined)


def test_a_cell_keeps_to_memory_even_at_a_hub(session, monkeypatch):
    star = Sample.of(" ".join(f"0>{n} {n}>0" for n in range(1, 300)))
    sizes, cell = [], matching.Cell

    def watched(form, tiles):
        sizes.append(sum(len(tile.source) for tile in tiles))
        return cell(form, tiles)

    monkeypatch.setattr(matching, "Cell", watched)
    monkeypatch.setattr(finding, "_ROW_BYTES", session.budget.with_kernels().call // 200)
    assert count(session, star.load(session), "(a)-[]->(b)-[]->(c)") == 299 * 299 + 299
    assert max(sizes) < 250


@pytest.fixture
def hub(mrgraph, file, tmp_path):
    """10¹⁰ paths of two links through one page, and one ring of three beside them."""
    spokes = "".join(f"{n} 0\n0 {n}\n" for n in range(10, 100_010))
    mrgraph("load", file(spokes + "1 2\n2 3\n3 1\n"), "-o", tmp_path / "hub")
    return tmp_path / "hub"


def test_a_hub_blows_nothing_up(mrgraph, hub, monkeypatch):
    def found(pattern, *words, status=0):
        return mrgraph("find", hub, "--pattern", pattern, *words, status=status)

    assert sorted(found(RING).out.splitlines()) == ["1\t2\t3", "2\t3\t1", "3\t1\t2"]
    assert found(SQUARE, "--distinct", "--count").out == "0\n"
    assert found("(a)-[*2]->(b)", "--count").out == f"{10**10 + 10**5 + 3}\n"
    assert len(set(found(STRANGER, "--limit=7", "--partitions=2").out.splitlines())) == 7
    assert found(STRANGER, "--limit=7", "--count").out == "7\n"

    usage = shutil.disk_usage(hub)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**11))
    monkeypatch.delattr(matching.Matcher, "matches")  # a missed refusal must fill no disk
    refusal = found(STRANGER, status=2).err
    assert "about 10,000,000,000 matches" in refusal and "100.0 GB are free" in refusal
    assert "--count" in refusal and "--limit" in refusal


@pytest.mark.parametrize("text", ["", "a:\nb:\n", "a:b\n"])
def test_no_matches(mrgraph, file, text):
    done = mrgraph("find", file(text), "--pattern", RING, "--output-format=csv")
    assert done.out == "a,b,c\n"
    assert "matches: 0" in done.err


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("^", "expected a vertex"),
        ("(a^-[]->(b)", 'expected ")"'),
        ("(a)-^>(b)", 'expected "["'),
        ("(a)-[e^->(b)", 'expected "]"'),
        ("(a)-[]^>(b)", 'expected "->"'),
        ("(a)-[]->(b)^, (b)-[]->(c)", 'expected ";"'),
        ("(a)-[e]->(b); (b)-[^e]->(c)", "'e' already names an edge"),
        ("(a)-[^a]->(b)", "'a' already names a vertex"),
        ("(a)-[e*2]->(^e2)", "'e2' already names an edge"),
        ("(a)-[^*3..2]->(b)", "hops go from 1"),
        ("(a)-[*^]->(b)", "the number of hops"),
        ("!(a)^-[e]->(b)", "an absent edge has no name"),
        ("!(a)-[]->(b)^-[]->(c)", "covers one edge"),
        ("(a); !()^-[]->()", "needs a named vertex"),
        ("(a); ^()", "needs a name"),
        ("^()-[]->()", "nothing has a name"),
        ("(a)-[*1..9]-(b)^-[*1..9]-(c)", "more than 256"),
    ],
)
def test_a_mistake_is_pointed_at(pattern, cause):
    text = pattern.replace("^", "")
    with pytest.raises(UsageError) as caught:
        finding.parse(text)
    message, shown, pointer = str(caught.value).split("\n")
    assert cause in message
    assert (shown, pointer) == (f"  {text}", " " * (2 + pattern.index("^")) + "^")


def test_a_mistake_stops_the_command_before_it_reads(mrgraph):
    assert "\n  (a\n    ^" in mrgraph("find", "no-such-file", "--pattern=(a", status=2).err
    assert "--count" in mrgraph("find", "no-such-file", "--pattern=()-[e]->()", status=2).err
