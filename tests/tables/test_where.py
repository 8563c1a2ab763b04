"""`--where`, against DuckDB's answer to the same SQL."""

import datetime

import deltalake
import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import dataset, parquet

from mrgraph import Graph
from mrgraph.formats.sql import parsing
from mrgraph.storage.local import LocalFiles
from tests.formats.loading import load, pairs
from tests.tables.payments import WRITERS, links, passing, payments, read

TABLE = payments()
CONDITIONS = [
    "amount > 9000",
    "amount <= 4000.5",
    "3000 >= Amount",
    "amount BETWEEN 2000 AND 2500",
    "amount NOT BETWEEN 500 AND 11000",
    "src IN (1, 2, 200, 9.5)",
    "src NOT IN (1, 2, NULL)",
    "src IN (dst, 5)",
    "src <> 17",
    "src < dst",
    "fee = 0.25",
    "fee < -1e0",
    "price = 0.15",
    "price * 100 > amount / 10",
    "price + 0.1 >= 11",
    "amount % 7 = 3",
    "-amount + 3 * fee > -700",
    "abs(fee) < 1",
    "kind = 'cash'",
    "kind > 'cash'",
    "kind IN ('card', 'Wire_é')",
    "kind LIKE 'ca__'",
    "kind NOT LIKE '%e_é'",
    "kind ILIKE 'WIRE%'",
    "kind LIKE '%!%' ESCAPE '!'",
    "upper(kind) || 's' = 'CARDS'",
    "length(kind) = 6",
    "kind IS NULL",
    '"fee" IS NOT NULL',
    "kind IS DISTINCT FROM 'card'",
    "coalesce(amount, 0) < 100",
    "ok",
    "ok IS NOT TRUE",
    "ok = false",
    "dt >= '2026-12-01'",
    "dt = DATE '2026-11-27'",
    "dt IN ('2026-11-26', '2026-12-03')",
    "dt < DATE '2026-12-04' - 7",
    "dt > DATE '2026-10-31' + INTERVAL 1 MONTH",
    "sent >= '2026-12-01 12:30'",
    "sent < TIMESTAMP '2026-12-05 00:00:00' - INTERVAL '2 days'",
    "sent - INTERVAL 30 HOUR > dt - INTERVAL 1 DAY",
    "CAST(sent AS DATE) = '2026-11-30'",
    "month(sent) = 12 AND hour(sent) < 6",
    "dt < CURRENT_DATE + 36500",
    "1 = 1",
    "NULL",
]
conditions = st.recursive(
    st.sampled_from(CONDITIONS),
    lambda inner: (
        st.builds("NOT ({})".format, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from(["AND", "OR"]), inner)
    ),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("payments")
    for name, write in WRITERS.items():
        write(TABLE, folder / name)
    hive = {"partitioning": ["dt", "ok"], "partitioning_flavor": "hive"}
    for format in ("parquet", "csv"):
        dataset.write_dataset(TABLE, folder / f"hive-{format}", format=format, **hive)
    deltalake.write_deltalake(folder / "delta", TABLE, partition_by=["dt"])
    return folder


@pytest.mark.parametrize("name", ["parquet", "csv", "jsonl"])
@pytest.mark.exhaustive
def test_each_condition_keeps_what_duckdb_keeps(stored, name):
    for where in CONDITIONS:
        loaded = read(stored / name, where=where)
        assert (loaded.links, loaded.bad) == (passing(TABLE, where), []), where


@pytest.mark.parametrize(
    "name", ["parquet", "orc", "avro", "arrow", "hive-parquet", "hive-csv", "delta"]
)
@settings(max_examples=15)
@given(conditions)
@pytest.mark.exhaustive
def test_no_pruning_loses_a_row(stored, name, where):
    loaded = read(stored / name, where=where, split_bytes=2000)
    assert (loaded.links, loaded.bad) == (passing(TABLE, where), [])


def test_the_same_text_filters_a_table_and_a_graph():
    with Graph.from_tables(TABLE, partitions=1) as graph:
        edges = graph.edges.sort("src")
        for where in CONDITIONS:
            rows = edges.filter(where).select("src", "dst").to_list()
            assert sorted((str(it["src"]), str(it["dst"])) for it in rows) == passing(TABLE, where)
        where = "amount > 9000 AND source < target"
        assert graph.subgraph(edges=where).num_edges == len(
            passing(TABLE, "amount > 9000 AND src < dst")
        )


@pytest.mark.parametrize(
    ("name", "where", "rows"),
    [
        ("parquet", "src BETWEEN 20 AND 40", 32),
        ("parquet", "src IN (3, 200) OR NOT src < 239", 48),
        ("parquet", "date(sent) > '2026-12-06'", 16),
        ("parquet", "kind = 'zelle'", 0),
        (
            "hive-parquet",
            "dt = '2026-12-01' AND ok",
            len(passing(TABLE, "dt = '2026-12-01' AND ok")),
        ),
        ("delta", "day(dt) = 1", len(passing(TABLE, "day(dt) = 1"))),
    ],
)
def test_only_rows_that_may_pass_are_read(stored, name, where, rows):
    assert sum(split.length for split in read(stored / name, where=where).plan.splits) == rows


def test_other_days_are_not_even_listed(stored, mrgraph, monkeypatch):
    listed, entries = set(), LocalFiles.entries
    monkeypatch.setattr(
        LocalFiles, "entries", lambda it, path: listed.add(path) or entries(it, path)
    )
    where = "dt = '2026-12-01'"
    assert links(mrgraph, stored / "hive-parquet", "--where", where) == passing(TABLE, where)
    assert {path.partition("/dt=")[2][:10] for path in listed} == {"", "2026-11-25", "2026-12-01"}


def test_columns_that_no_one_needs_are_not_read(tmp_path):
    parquet.write_table(TABLE, path := tmp_path / "p", compression="none")
    column = parquet.read_metadata(path).row_group(0).column(TABLE.column_names.index("kind"))
    with open(path, "r+b") as file:
        file.seek(column.dictionary_page_offset)
        file.write(b"\xff" * column.total_compressed_size)
    assert read(path, where="amount > 9000").links == passing(TABLE, "amount > 9000")
    with pytest.raises(ValueError, match="cannot be read"):
        read(path, where="kind = 'card'")


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("amout > 1", "no column 'amout'; did you mean 'amount'?\n  amout > 1\n  ^^^^^\n"),
        ('kind = "card"', "text goes in single quotes"),
        ("amount > 1 AND", "missing beside 'AND'\n  amount > 1 AND\n             ^^^"),
        ("amount >> 1", "cannot be used in a filter"),
        ("amount 1 2", "not valid SQL"),
        ("kind = 'card", "not closed"),
        ("ok AND kind > 5", "number is needed where there is text"),
        ("amount > 'many'", "'many' is no number"),
        ("dt >= 2026-12-01", "is needed where there is a"),
        ("dt >= '2026-13-01'", "'2026-13-01' is no ISO 8601 date"),
        ("amount + 1", "a boolean is needed"),
        ("src IN (SELECT 1)", "cannot be used in a filter"),
        ("__import__('os').system('false')", "cannot be used in a filter"),
        ("ok; DROP TABLE t", "takes one condition"),
        ("", "takes one condition"),
    ],
)
def test_a_mistake_is_pointed_at_before_any_job(stored, mrgraph, tmp_path, where, said):
    error = mrgraph(
        "degrees", stored / "parquet", "--where", where, "-o", tmp_path / "o", status=2
    ).err
    assert said in error and "parse" not in error and not [*tmp_path.iterdir()]


@pytest.mark.parametrize("name", ["parquet", "csv", "jsonl"])
def test_only_rows_that_pass_must_be_good_and_keep_their_numbers(tmp_path, name):
    table = pa.table({"src": range(100), "dst": [None, *range(99)], "weight": [1, -1] * 50})
    WRITERS[name](table, path := tmp_path / name)
    options = {"weights": "nonnegative", "split_bytes": 200}
    loaded = read(path, where="dst IS NOT NULL AND weight > 0", **options)
    assert (len(loaded.links), loaded.bad) == (49, [])
    found = [
        line - (name == "csv") for line, _ in read(path, where="src IN (0, 91)", **options).bad
    ]
    assert found == [1, 92]


def test_text_takes_the_type_that_its_use_suggests(file, mrgraph):
    path = file(
        "from,to,zip,n,m,day\na,b,01234,10,9,01/02/2026\nb,c,1234,9,10.0,15/01/2026\nc,d,x,NA,1,\n"
    )
    assert read(path, where="zip = '01234'").links == pairs("a>b")
    assert read(path, where="zip <> 'x' AND zip = 1234").links == pairs("a>b b>c")
    assert read(path, where="n > m", null=("NA",)).links == pairs("a>b")
    error = mrgraph("degrees", path, "--where", "n > 9", status=2).err
    assert "line 4: --where cannot use 'NA', in `n > 9`: it is no number" in error
    error = mrgraph("degrees", path, "--where", "day > '2026-01-20'", status=2).err
    assert "line 2" in error and "--column-type 'day=date:FORMAT'" in error
    typed = mrgraph(
        "degrees", path, "--where=day > '2026-01-20'", "--column-type=day=date:%d/%m/%Y"
    )
    assert typed.out == "a\t1:b\nb\t1:\n" and "no effect" not in typed.err
    assert "do not compare" in mrgraph("degrees", path, "--where", "day > '10/01/2026'").err


GRAPHML = """<graphml><key id="k" for="edge" attr.name="since" attr.type="int"/>
<graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="k">1</data></edge>
<edge source="b" target="c"><data key="k">20</data></edge></graph></graphml>"""


@pytest.mark.parametrize(
    ("text", "where", "kept"),
    [
        ("a:b|2,c|7\nb:c\n", "weight > 5 OR source = 'b'", "a>c b>c"),
        ("1 2 5 x\n2 3 6 y\n2 4 7 y\n", "column4 = 'y' AND weight < 7", "2>3"),
        ("10 9\n2 11\n", "src < dst", "2>11"),
        (GRAPHML, "since > 3", "b>c"),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 5\n3 1 6\n",
            "src = 3",
            "1>3 3>1",
        ),
    ],
)
def test_every_format_is_filtered(file, text, where, kept):
    loaded = read(file(text), where=where)
    assert (loaded.links, loaded.bad) == (pairs(kept), []) and "declares" not in loaded.said
    assert all(row.keys() <= {"weight"} for row in loaded.link_rows)


def test_a_stored_graph_is_filtered_before_it_is_reshaped(stored, mrgraph, tmp_path):
    mrgraph("load", stored / "parquet", "--partitions=3", "-o", graph := tmp_path / "g")
    where = "amount > 9000 AND src < dst"
    flipped = sorted((b, a) for a, b in passing(TABLE, where))
    assert links(mrgraph, graph, "--where", where, "--reverse") == flipped
    assert "did you mean" in mrgraph("degrees", graph, "--where", "amout > 1", status=2).err


def test_nothing_passing_is_an_empty_result_with_a_warning(stored, mrgraph):
    for name in ("parquet", "hive-parquet", "delta", "csv"):
        done = mrgraph("pagerank", stored / name, "--where", "dt < '2000-01-01'")
        assert not done.out and "no link passes the filter" in done.err


def test_records_time_zones_and_nan(tmp_path):
    at = pa.array([datetime.datetime(2026, 1, 1, hour) for hour in (1, 3)], pa.timestamp("ms"))
    columns = {"src": [1, 2], "dst": [3, 4], "x": [float("nan"), 1.0], "meta": [{"n": 1}, {"n": 2}]}
    table = pa.table(columns | {"at": at.view(pa.timestamp("ms", "Asia/Tokyo"))})
    parquet.write_table(table, path := tmp_path / "p", row_group_size=1)
    for where in ("meta.n = 2", "x IS NOT NULL", "NOT x > 5", "`at` > '2026-01-01 03:00+01:00'"):
        assert read(path, where=where).links == pairs("2>4"), where


def test_the_present_is_fixed_when_the_text_is_parsed(stored):
    where = parsing.parse("dt > CURRENT_DATE - 2", "", datetime.datetime(2026, 12, 6, 23))
    assert load(stored / "parquet", where=where).links == passing(TABLE, "dt > '2026-12-04'")


def test_a_skipped_folder_still_gives_its_header(tmp_path, mrgraph):
    for day, text in enumerate(["", "dst,src\na,b\n", "c,d\n", "e,f\n"]):
        (tmp_path / f"dt={day}").mkdir()
        (tmp_path / f"dt={day}/part-0.csv").write_text(text)
    loaded = read(tmp_path, where="dt = 2")
    assert links(mrgraph, tmp_path, "--where=dt = 2") == loaded.links == pairs("d>c")
    assert len(loaded.plan.splits) == 1


@pytest.mark.parametrize("name", ["parquet", "csv", "jsonl"])
def test_a_column_that_only_some_files_have_is_null_in_the_others(tmp_path, name):
    WRITERS[name](pa.table({"src": [1], "dst": [2]}), tmp_path / "part-0")
    WRITERS[name](pa.table({"src": [3], "dst": [4], "flag": [1]}), tmp_path / "part-1")
    assert read(tmp_path, where="Flag = 1").links == pairs("3>4")
    loaded = read(tmp_path, where="flag IS NULL")
    assert loaded.links == pairs("1>2") and ("no column 'flag'" in loaded.said) == (name != "jsonl")


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("n <> 'NA' AND n = 9007199254740993", "a>b"),
        ("n <> 'NA' AND n % 2 = 1", "a>b c>d"),
        ("n <> 'NA' AND n = 18446744073709551615", "c>d"),
        ("fee * 3 = 0.3", "a>b"),
        ("fee * fee * fee > 999", "b>c"),
        ("coalesce(fee, '100') > '9'", "b>c c>d d>e"),
    ],
)
def test_numbers_in_text_are_exact_whatever_their_neighbours(file, where, kept):
    rows = ["a,b,9007199254740993,0.1", "b,c,9007199254740992,10", "c,d,18446744073709551615,"]
    path = file("\n".join(["src,dst,n,fee", *rows, "d,e,NA,"]))
    loaded = read(path, where=where)
    assert (loaded.links, loaded.bad) == (pairs(kept), [])


def test_narrow_wide_and_fine_types(tmp_path):
    columns = {
        "f": pa.array([0.7, 0.1, 19.99], pa.float32()),
        "zero": [1.0, -0.0, None],
        "u": pa.array([2**64 - 2, 2**64 - 1, None], pa.uint64()),
        "d": pa.array(["0.15", "-5.50", None]).cast(pa.decimal128(10, 2)),
        "ns": pa.array([0, 999, None], pa.timestamp("ns")),
    }
    table = pa.table({"src": range(3), "dst": range(3), **columns})
    parquet.write_table(table, path := tmp_path / "p", row_group_size=1)
    for where in (
        *("f = 0.1", "f <= 0.1", "f >= 0.7", "f IN (19.99)", "zero IN (0, 2)", "u % 10 = 5"),
        *("d % 0.1 = 0", "ns = '1970-01-01 00:00:00.000000999'"),
    ):
        assert read(path, where=where).links == passing(table, where) != [], where
    assert read(path, where="ns BETWEEN '1970-01-01' AND '9999-12-31'").links == pairs("0>0 1>1")


def test_a_stored_graph_gives_what_its_file_gives(file, mrgraph, tmp_path):
    path = file("src,dst,ts\n1,2,2026-01-01 10:00\n2,3,2026-01-01 12:00\n3,4,\n5,1,\n")
    given = [path, "--vertices", file("id,name\n4,Dee\n9,\n"), "--partitions=2"]
    mrgraph("load", *given, "-o", tmp_path / "g")
    words = ["--where", "ts > '2026-01-01T11:00'", "--output-format=tsv"]
    expected = "2\t1\t\n3\t1\t\n4\t0\tDee\n9\t0\t\n"
    assert mrgraph("degrees", tmp_path / "g", *words).out == expected
    assert mrgraph("degrees", *given, *words).out == expected


def test_a_decimal_as_text_has_no_exponent(tmp_path):
    texts = ["0", "0.00000001", "-0.00000000012", "12.5", None]
    decimals = pa.array(texts).cast(pa.decimal128(38, 18))
    table = pa.table({"src": range(5), "dst": range(5), "d": decimals})
    parquet.write_table(table, path := tmp_path / "p")
    for where in (
        "CAST(d AS TEXT) = '0.000000010000000000'",
        "CAST(d AS TEXT) NOT LIKE '%E%'",
        "d || '' LIKE '-0.00000000012%'",
        "d = 0 AND CAST(d AS INT) = 0",
    ):
        loaded = read(path, where=where)
        assert (loaded.links, loaded.bad) == (passing(table, where), []), where


@pytest.mark.parametrize(
    "where",
    [
        "n = 9007199254740993",
        "n IN (0.1, 9007199254740993)",
        "n > m",
        "n * 3 = 0.3",
        "m < 9 AND (n * m = 9007199254740993 OR n * m = 0.3)",
        "coalesce(n, 0.1) * 3 = 0.3",
        "n > 0 AND n < 1e-20",
        "n > 1e24",
    ],
)
def test_a_number_in_text_gets_the_answer_that_it_gets_alone(file, where):
    """DuckDB is given each row by itself, with its cells as literals."""
    rows = [("9007199254740993", "1"), ("9007199254740992", "1"), ("0.1", "3"), ("", "3")]
    rows += [("9007199254740993", "9007199254740992.5"), ("1e-30", "2"), ("1e25", "0.5")]
    rows += [("0.1234567890123456789012", "2")]
    lines = [f"{at},{at},{n},{m}\n" for at, (n, m) in enumerate(rows)]
    expected = [
        (str(at), str(at))
        for at, (n, m) in enumerate(rows)
        if duckdb.sql(f"FROM (SELECT {n or 'NULL'} AS n, {m} AS m) WHERE try({where})").fetchall()
    ]
    loaded = read(file("src,dst,n,m\n" + "".join(lines)), where=where)
    assert (loaded.links, loaded.bad) == (expected, []) and expected


def test_a_cell_that_is_no_number_keeps_its_line_among_mixed_ones(file):
    loaded = read(file("src,dst,n\na,b,1e3\nb,c,0x10\nc,d,2.5\nd,e,3\n"), where="n + 1 > 3.5")
    assert loaded.links == pairs("a>b d>e")
    assert [(line, "'0x10'" in cause) for line, cause in loaded.bad] == [(3, True)]


def test_inspect_says_that_it_does_not_filter_a_stored_graph(stored, mrgraph, tmp_path):
    mrgraph("load", stored / "parquet", "-o", graph := tmp_path / "g")
    shown = mrgraph("inspect", graph, "--where", "amount > 9000").out
    assert f"{len(TABLE)} links" in shown and "from before --where" in shown
    assert "--where" not in mrgraph("inspect", graph).out
    assert "did you mean" in mrgraph("inspect", graph, "--where", "amout > 1", status=2).err
