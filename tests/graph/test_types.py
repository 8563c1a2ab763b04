"""Every type through every operator, under several placements, beside plain Python or DuckDB."""

import datetime as dt
import random
import warnings
from collections import defaultdict
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mrgraph import Graph, RunOptions, UsageError, VertexProgram
from tests.arrays.samples import KINDS, WITH_SUMS, column, order_of, stored_type

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TYPES = {name: stored_type(name) for name in KINDS}
PLACEMENTS = [("1d", 1), ("1d", 5), ("2d", 4), ("random", 3), ("canonical", 7)]
SEEDS = [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in [0, *range(3, 30)])]


class Sample:
    """Some vertices have no row, some no edge, and some edges repeat."""

    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        self.ids = [f"{n:03d}" if seed % 2 else n for n in range(14)]
        ends = {end: [rng.choice(self.ids[:6] + self.ids[:11]) for _ in range(30)] for end in "sd"}
        vertices = {"id": self.ids[1:]} | {name: column(name, rng, 13) for name in KINDS}
        edges = {"src": [*ends["s"][1:], self.ids[0]], "dst": ends["d"]}
        self.table = pa.table(edges | {name: column(name, rng, 30) for name in KINDS})
        self.edges = self.table.to_pylist()
        self.vertices = [
            {"id": self.ids[0]} | dict.fromkeys(KINDS),
            *pa.table(vertices).to_pylist(),
        ]
        self.by_id = {row["id"]: row for row in self.vertices}
        strategy, partitions = PLACEMENTS[seed % len(PLACEMENTS)]
        options = {"strategy": strategy, "partitions": partitions}
        runner = RunOptions(carry=seed % 3 == 2)
        self.graph = Graph.from_tables(self.table, pa.table(vertices), runner=runner, **options)


@pytest.fixture(scope="module", params=SEEDS)
def sample(request):
    made = Sample(request.param)
    with made.graph:
        yield made


@pytest.fixture
def tasks(sample, request):
    """Half of the samples are sorted and joined in many small ranges, and the others in one."""
    if sample.seed % 4 > 1:
        request.getfixturevalue("tiny_tasks")


def merged(word, name, values):
    present = [value for value in values if value is not None]
    if word == "list":
        return values
    if not present:
        return None
    if word in ("min", "max"):
        return {"min": min, "max": max}[word](present, key=order_of(name))
    total = sum(present[1:], present[0] + 0 * present[0])
    if word == "sum":
        return total
    mean = total / len(present)
    return pytest.approx(mean, abs=type(mean)(microseconds=1) if name == "wait" else None)


def grouped(word, names, rows, key):
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return {
        group: {name: merged(word, name, [row[name] for row in members]) for name in names}
        for group, members in groups.items()
    }


def keyed(table, *keys):
    rows = table.to_list()
    return {tuple(map(row.pop, keys)) if keys[1:] else row.pop(keys[0]): row for row in rows}


def types(table):
    return {field.name: field.type for field in table.to_arrow().schema if field.name in KINDS}


def names_for(word):
    return WITH_SUMS if word in ("sum", "mean") else tuple(KINDS)


def test_maps_and_filters(sample):
    graph = sample.graph.map_triplets(
        lambda t: {n: np.where(np.isnan(t[n]), t.dst[n], t[n]) for n in KINDS}
    ).subgraph(lambda v: ~v.flag | np.isnan(v.flag))
    kept = [row for row in sample.vertices if not row["flag"]]
    expected = [
        {name: sample.by_id[e["dst"]][name] if e[name] is None else e[name] for name in e}
        for e in sample.edges
        if not (sample.by_id[e["src"]]["flag"] or sample.by_id[e["dst"]]["flag"])
    ]
    assert graph.vertices.to_list() == kept
    by_ends = lambda row: (row["src"], row["dst"])  # noqa: E731
    assert sorted(graph.edges.to_list(), key=by_ends) == sorted(expected, key=by_ends)
    assert graph.vertex_attributes == graph.edge_attributes == TYPES


@pytest.mark.parametrize("word", ["sum", "min", "max", "mean", "list"])
def test_merges_of_rows(sample, word):
    names, graph = names_for(word), sample.graph
    pairs = graph.select([], names).group_edges(word).edges
    expected = grouped(word, names, sample.edges, lambda row: (row["src"], row["dst"]))
    assert keyed(pairs, "src", "dst") == expected
    joined = graph.select([]).join_vertices(
        sample.table.select(["dst", *names]), on="dst", merge=word
    )
    expected = grouped(word, names, sample.edges, lambda row: row["dst"])
    assert (
        keyed(joined.vertices, "id") == dict.fromkeys(sample.ids, dict.fromkeys(names)) | expected
    )
    if word in ("min", "max"):
        assert joined.vertex_attributes == TYPES


@pytest.mark.parametrize("word", ["sum", "min", "mean"])
def test_messages_of_many_fields(sample, word):
    names = names_for(word)
    found = sample.graph.aggregate_messages(lambda t: {n: t[n] for n in names}, merge=word)
    assert keyed(found, "id") == grouped(word, names, sample.edges, lambda row: row["dst"])
    assert word != "min" or types(found) == TYPES


def test_messages_of_one_column_from_the_sender(sample):
    rng = random.Random(repr(sample.edges))
    for name in rng.sample(list(KINDS), 4):
        word = rng.choice(["max", "list", *["sum"] * (name in WITH_SUMS)])
        found = sample.graph.aggregate_messages(lambda t, n=name: t.src[n], merge=word, into=name)
        sent = [{"dst": e["dst"], name: sample.by_id[e["src"]][name]} for e in sample.edges]
        sent = [row for row in sent if row[name] is not None]
        sent.sort(key=lambda row, name=name: order_of(name)(row[name]))
        assert keyed(found, "id") == grouped(word, [name], sent, lambda row: row["dst"]), name


def in_duckdb(sql, **tables):
    """The rows of a query on these tables, in each of which `n` numbers the rows."""
    with duckdb.connect(config={"threads": 1}) as connection:
        for name, table in tables.items():
            connection.register(name, table.append_column("n", pa.array(range(len(table)))))
        return connection.sql(sql).fetchall()


def edges_in_order(sample):
    ends = [("src", "ascending"), ("dst", "ascending")]
    plain = sample.table.set_column(10, "word", sample.table["word"].cast(pa.string()))
    return plain.sort_by(ends)


def joined_by_duckdb(left, right, keys, how):
    """The rows in the order of the manual: by key, with missing keys last, and then as given."""
    equal = " AND ".join(f"l.{key} = r.{key}" for key in keys)
    if how in ("semi", "anti"):
        numbers, values, order = "l.n, NULL", [f"l.{key}" for key in keys], "l.n"
        side = "1"
    else:
        numbers, values, order = "l.n, r.n", [f"coalesce(l.{k}, r.{k})" for k in keys], "l.n, r.n"
        side = "if(l.n IS NULL, 2, 1)"
    missing = f"if({' OR '.join(f'{value} IS NULL' for value in values)}, {side}, 0)"
    pairs = in_duckdb(
        f"SELECT {numbers} FROM l {how} JOIN r ON {equal} "
        f"ORDER BY {missing}, {', '.join(values)}, {order}",
        l=left,
        r=right,
    )
    lefts, rights, rows = left.to_pylist(), right.to_pylist(), []
    for a, b in pairs:
        row = dict.fromkeys(left.column_names) if a is None else dict(lefts[a])
        for name in () if how in ("semi", "anti") else right.column_names:
            value = None if b is None else rights[b][name]
            if name not in keys:
                row[f"{name}_right"] = value
            elif a is None:
                row[name] = value
        rows.append(row)
    return rows


@pytest.mark.parametrize("how", ["inner", "left", "right", "full", "semi", "anti"])
def test_joins(sample, how, tasks):
    """Between them, the kinds of join have every type as a key. A flag fills several ranges."""
    rng, edges = random.Random(repr([sample.edges, how])), edges_in_order(sample)
    own = {"inner": "big day", "left": "small wait", "right": "money", "full": "size moment"}
    names = (own | {"semi": "ratio", "anti": "word"})[how].split()
    sides = [(pc.field("small") > -200) | pc.field("flag"), pc.field("ratio").is_valid()]
    for keys in (names, rng.choice([["flag"], ["size"], ["flag", "src"], ["word", "flag"]])):
        left, right = (sample.graph.edges.filter(side) for side in sides)
        found = left.join(right, keys, how)
        expected = joined_by_duckdb(*map(edges.filter, sides), keys, how)
        assert (len(found), found.to_list()) == (len(expected), expected), keys
        assert types(found) == TYPES


def test_the_top_of_each_group(sample, tasks):
    rng, edges = random.Random(repr(sample.edges)), edges_in_order(sample)
    for name in rng.sample([name for name in KINDS if name != "size"], 3):
        key, n, ascending = (
            rng.choice(["flag", "src", "word"]),
            rng.randint(1, 4),
            rng.random() < 0.5,
        )
        order = f"{name} {'ASC' if ascending else 'DESC'} NULLS LAST, n"
        place = f"row_number() OVER (PARTITION BY {key} ORDER BY {order})"
        best = in_duckdb(f"SELECT n FROM e QUALIFY {place} <= {n} ORDER BY {key}, {order}", e=edges)
        found = sample.graph.edges.group_by(key).top(n, name, ascending=ascending)
        assert found.to_list() == edges.take([row for (row,) in best]).to_pylist(), (key, name)
        assert types(found) == TYPES


def test_new_and_renamed_columns(sample):
    edges, sql = edges_in_order(sample), "coalesce(small, 7) * 2 + length(word)"
    found = (
        sample.graph.triplets.rename({name: f"old_{name}" for name in KINDS})
        .with_columns({name: lambda t, name=name: t[f"old_{name}"] for name in KINDS})
        .with_columns(sql=sql, arrow=pc.field("big") - pc.field("small"), size="size", one=1)
        .filter("sql > -400")
    )
    expected = in_duckdb(f"SELECT n, {sql} AS sql, big - small, 1 FROM e WHERE sql > -400", e=edges)
    made = found.select("sql", "arrow", "one").head(99).to_list()
    assert [tuple(row.values()) for row in made] == [row[1:] for row in expected]
    kept = edges.take([row[0] for row in expected]).select(list(KINDS))
    assert found.select(*KINDS).head(99).to_list() == kept.to_pylist()
    assert types(found) == types(found.filter("one = 2")) == TYPES


@pytest.mark.parametrize("undirected", [False, True])
def test_without_edges(sample, undirected):
    rng, stranger = random.Random(repr(sample.edges)), sample.ids[0] * 2 or 99
    pairs = [(edge["src"], edge["dst"]) for edge in rng.sample(sample.edges, 6)]
    pairs += [pairs[0], (pairs[1][0], stranger), (None, pairs[2][1]), rng.sample(sample.ids, 2)]
    gone = pa.table(dict(zip(("src", "dst"), zip(*pairs, strict=True), strict=True)))
    graph = sample.graph.undirected() if undirected else sample.graph
    edges, found = graph.edges.head(99).to_arrow(), graph.without_edges(gone)
    flipped = f"{undirected} AND e.src = g.dst AND e.dst = g.src"
    kept = in_duckdb(
        f"SELECT e.n FROM e ANTI JOIN g ON e.src = g.src AND e.dst = g.dst OR {flipped} ORDER BY 1",
        e=edges,
        g=gone,
    )
    assert found.edges.head(99).to_list() == edges.take([n for (n,) in kept]).to_pylist()
    assert (found.vertices.to_list(), found.is_directed()) == (sample.vertices, not undirected)


class Spread(VertexProgram):
    merge = "max"

    def initial(self, pages):
        return {name: pages[name] for name in KINDS}

    def offer(self, pages):
        return pages.value

    def apply(self, pages, heard):
        value = pages.value
        best = {name: np.fmax(value[name], heard[name]) for name in KINDS}
        return {name: np.where(pages.received, best[name], value[name]) for name in KINDS}


@pytest.mark.parametrize("way", ["pregel", "update_all", "program"])
def test_loops(sample, way):
    if way == "program":
        found = sample.graph.run(Spread(), iterations=2)
    else:
        found = sample.graph.pregel(
            initial=lambda v: {n: v[n] for n in KINDS},
            to_dst=lambda t: {n: t.src[n] for n in KINDS},
            merge="max",
            update=lambda v, heard: {n: np.fmax(v[n], heard[n]) for n in KINDS},
            update_all=way == "update_all",
            iterations=2,
        )
    state = sample.by_id
    for _ in range(2):
        sent = [state[e["src"]] | {"id": e["dst"]} for e in sample.edges]
        best = grouped("max", KINDS, [*state.values(), *sent], lambda row: row["id"])
        state = {id: {"id": id, **row} for id, row in best.items()}
    assert found.vertices.to_list() == list(state.values())
    assert found.vertex_attributes == TYPES


@pytest.mark.parametrize("format", ["saved", "parquet", "csv", "tsv", "jsonl"])
def test_out_and_in_again(sample, format, tmp_path):
    graph = sample.graph.map_edges(lambda e: {"cost": e.small, "source": 1, "type": "undirected"})
    graph = graph.map_vertices(lambda v: {"label": v.word, "x": np.where(v.flag, np.inf, 0.1)})
    graph.save(tmp_path / "g") if format == "saved" else graph.write(tmp_path / "g", format)
    with Graph.read(tmp_path / "g") as again:
        assert again.vertices.to_arrow().equals(graph.vertices.to_arrow())
        assert again.edges.head(99).to_arrow().equals(graph.edges.head(99).to_arrow())


def test_a_program_gets_an_identity_where_no_message_came():
    class Earliest(VertexProgram):
        merge = {"at": "min", "owed": "sum"}  # noqa: RUF012

        def initial(self, pages):
            return {"at": pages["at"], "owed": pages["owed"]}

        def offer(self, pages):
            return pages.value

        def apply(self, pages, got):
            value = pages.value
            return {"at": np.minimum(value["at"], got["at"]), "owed": value["owed"] + got["owed"]}

    days = [dt.datetime(2024, 1, day, tzinfo=dt.UTC) for day in (1, 2)]
    vertices = {"id": [1, 2], "at": days, "owed": [Decimal("9.90"), Decimal("0.25")]}
    with Graph.from_tables([(1, 2)], vertices, partitions=2) as graph:
        found = graph.run(Earliest(), iterations=1).vertices.to_arrow().to_pydict()
    assert found == vertices | {"at": days[:1] * 2, "owed": [Decimal("9.90"), Decimal("10.15")]}


def test_defaults_and_blanks_take_the_type_of_the_column(people):
    rows = {"id": [1], "flag": [True], "big": [2**60 + 1], "money": [Decimal("1.10")]}
    joined = people.select([]).outer_join_vertices(rows, default=0)
    assert joined.vertices.to_list()[1] == {"id": 2, "flag": False, "big": 0, "money": 0}
    assert joined.vertex_attributes["flag"] == pa.bool_()
    heard = joined.pregel(
        initial=lambda v: np.nan,
        to_src=lambda t: t.dst.big,
        merge="max",
        update=lambda v, big: big,
        iterations=1,
    )
    assert list(heard.vertices.to_dict().values()) == [None, 2**60 + 1, 0, 2**60 + 1, 0, None]


def test_what_cannot_keep_its_type_says_so(people, tmp_path):
    with pytest.raises(UsageError, match="have no sum"):
        people.aggregate_messages(lambda t: t.src.name)
    with pytest.warns(UserWarning, match="all become text"):
        people.join_vertices({1: "old"}, into="age").compute()
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        graph = Graph.from_tables(
            [(1, 2, "a"), (1, 2, "b")], {"id": [1], "tags": [[1, 2]], "at": [{"x": 1}]}
        )
        graph.group_edges("sum").write(tmp_path / "g")
    assert [str(w.message)[:21] for w in warned] == [
        "'weight' has no sum, ",
        "csv holds 'tags', 'at",
    ]
    assert Graph.read(tmp_path / "g").vertices.to_list()[0] == {
        "id": 1,
        "tags": "1,2",
        "at": '{"x": 1}',
    }
