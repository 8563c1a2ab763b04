"""ORC, Avro and Arrow files, and the output formats for other programs."""

import csv
import io
import sys
import uuid

import fastavro
import pyarrow as pa
import pytest
from pyarrow import orc

from mrgraph import Graph
from mrgraph.formats import avro
from tests.tables.payments import WRITERS, links, passing, payments, read, write_avro

TABLE = payments()
FORMATS = ["orc", "avro", "arrow", "stream"]


@pytest.mark.parametrize("name", FORMATS)
def test_values_and_types_arrive_as_from_parquet(tmp_path, name, monkeypatch):
    monkeypatch.setattr(avro, "_GROUP_BYTES", 500)
    for format in (name, "parquet"):
        WRITERS[format](TABLE, tmp_path / format)
    loaded = read(tmp_path / name, attributes=True, split_bytes=1000)
    assert loaded.link_rows == read(tmp_path / "parquet", attributes=True).link_rows
    assert loaded.links == passing(TABLE) and not loaded.warned
    assert (len(loaded.plan.splits) > 2) == (name != "stream")


@pytest.mark.parametrize("name", FORMATS)
def test_vertices_and_files_without_rows(tmp_path, mrgraph, name):
    WRITERS[name](TABLE.slice(0, 0), tmp_path / "links")
    WRITERS[name](pa.table({"id": [1, 2], "name": ["Ann", "Bo"]}), tmp_path / "people")
    words = ["--vertices", tmp_path / "people", "--output-format=tsv"]
    assert mrgraph("degrees", tmp_path / "links", *words).out == "1\t0\tAnn\n2\t0\tBo\n"


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("lost", [3, 30, 1500])
def test_a_file_that_is_cut_short_is_refused(tmp_path, mrgraph, name, lost):
    WRITERS[name](TABLE, path := tmp_path / "cut")
    path.write_bytes(path.read_bytes()[:-lost])
    assert "cannot be read" in mrgraph("degrees", path, "-o", tmp_path / "out", status=2).err
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize("codec", ["deflate", "snappy", "zstandard", "bzip2", "xz"])
def test_avros_codecs(tmp_path, codec):
    write_avro(TABLE, tmp_path / "a", codec=codec)
    assert read(tmp_path / "a").links == passing(TABLE)


def test_avros_nested_and_mixed_types(tmp_path):
    node = {
        "type": "record",
        "name": "node",
        "fields": [{"name": "next", "type": ["null", "node"]}],
    }
    place = {"type": "record", "name": "x.place", "fields": [{"name": "zip", "type": "int"}]}
    key = uuid.UUID(int=7)
    columns = {
        "src": ({"type": "string", "logicalType": "uuid"}, key, None),
        "dst": ({"type": "enum", "name": "e", "symbols": ["B"]}, "B", None),
        "home": (place, {"zip": 1}, {"zip": 1}),
        "work": (["null", "x.place"], {"zip": 2}, {"zip": 2}),
        "tags": ({"type": "map", "values": "long"}, {"a": 1}, [("a", 1)]),
        "either": (["long", "string"], 5, "5"),
        "chain": (node, {"next": {"next": None}}, '{"next": {"next": null}}'),
    }
    fields = [{"name": name, "type": kind} for name, (kind, _, _) in columns.items()]
    with open(tmp_path / "a", "wb") as file:
        record = {name: value for name, (_, value, _) in columns.items()}
        fastavro.writer(file, {"type": "record", "name": "r", "fields": fields}, [record])
    loaded = read(tmp_path / "a", attributes=True)
    assert loaded.links == [(str(key), "B")]
    assert loaded.link_rows == [{name: it for name, (_, _, it) in columns.items() if it}]


def test_a_missing_library_names_its_extra(tmp_path, mrgraph, monkeypatch):
    write_avro(TABLE, tmp_path / "a")
    monkeypatch.setitem(sys.modules, "fastavro", None)
    assert "pip install 'mrgraph[avro]'" in mrgraph("degrees", tmp_path / "a", status=2).err


def test_hives_changes_are_not_read_as_rows(tmp_path, mrgraph):
    names = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction", "row"]
    orc.write_table(pa.table({name: [1] for name in names}), tmp_path / "bucket_00000")
    assert "Hive ACID" in mrgraph("degrees", tmp_path, status=2).err


def test_orc_is_written(tmp_path, mrgraph):
    WRITERS["parquet"](TABLE, given := tmp_path / "p")
    mrgraph("convert", given, "--partitions=2", "--output-format=orc", "-o", tmp_path / "links")
    assert links(mrgraph, tmp_path / "links") == passing(TABLE)
    mrgraph("kcore", given, "--output-format=orc", "-o", tmp_path / "cores")
    table = pa.concat_tables(map(orc.read_table, sorted(tmp_path.glob("cores/part-*.orc"))))
    written = "".join(f"{row['page']}\t{row['core']}\n" for row in table.to_pylist())
    assert written == mrgraph("kcore", given, "--output-format=tsv").out
    assert "result of `kcore`" in mrgraph("degrees", tmp_path / "cores", status=2).err


def test_types_that_orc_lacks_are_widened_or_spelled(tmp_path):
    odd = {"big": pa.array([2**64 - 1], pa.uint64()), "at": pa.array([1], pa.time32("s"))}
    with Graph.from_tables({"src": [1], "dst": [2], **odd}) as graph, pytest.warns(match="'at'"):
        graph.edges.write(tmp_path / "out", "orc")
    (row,) = orc.read_table(next(tmp_path.glob("out/part-*"))).to_pylist()
    assert row == {"src": 1, "dst": 2, "big": 2**64 - 1, "at": "00:00:01"}


def test_plain_csv_changes_no_text(tmp_path, mrgraph):
    ids = ["=1+1", "-x", "@a", "'=b,", 'q"', "a,b", "two\nlines", " pad", "#c", "source"]
    WRITERS["parquet"](pa.table({"source": ids, "target": ids[::-1]}), given := tmp_path / "p")
    plain = mrgraph("convert", given, "--partitions=3", "--output-format=plain-csv").out
    header, *rows = csv.reader(io.StringIO(plain))
    assert header == ["source", "target"]
    assert sorted(rows) == sorted(map(list, zip(ids, ids[::-1], strict=True)))
    assert '"\'=1+1"' in mrgraph("convert", given, "--output-format=csv").out
    mrgraph("convert", given, "--output-format=plain-csv", "-o", tmp_path / "out")
    assert read(tmp_path / "out").links == sorted(zip(ids, ids[::-1], strict=True))
