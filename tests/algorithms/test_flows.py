"""`cycles` against NetworkX, and it and `trace` against a search of every path in time order."""

import datetime as dt
import itertools
import re
import shutil
from collections import Counter
from decimal import Decimal

import networkx as nx
import pyarrow as pa
import pytest

from mrgraph import Graph, InputError, OptionError
from mrgraph.algorithms.flows.cycles import cycles
from mrgraph.algorithms.flows.trace import trace
from mrgraph.dataflow import sorting
from tests.algorithms import ways
from tests.graphs import Sample, listed, placement


def loaded(session, monkeypatch, sample, seed, **shape):
    """With an odd seed, no task holds the graph, nor all the paths of one length."""
    graph = sample.load(session, placement(seed), **shape)
    if seed % 2:
        ways.hold(monkeypatch, 10)
        monkeypatch.setattr(sorting, "PART_ROWS", 600)
    return graph


def rising(links, most, path=()):
    """Every path of at most so many links whose weights, as times, strictly rise."""
    for link in links if len(path) < most else ():
        if not path or (path[-1][1] == link[0] and path[-1][2] < link[2]):
            yield (*path, link)
            yield from rising(links, most, (*path, link))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("undirected", [False, True])
def test_cycles_equal_networkx(session, monkeypatch, seed, undirected):
    sample, shortest, longest = Sample.random(seed), 2 + seed % 3 // 2, 5 - undirected
    web, number = (nx.Graph if undirected else nx.DiGraph)(sample.networkx()), sample.pages.index

    def from_smallest(ring):
        ways_round = [ring, ring[::-1]][: 1 + undirected]
        turns = [(*it[n:], *it[:n]) for it in ways_round for n in range(len(ring))]
        return min(turns, key=lambda pages: list(map(number, pages)))

    expected = [(len(it), from_smallest(it)) for it in nx.simple_cycles(web, longest)]
    expected = Counter(row for row in expected if row[0] >= shortest)
    graph = loaded(session, monkeypatch, sample, seed, undirected=undirected)
    assert Counter(listed(session, cycles(session, graph, longest, shortest))) == expected
    some = listed(session, cycles(session, graph, longest, shortest, limit=5))
    assert len({*some}) == len(some) == 5 and {*some} <= expected.keys()


@pytest.mark.parametrize("seed", range(6))
def test_timed_rings_equal_a_search_of_all_paths(session, monkeypatch, seed):
    sample, within = Sample.random(seed, pages=14, links=70), (None, 2, 2.5)[seed % 3]
    links = sample.links + [(b, a, time) for a, b, time in sample.links] * (seed == 4)
    expected = Counter()
    for path in rising(links, 4):
        pages, targets, times = zip(*path, strict=True)
        is_ring = pages[0] == targets[-1] and len({*pages}) == len(pages) > 1
        is_twin = seed == 4 and len(pages) == 2 and pages != tuple(sorted(pages, key=str.encode))
        if is_ring and not is_twin and times[-1] - times[0] <= (within or 99):
            expected[len(pages), pages, times] += 1
    graph = loaded(session, monkeypatch, sample, seed, undirected=seed == 4)
    found = listed(session, cycles(session, graph, 4, time_column="weight", within=within))
    assert Counter(found) == expected and len(expected) > 5


@pytest.mark.parametrize("seed", range(6))
def test_trace_equals_a_search_of_all_paths(session, monkeypatch, seed):
    sample = Sample.random(seed, pages=25, links=80)
    graph, number = loaded(session, monkeypatch, sample, seed), sample.pages.index
    sources = [
        page for page, _ in Counter(a for a, _, _ in sample.links).most_common(1 + seed // 4)
    ]
    paths = [path for path in rising(sample.links, 9) if path[0][0] in sources]
    for after, within in itertools.product((None, 0.5), (None, 1.5)):
        arrivals = {}
        for first, (before, page, time) in ((path[0][2], path[-1]) for path in paths):
            if first > (after or -1) and time - (after or first) <= (within or 99):
                arrivals.setdefault(page, []).append((time, number(before)))
        firsts = {page: min(arrivals[page]) for page in arrivals.keys() - {*sources}}
        expected = [(page, time, sample.pages[n]) for page, (time, n) in firsts.items()]
        found = listed(session, trace(session, graph, sources, "weight", after, within))
        assert found == sorted(expected, key=lambda row: number(row[0])) and found


DAY, TOKYO = dt.timedelta(1), pa.timestamp("ns", "Asia/Tokyo")
START = dt.datetime(1969, 12, 29, tzinfo=dt.UTC)


@pytest.mark.parametrize(
    ("time", "kind", "span"),
    [
        (lambda n: 2**62 + n, pa.int64(), 3),
        (lambda n: (n - 3) / 4, pa.float32(), 0.75),
        (lambda n: 10**15 + Decimal(n) / 100, pa.decimal128(20, 2), "0.03"),
        (lambda n: START.date() + n * DAY, pa.date32(), 3),
        (lambda n: START + n * DAY, TOKYO, 3 * DAY),
        (lambda n: f"2026-01-01T{12 - n:02}:00:00-{2 * n:02}:00", pa.string(), "180m"),
    ],
)
@pytest.mark.filterwarnings("ignore:'at' is text")
def test_times_of_every_type(time, kind, span):
    links = [(1, 2, 1), (2, 3, 2), (3, 1, 4), (3, 1, 5), (3, 4, 2), (1, 5, 0), (2, 6, 3), (2, 7, 4)]
    sources, targets, steps = zip(*links, strict=True)
    times = pa.array(map(time, steps), kind)
    graph = Graph.from_tables(pa.table({"src": sources, "dst": targets, "at": times}))
    ring = {"length": 3, "pages": [1, 2, 3], "at": times[:3].to_pylist()}
    assert graph.cycles(3, time_column="at", within=span).to_list() == [ring]
    reached = graph.trace(1, "at", after=time(0), within=span).to_dict("time")
    assert reached == {2: time(1), 3: time(2), 6: time(3)}


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("1||3", "line 3: the time in the column 'at' is missing"),
        ("1|soon|3", "line 3: 'soon' in the column 'at' is no time"),
        ("2026-01-01|2026-02-30|2026-03-01", "line 3: '2026-02-30' in the column 'at' is no time"),
    ],
)
def test_a_bad_time_is_a_bad_line(mrgraph, file, times, message):
    rows = zip("aac", "cbd", times.split("|"), strict=True)
    path = file("from,to,at\n" + "".join(",".join(row) + "\n" for row in rows), "paid.csv")
    words = ["trace", path, "--source=a", "--time-column=at"]
    assert f"paid.csv, {message}" in mrgraph(*words, status=2).err
    assert mrgraph(*words, "--skip-bad-lines").out.split()[::3] == ["c", "d"]


def test_an_empty_cell_keeps_its_place_in_a_rings_list(mrgraph, file):
    path = file("from,to,amount,memo,t\na,b,900,rent,1\nb,c,,,2\nc,a,850,x,3\n", "paid.csv")
    done = mrgraph("cycles", path, "--max-length=3", "--time-column=t")
    assert done.out == "3\ta,b,c\t900,,850\trent,,x\t1,2,3\n"


def test_times_in_text_are_warned_of_only_if_they_are_rounded(mrgraph, file):
    def warnings(*times):
        path = file("from,to,t\n" + "".join(f"a,b,2026-03-01T{it}\n" for it in times))
        said = mrgraph("trace", path, "--source=a", "--time-column=t").err
        return re.findall("warning: (.*)", said)

    assert warnings("10:00+05:00", "06:00:00.000001000Z") == []
    assert warnings("06:00:00.000000001") == [
        "the times in 't' are text, and count only to a microsecond"
    ]


def test_mistakes_in_python_name_the_edge_or_the_option():
    edges = {"src": [1, 2], "dst": [2, 3], "at": [1, None], "day": [dt.date(2026, 1, 1)] * 2}
    graph = Graph.from_tables(edges | {"paid": [START] * 2, "n": [1, 2]})
    with pytest.raises(InputError, match="the edge from 2 to 3 has no 'at'"):
        graph.cycles(3, time_column="at")
    with pytest.raises(InputError, match="from 2 to 3 has 'n/a' in 'at', which is no time"):
        Graph.from_tables(edges | {"at": ["1", "n/a"]}).trace(1, "at")
    for arguments, message in [
        ({"time_column": "when"}, "'when' is no column of the edges; there are: at, day"),
        ({"time_column": "paid", "within": 5}, "needs a unit"),
        ({"time_column": "n", "within": "5d"}, "holds plain numbers"),
        ({"time_column": "n", "within": -1}, "must be a number of 0 or more"),
        ({"time_column": "n", "after": "2026-01-01"}, "must be a number"),
        ({"time_column": "day", "after": 5}, "must be an ISO 8601 date"),
    ]:
        with pytest.raises(OptionError, match=message):
            graph.trace(1, **arguments)


def test_nanoseconds_in_a_third_column_stay_exact(mrgraph, file):
    path = file(f"a b {2**60}\nb c {2**60 + 1}\n")
    report = path.with_suffix(".html")
    done = mrgraph("trace", path, "--source=a", "--time-column=3", "--report", report)
    assert "predecessor" in report.read_text(encoding="utf-8")
    assert done.out == f"b\t{2**60}\ta\nc\t{2**60 + 1}\tb\n"


def test_too_many_cycles_are_estimated_and_refused(mrgraph, file, monkeypatch):
    path = file("".join(f"{a} {b}\n" for a, b in itertools.permutations(range(60), 2)))
    usage = shutil.disk_usage(path)._replace(free=10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    said = mrgraph("cycles", path, "--max-length=6", "--min-length=6", status=2).err
    estimate = int(re.search(r"has about ([\d,]+) cycles", said)[1].replace(",", ""))
    assert estimate == pytest.approx(60 * 59 * 58 * 57 * 56 * 55 / 6, rel=0.2) and "--limit" in said
    assert len(mrgraph("cycles", path, "--max-length=9", "--limit=3").out.splitlines()) == 3


def test_rings_of_ratings_equal_a_join(mrgraph, datasets):
    import duckdb

    path = datasets / "soc-sign-bitcoinalpha.csv"
    e = duckdb.read_csv(path, names=["s", "t", "r", "day"])  # noqa: F841
    expected = duckdb.sql(
        """SELECT x.s, y.s, z.s FROM e x, e y, e z WHERE x.t = y.s AND y.t = z.s AND z.t = x.s
        AND x.day < y.day AND y.day < z.day AND z.day - x.day <= 30 * 86400"""
    ).fetchall()
    words = ["--max-length=3", "--min-length=3", "--time-column=4", "--within=30d"]
    done = mrgraph("cycles", path, *words, "--column-type=column4=timestamp:%s")
    found = [tuple(map(int, row.split("\t")[1].split(","))) for row in done.out.splitlines()]
    assert sorted(found) == sorted(expected) and found
