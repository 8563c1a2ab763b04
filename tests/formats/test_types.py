"""Ids and attributes keep their values and types, or get those that the user asks for."""

import datetime as dt
import json
import re
import shlex
import warnings

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph import Graph, InputError, UsageError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def parquet(tmp_path):
    def write(columns, name=None, **options):
        path = tmp_path / (name or f"table-{len(list(tmp_path.iterdir()))}.parquet")
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table(columns), path, **options)
        return path

    return write


def column(name, *paths, **options):
    with Graph.read(*paths, **options) as graph:
        return graph.edges.sort("src").to_arrow()[name]


@pytest.mark.parametrize("partitions", [1, 3])
def test_text_ids_have_one_type_and_order_whatever_they_look_like(
    mrgraph, parquet, tmp_path, partitions
):
    days = {"none": [], "digits": ["10", "9", "20"], "letters": ["10", "9", "x"]}
    for day, ids in days.items():
        ends = {"src": pa.array(ids[1:], pa.string()), "dst": pa.array(ids[:-1], pa.string())}
        words = ("--id-type=text", "--partitions", partitions, "--output-format=parquet")
        assert "typed" not in mrgraph("components", parquet(ends), *words, "-o", tmp_path / day).err
        result = pq.read_table(tmp_path / day)
        assert result.schema.types == [pa.large_string()] * 2
        assert result.to_pydict() == {"page": sorted(ids), "component": ["10"] * len(ids)}


def test_ids_that_are_typed_as_text_warn_when_they_become_integers(mrgraph, parquet, file):
    for path in (parquet({"src": ["1"], "dst": ["2"]}), file('{"source": "1", "target": "2"}\n')):
        assert "--id-type text" in mrgraph("degrees", path, "-q").err
        assert not mrgraph("degrees", path, "-q", "--id-type=integer").err
    for path in (parquet({"src": [1], "dst": [2]}), parquet({"src": ["1"], "dst": ["b"]})):
        assert not mrgraph("degrees", path, "-q").err


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("src,dst\n007,+8\n8.0,x\n-0,7\n", 3),
        ("007:+8\n# note\n8:9,x\n0:7\n", 3),
        ('{"src": "007", "dst": 8}\n{"src": 8, "dst": "x"}\n{"src": 0, "dst": 7}\n', 2),
        ("007 8\n9223372036854775808 8\n0 7\n", 2),
    ],
)
def test_integer_ids_are_read_by_their_values(mrgraph, file, tmp_path, text, line):
    words = ("convert", file(text), "--id-type=integer", "--output-format=parquet", "-o")
    assert re.search(
        f"line {line}: '.+' is no 64-bit", mrgraph(*words, tmp_path / "a", status=2).err
    )
    mrgraph(*words, tmp_path / "b", "--skip-bad-lines")
    links = pq.read_table(tmp_path / "b").to_pylist()
    assert links == [{"source": 0, "target": 7}, {"source": 7, "target": 8}]
    saved = (tmp_path / "b/_bad-lines.tsv").read_text()
    assert saved.endswith(f"\t{text.splitlines()[line - 1]}\n")


def test_integer_ids_beside_other_options(mrgraph, file, tmp_path):
    links, names = file("src,dst\n01,NA\n1,2\n"), file("id,name\n02,two\n")
    with Graph.read(links, vertices=names, null="NA", id_type="integer") as graph:
        assert graph.vertices.to_dict() == {1: None, 2: "two"}
        graph.save(tmp_path / "stored")
    assert "SIDE" in mrgraph("stats", links, "--id-type=integer", "--bipartite", status=2).err
    assert "integer ids" in mrgraph("stats", tmp_path / "stored", "--id-type=text", status=2).err


@pytest.mark.parametrize(
    ("asked", "cells", "kind", "values"),
    [
        ("text", ["1.50", "TRUE", ""], pa.large_string(), ["1.50", "TRUE", None]),
        ("text", ["1.50", "2e3"], pa.large_string(), ["1.50", "2e3"]),
        ("integer", ["007", "-3.0", ""], pa.int64(), [7, -3, None]),
        ("float", ["1", "02"], pa.float64(), [1, 2]),
        ("boolean", ["yes", "0", ""], pa.bool_(), [True, False, None]),
        ("float", ["", ""], pa.float64(), [None, None]),
        ("date", ["9999-12-31"], pa.date32(), [dt.date.max]),
        ("date:%d/%m/%Y", ["1/02/2024", ""], pa.date32(), [dt.date(2024, 2, 1), None]),
        ("date:%Y%m%d", ["20240229"], pa.date32(), [dt.date(2024, 2, 29)]),
        (
            "timestamp:%s",
            ["86400.5"],
            pa.timestamp("us"),
            [dt.datetime(1970, 1, 2, 0, 0, 0, 500000)],
        ),
        (
            "timestamp",
            ["2024-01-01T10:00:00+02:00", "2024-01-01 09:00", "2024-01-01 09:30:00 UTC"],
            pa.timestamp("us"),
            [dt.datetime(2024, 1, 1, *time) for time in ((8,), (9,), (9, 30))],
        ),
    ],
)
def test_a_column_gets_the_type_that_is_asked_for(file, parquet, asked, cells, kind, values):
    rows = [{"src": index, "dst": 0, "x": cell} for index, cell in enumerate(cells)]
    csv = file("src,dst,x\n" + "".join("{src},{dst},{x}\n".format(**row) for row in rows))
    rows = [row | {"x": row["x"] or None} for row in rows]
    edges = "".join(
        f'<edge source="{r["src"]}" target="0"><data key="x">{r["x"] or ""}</data></edge>'
        for r in rows
    )
    inputs = [csv, parquet(pa.Table.from_pylist(rows)), file("\n".join(map(json.dumps, rows)))]
    if all(cells):
        inputs.append(file(json.dumps({"links": rows})))
        inputs.append(file(f"<graphml><graph>{edges}</graph></graphml>"))
    for path in inputs:
        found = column("x", path, column_type={"x": asked})
        assert (found.type, found.to_pylist()) == (kind, values), path.read_bytes()


@pytest.mark.parametrize(
    ("asked", "good", "bad"),
    [
        ("integer", "1", "1.5"),
        ("float", "1", "one"),
        ("date", "2024-02-29", "2023-02-29"),
        ("date:%d/%m/%Y", "29/02/2024", "30/02/2024"),
        ("timestamp", "2024-01-02", "1/2/2024"),
    ],
)
def test_a_value_that_does_not_fit_is_a_bad_line(file, asked, good, bad):
    path = file(f"src,dst,x\n1,2,{good}\n\n2,3,{bad}\n3,4,{good}\n")
    with pytest.raises(InputError, match=f"line 4: '{bad}' in the column 'x'"):
        Graph.read(path, column_type=f"x={asked}")
    with pytest.warns(UserWarning, match="skipped 1 bad line"):
        assert column("src", path, column_type=f"x={asked}", skip_bad_lines=True).to_pylist() == [
            1,
            3,
        ]
    with pytest.raises(InputError, match="line 3"):
        Graph.read(
            file("1 2\n"), vertices=file(f"id,x\n1,{good}\n2,{bad}\n"), column_type=f"x={asked}"
        )


@pytest.mark.parametrize("asked", ["y=text", "src=text", "x=blob", "x", "x=integer:%d"])
def test_a_column_type_that_cannot_apply_is_refused(file, asked):
    with pytest.raises(UsageError, match="column_type"):
        Graph.read(file("src,dst,x\n1,2,3\n"), column_type=asked)


@pytest.mark.parametrize(
    "ascending",
    [
        ["9/30/2024", "10/13/2024", "1/2/2025"],
        ["31.12.2023", "01.02.2024"],
        ["2024-9-30", "2024-10-01"],
        ["2024-01-01T10:00:00+02:00", "2024-01-01T09:00:00Z"],
        ["2024-10-27T02:30:00+02:00", "2024-10-27T02:10:00+01:00"],
        ["2024-01-01T09:00:00Z", "2024-01-01T09:00:00.5Z"],
        ["2024-01-31 11:00 AM", "2024-01-31 01:00 PM"],
        ["30-Sep-2024", "01-Oct-2024"],
        ["9:30", "10:15"],
    ],
)
def test_times_that_sort_wrongly_as_text_get_advice_that_works(mrgraph, file, tmp_path, ascending):
    assert sorted(ascending) != ascending
    path = file("src,dst,at\n" + "".join(f"{i},0,{time}\n" for i, time in enumerate(ascending)))
    advice = re.search("--column-type '.*'", mrgraph("convert", path, "--output-format=csv").err)[0]
    said = mrgraph("load", path, *shlex.split(advice), "-q", "-o", tmp_path / "graph").err
    times = column("at", tmp_path / "graph").to_pylist()
    assert not said and sorted(set(times)) == times and isinstance(times[0], dt.date)


def test_the_last_of_many_times_can_spoil_their_order(file):
    rows = "1,2,2024-01-01T09:00:00+01:00\n" * 3000
    assert len(column("at", file("src,dst,at\n" + rows))) == 3000
    with pytest.warns(UserWarning, match="do not compare or sort as times"):
        column("at", file(f"src,dst,at\n{rows}1,2,2024-06-01T09:00:00+02:00\n"))


@pytest.mark.parametrize(
    "cells", [["2024-01-31", "2024-02-01 10:00:00"], ["09:30", "10:15"], ["May", "1.2.3"]]
)
def test_text_that_sorts_rightly_stays_text_without_a_word(file, cells):
    path = file("src,dst,at\n" + "".join(f"{i},0,{cell}\n" for i, cell in enumerate(cells)))
    assert column("at", path).to_pylist() == cells


@pytest.mark.parametrize("store_schema", [False, True])
def test_spark_s_timestamps_keep_their_range_in_and_out(mrgraph, parquet, tmp_path, store_schema):
    times = [dt.datetime(9999, 12, 31), dt.datetime(1600, 1, 1, 0, 0, 0, 7), None]
    columns = {"src": [1, 2, 3], "dst": [0] * 3, "to": times, "all": [[time] for time in times]}
    path = parquet(columns, use_deprecated_int96_timestamps=True, store_schema=store_schema)
    mrgraph("convert", path, "--output-format=parquet", "-o", tmp_path / "out")
    (part,) = (tmp_path / "out").glob("part-*")
    assert "nanoseconds" not in str(pq.ParquetFile(part).schema)
    assert duckdb.sql(f'select "to", "all" from \'{part}\'').fetchall() == [(t, [t]) for t in times]


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_nanoseconds_are_written_only_if_needed_and_never_lost_in_silence(parquet, tmp_path, zone):
    def written(ticks, name, **options):
        links = pa.table(
            {"src": [1], "dst": [2], "at": pa.array([ticks], pa.timestamp("ns", zone))}
        )
        with Graph.from_tables(links, **options) as graph:
            graph.edges.write(tmp_path / name, "parquet")
        found = pq.read_table(tmp_path / name)["at"]
        return found.type, found[0].value

    assert written(7_000, "whole") == (pa.timestamp("us", zone), 7)
    with pytest.warns(UserWarning, match="Spark cannot"):
        assert written(7_001, "exact") == (pa.timestamp("ns", zone), 7_001)
    assert written(7_001, "advised", column_type="at=timestamp") == (pa.timestamp("us", zone), 7)

    links = {"src": [1], "dst": [2], "at": pa.array([7_001], pa.timestamp("ns"))}
    assert column("at", parquet(links, use_deprecated_int96_timestamps=True))[0].value == 7_001
    with pytest.warns(UserWarning, match="cut from nanoseconds"):
        column("at", parquet(links, use_deprecated_int96_timestamps=True, store_schema=False))


def test_parts_whose_times_have_no_common_unit_are_refused(parquet, tmp_path):
    parquet({"src": [1], "dst": [2], "at": pa.array([5], pa.timestamp("ns"))}, "t/part-0")
    parquet({"src": [2], "dst": [3], "at": [dt.datetime(9999, 12, 31)]}, "t/part-1")
    with pytest.raises(InputError, match=r"the column 'at' is timestamp.*column_type"):
        Graph.read(tmp_path / "t")
    assert column("at", tmp_path / "t", column_type="at=timestamp")[1].as_py().year == 9999


@pytest.mark.parametrize("format", ["csv", "tsv", "jsonl", "graphml", "gexf"])
def test_any_attribute_can_be_written_as_text(mrgraph, parquet, format):
    odd = {"hash": [b"\xffA"], "place": [{"x": 1}], "grid": [[[1, 2]]]}
    path = parquet({"src": [1], "dst": [2], **odd})
    done = mrgraph("convert", path, "--output-format", format)
    assert "xffA" in done.out and "[[1, 2]]" in done.out


@pytest.mark.parametrize(
    ("targets", "advice"), [([b"b", b"\xf0\xf1"], "line 2: .* in hex"), ([[1], [2]], "explode")]
)
def test_parquet_columns_that_are_no_ids(parquet, targets, advice):
    with pytest.raises(InputError, match=advice):
        Graph.read(parquet({"src": [1, 2], "dst": targets}))


def test_a_table_without_rows_keeps_its_columns(mrgraph, parquet, file, tmp_path):
    full = pa.table({"src": ["a"], "dst": ["b"], "weight": [1.5], "day": [dt.date(2026, 1, 1)]})
    csv = ("--id-type=text", "--column-type=day=date")
    inputs = [(parquet(full),), (parquet(full[:0]),), (file("src,dst,weight,day\n"), *csv)]
    inputs.append((file("src,dst,weight,day\n1,2,,\n"), *csv))
    for index, given in enumerate(inputs):
        mrgraph("convert", *given, "--output-format=parquet", "-o", tmp_path / str(index))
        assert pq.read_table(tmp_path / str(index)).schema == pq.read_table(tmp_path / "0").schema


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("source,target,distance\na,b,120\na,c,\n", True),
        ("source,target,weight\na,b,\n", True),
        ("a b 2.5\na c\nb c 1.5\n", True),
        ('{"source": "a", "target": "b", "weight": null}\n', True),
        ('[{"source": "a", "target": "b", "weight": 2}, {"source": "a", "target": "c"}]', True),
        ("source,target,distance\na,b,120\n", False),
        ("a:b|2,c\n", False),
        ("digraph { a -> b [weight=2]; a -> c }", False),
    ],
)
def test_a_blank_weight_warns_where_weights_count(mrgraph, file, tmp_path, text, warns):
    path = file(text)
    for words in (("sssp", "--source=a"), ("pagerank", "--weighted")):
        assert ("counts as 1" in mrgraph(*words, path).err) == warns
    assert "counts as 1" not in mrgraph("pagerank", path).err
    if warns:
        mrgraph("load", path, "-o", tmp_path / "stored")
        assert "counts as 1" in mrgraph("sssp", "--source=a", tmp_path / "stored").err


PARTS = {
    "csv": "src,dst\n{0},{1}\n",
    "txt": "{0} {1}\n",
    "lines": "{0}:{1}\n",
    "jsonl": '{{"src": {0}, "dst": {1}}}\n',
    "graphml": '<graphml><graph><edge source="{0}" target="{1}"/></graph></graphml>',
}


def partitioned(root, kind, folders):
    for number, folder in enumerate(folders):
        (root / folder).mkdir(parents=True)
        (root / folder / f"part-0.{kind}").write_text(PARTS[kind].format(number, number + 1))
    return root


@pytest.mark.parametrize("kind", PARTS)
def test_folders_are_columns_in_every_format(tmp_path, kind):
    folders = ["dt=2026-12-24/n=7", "dt=2026-12-25/n=8", "dt=__HIVE_DEFAULT_PARTITION__/n=9"]
    table = partitioned(tmp_path / "t", kind, folders)
    assert column("n", table).to_pylist() == [7, 8, 9]
    days = column("dt", table, column_type="dt=date").to_pylist()
    assert days == [dt.date(2026, 12, 24), dt.date(2026, 12, 25), None]


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_a_folder_can_be_the_weight_or_an_end(tmp_path, kind):
    table = partitioned(tmp_path / "t", kind, ["km=2.5/shop=x", "km=4/shop=y"])
    for part in table.rglob("part-*"):
        part.write_text(part.read_text().replace("dst", "n"))
    with Graph.read(table, target_column="shop", source_column="src", weight_column="km") as graph:
        edges = [(e["src"], e["dst"], e["weight"]) for e in graph.edges.sort("src").to_list()]
    assert edges == [("0", "x", 2.5), ("1", "y", 4)]


def test_a_vertex_table_s_folders_are_columns_too(file, tmp_path):
    (tmp_path / "v/land=NO").mkdir(parents=True)
    (tmp_path / "v/land=NO/part-0.csv").write_text("id,name\n1,Ann\n")
    with Graph.read(file("1 2\n"), vertices=tmp_path / "v") as graph:
        assert graph.vertices.to_dict("land") == {1: "NO", 2: None}


def test_a_reading_option_that_has_no_effect_says_so(mrgraph, parquet, file, tmp_path):
    table, csv = parquet({"src": [1], "dst": [2], "km": [3]}), file("src,dst,km\n1,2,3\n")
    mrgraph("load", table, "-o", stored := tmp_path / "stored")
    for path, flags in [
        (table, "--delimiter=, --header --encoding=utf-8 --member=x --column-type=km=text"),
        (file("a:b\n"), "--no-header --member=x"),
        (stored, "--weight-column=km --source-column=dst --bipartite --null=NA --no-header"),
    ]:
        for flag in flags.split():
            assert (
                flag.split("=")[0].replace("no-", "")[2:] in mrgraph("stats", path, flag, "-q").err
            )
    assert not mrgraph("stats", csv, "--delimiter=,", "--header", "--encoding=utf-8", "-q").err


def test_a_column_that_turns_out_to_be_text_keeps_its_spelling(mrgraph, tmp_path):
    rows = {"month=09": "1,2,1.10,TRUE\n", "month=10": "2,3,1.2.3,unknown\n"}
    for folder, row in rows.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "links.csv").write_text("src,dst,version,flag\n" + row)
    for given in (tmp_path, tmp_path / "month=*/*.csv"):
        done = mrgraph("convert", given, "--output-format=csv", "-q")
        assert done.out.splitlines()[1:] == ["1,2,1.10,TRUE,09", "2,3,1.2.3,unknown,10"]
        assert not done.err


@pytest.mark.parametrize(
    "text", ["", "[]", '[{"src": 1, "dst": 2, "x": null}]', '{"src": 1, "dst": 2}\n']
)
def test_json_has_a_typed_column_on_a_day_without_values(mrgraph, file, tmp_path, text):
    words = ("convert", file(text), "--column-type=x=float", "--output-format=parquet")
    assert "warning" in mrgraph(*words, "-o", tmp_path / "out").err
    assert pq.read_table(tmp_path / "out").schema.field("x").type == pa.float64()


def test_a_partition_without_rows_has_its_folder_s_column(tmp_path):
    (tmp_path / "dt=2026-12-25").mkdir()
    (tmp_path / "dt=2026-12-25/part-0.csv").write_text("src,dst\n")
    with pytest.warns(UserWarning, match="no vertices"):
        assert column("dt", tmp_path, column_type="dt=date").type == pa.date32()


def test_a_column_that_is_typed_as_text_is_no_weight(file):
    assert (
        column("value", file("src,dst,value\n1,2,1.0\n"), column_type="value=text")[0].as_py()
        == "1.0"
    )


def test_null_marks_a_missing_weight_unless_it_is_a_number(file, parquet):
    rows = {"src": [1, 2], "dst": [2, 3], "weight": ["NA", "0"]}
    for path in (file("src,dst,weight\n1,2,NA\n2,3,0\n"), parquet(rows)):
        assert column("weight", path, null=["NA", "0"]).to_pylist() == [None, 0]


def test_a_vertex_table_whose_attributes_are_all_blank(file):
    with Graph.read(file("a b\n"), vertices=file("id,name,age\na,,\nc,,\n")) as graph:
        assert graph.vertices.to_dict("name") == dict.fromkeys("abc")


def test_a_converted_graph_reads_back_without_a_word(mrgraph, file, tmp_path):
    given = (file("a b\n"), "--vertices", file("id,name\na,Ann\n"))
    for format in ("lines", "tsv", "csv", "jsonl", "parquet"):
        mrgraph("convert", *given, "--output-format", format, "-o", tmp_path / format)
        assert not mrgraph("degrees", tmp_path / format, "-q").err


def test_a_task_s_warning_looks_like_any_other(mrgraph, parquet):
    links = {"src": [1], "dst": [2], "at": pa.array([7_001], pa.timestamp("ns"))}
    path = parquet(links, use_deprecated_int96_timestamps=True, store_schema=False)
    with warnings.catch_warnings(action="default"):
        said = mrgraph("convert", path, "--output-format=csv", "-q").err
    assert said == "warning: the timestamps in 'at' are cut from nanoseconds to microseconds\n"


def test_a_link_into_a_delta_table_is_refused_too(mrgraph, parquet, tmp_path):
    parquet({"src": [1], "dst": [2]}, "table/dt=1/part-0.parquet")
    (tmp_path / "table/_delta_log").mkdir()
    (tmp_path / "latest").symlink_to(tmp_path / "table/dt=1")
    assert "Delta" in mrgraph("degrees", tmp_path / "latest", status=2).err


@pytest.mark.parametrize("time", ["Wed Oct 10 20:19:24 +0000 2018", "Jan 2020", "1/2/2020"])
def test_other_times_as_text_or_categories(time):
    times = pa.array([time]).dictionary_encode()
    with pytest.warns(UserWarning, match="sort as times"):
        Graph.from_tables(pa.table({"src": [1], "dst": [2], "at": times})).close()


@pytest.mark.parametrize("time", [dt.date(2020, 1, 1), dt.datetime(2020, 1, 1)])
def test_text_is_never_equal_to_a_time(time):
    graph = Graph.from_tables({"src": [1], "dst": [2], "at": ["2020-01-01"]})
    with pytest.warns(UserWarning, match="never equal"):
        assert graph.edges.filter(lambda e: e.at == time).count() == 0


@pytest.mark.parametrize(
    "kind",
    [
        pa.uuid(),
        pa.binary(16),
        pa.binary(),
        pa.decimal128(9, 0),
        pa.float64(),
        pa.uint64(),
        pa.null(),
    ],
    ids=str,
)
def test_a_part_without_rows_has_no_say_in_the_types(parquet, tmp_path, kind):
    parquet(
        {"src": pa.array([], kind), "dst": pa.array([], kind), "n": pa.array([], "f8")}, "t/part-0"
    )
    parquet({"src": [1], "dst": [2], "n": [3]}, "t/part-1")
    assert column("n", tmp_path / "t").type == pa.int64()
