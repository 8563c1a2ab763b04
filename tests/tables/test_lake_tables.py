"""Delta and Iceberg tables that the Python libraries wrote, and Delta tables as the output."""

import json
import shutil
import string
import sys
from pathlib import Path

import deltalake
import numpy as np
import pyarrow as pa
import pyroaring
import pytest
from pyarrow import parquet
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.transforms import DayTransform

from mrgraph import Graph
from mrgraph.formats.lake import delta_output
from tests.cluster.places import text_of
from tests.drivers import paused_driver, run_until
from tests.tables.payments import links, passing, payments, read

TABLE = payments()
OLD, NEW = TABLE.slice(0, 100), TABLE.slice(100)


class Delta:
    def __init__(self, folder):
        self.path = folder / "a $table"
        self.first = 0
        self.append(OLD)

    def append(self, rows):
        deltalake.write_deltalake(self.path, rows, mode="append", partition_by=["kind"])

    def delete(self, where):
        deltalake.DeltaTable(self.path).delete(where)


class Iceberg:
    def __init__(self, folder):
        self.settings = {"uri": f"sqlite:///{folder}/catalog.db", "warehouse": f"file://{folder}"}
        catalog = SqlCatalog("lake", **self.settings)
        catalog.create_namespace("bank")
        self.table = catalog.create_table("bank.payments", TABLE.schema)
        self.path = folder / "bank/payments"
        self.table.update_spec().add_identity("ok").commit()
        self.append(OLD)
        self.first = self.table.current_snapshot().snapshot_id

    def append(self, rows):
        self.table.append(rows)

    def delete(self, where):
        self.table.delete(where)


@pytest.fixture(params=[Delta, Iceberg])
def lake(request, tmp_path):
    return request.param(tmp_path)


def test_the_current_version_is_read_unless_another_is_named(lake, mrgraph):
    lake.append(NEW)
    lake.delete("amount < 3000")
    assert links(mrgraph, lake.path) == passing(TABLE, "(amount < 3000) IS NOT TRUE")
    assert links(mrgraph, lake.path, "--as-of", lake.first) == passing(OLD)
    assert "--as-of 99" in mrgraph("degrees", lake.path, "--as-of=99", status=2).err
    with Graph.read(lake.path, as_of=lake.first, where="ok") as graph:
        assert graph.edges.sort("src").to_list() == OLD.filter(OLD["ok"]).to_pylist()


def test_statistics_rule_out_files(lake):
    lake.append(NEW)
    for where in ("src >= 100", "sent > '2026-12-01'", "dt > '2026-11-30' AND amount > 0"):
        loaded = read(lake.path, where=where, split_bytes=1500)
        assert loaded.links == passing(TABLE, where)
        assert sum(split.length for split in loaded.plan.splits) <= len(NEW)


def test_a_copied_table_is_read_from_where_it_is(lake, tmp_path, mrgraph):
    shutil.move(lake.path, tmp_path / "moved")
    assert links(mrgraph, tmp_path / "moved") == passing(OLD)


def test_a_resumed_run_reads_the_version_that_it_began_with(lake, mrgraph, tmp_path):
    command = ["pagerank", str(lake.path), "--iterations=5", "--batch=1"]
    expected, words = mrgraph(*command).out, [*command, "-o", str(out := tmp_path / "out")]
    with paused_driver(words):
        lake.append(NEW)
    assert "resuming" in mrgraph(*words, "--resume").err and text_of(out) == expected
    assert "complete already" not in mrgraph(*words, "--resume", "--overwrite").err
    assert text_of(out) == mrgraph(*command).out != expected
    assert "complete already" in mrgraph(*words, "--resume").err


def test_so_does_one_that_had_not_parsed_it(lake, mrgraph, tmp_path):
    words = ["degrees", lake.path, "-o", out := tmp_path / "out"]
    expected = mrgraph(*words[:2]).out
    run_until(5, *words)
    lake.append(NEW)
    assert "resuming" in mrgraph(*words, "--resume").err and text_of(out) == expected


def _first(folder, pattern):
    return sorted(folder.glob(pattern))[0]


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda it: _first(it, "**/*.parquet").unlink(), "this file is missing"),
        (lambda it: _first(it, "**/*.parquet").write_bytes(b"PAR1"), "it has 4 bytes"),
        (lambda it: sorted(it.glob("*/*.json"))[-1].write_text('{"add'), "cannot be read"),
        (lambda it: sorted(it.glob("[_m]*/*0.[aj]*[on]"))[0].unlink(), "lacks the commit|missing"),
    ],
)
def test_damage_is_refused_and_nothing_is_written(lake, mrgraph, tmp_path, damage, said):
    lake.append(NEW)
    damage(lake.path)
    error = mrgraph("degrees", lake.path, "-o", tmp_path / "new/out", status=2).err
    assert any(part in error for part in said.split("|")), error
    assert not [*tmp_path.glob("new/*")]


def test_its_files_are_not_read_one_by_one(lake, mrgraph):
    error = mrgraph("degrees", _first(lake.path, "**/*.parquet"), status=2).err
    assert "name the table's own folder" in error


def test_a_missing_library_names_its_extra(lake, mrgraph, monkeypatch):
    for name in ("deltalake", "pyiceberg.serializers"):
        monkeypatch.setitem(sys.modules, name, None)
    extra = type(lake).__name__.lower()
    assert f"'mrgraph[{extra}]'" in mrgraph("degrees", lake.path, status=2).err


def test_options_for_tables_are_refused_elsewhere(mrgraph, file):
    assert "is neither" in mrgraph("degrees", file("a b\n"), "--as-of=1", status=2).err
    assert "no Delta table" in mrgraph("degrees", file("a b\n"), "--format=delta", status=2).err


def test_an_unknown_delta_feature_is_named(tmp_path, mrgraph):
    table = Delta(tmp_path)
    features = dict.fromkeys(["readerFeatures", "writerFeatures"], ("timestampNtz", "madeUp"))
    protocol = {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}}
    (table.path / f"_delta_log/{1:020d}.json").write_text(json.dumps(protocol))
    assert "madeUp" in mrgraph("degrees", table.path, status=2).err


def test_a_delta_log_may_start_at_a_checkpoint(tmp_path, mrgraph):
    table = Delta(tmp_path)
    table.append(NEW.slice(0, 10))
    deltalake.DeltaTable(table.path).create_checkpoint()
    table.append(NEW.slice(10))
    (table.path / f"_delta_log/{0:020d}.json").unlink()
    assert links(mrgraph, table.path) == passing(TABLE)
    assert "lacks the commit" in mrgraph("degrees", table.path, "--as-of=0", status=2).err


def test_a_deletion_vector_inside_the_log(tmp_path):
    deltalake.write_deltalake(tmp_path, OLD, configuration={"delta.enableDeletionVectors": "true"})
    commit = tmp_path / f"_delta_log/{0:020d}.json"
    *others, added = map(json.loads, commit.read_text().splitlines())
    data = (1681511377).to_bytes(4, "little") + pyroaring.BitMap64([3, 4, 99]).serialize()
    numbers = np.frombuffer(data + bytes(-len(data) % 4), ">u4").tolist()
    z85 = f"{string.digits}{string.ascii_letters}.-:+=^!/*?&<>()[]{{}}@%$#"
    text = "".join(z85[number // 85**place % 85] for number in numbers for place in (4, 3, 2, 1, 0))
    vector = {"storageType": "i", "pathOrInlineDv": text, "sizeInBytes": len(data)}
    added["add"]["deletionVector"] = vector | {"cardinality": 3}
    commit.write_text("\n".join(map(json.dumps, [*others, added])))
    assert read(tmp_path).links == passing(OLD, "src NOT IN (3, 4, 99)")


def test_icebergs_name_mapping_and_default_values(tmp_path):
    lake = Iceberg(tmp_path)
    parquet.write_table(new := NEW.filter(NEW["ok"]), tmp_path / "without-ids.parquet")
    lake.table.add_files([str(tmp_path / "without-ids.parquet")])
    lake.table.update_schema().rename_column("amount", "cents").commit()
    path = Path(lake.table.metadata_location.removeprefix("file://"))
    metadata = json.loads(path.read_text())
    field = {
        "id": 99,
        "name": "unit",
        "type": "string",
        "required": False,
        "initial-default": "EUR",
    }
    metadata["schemas"][-1]["fields"].append(field)
    path.write_text(json.dumps(metadata))
    expected = passing(pa.concat_tables([OLD, new]), "amount > 4000")
    assert read(path, where="cents > 4000 AND unit = 'EUR'").links == expected


def test_icebergs_columns_are_followed_through_changes(tmp_path):
    lake = Iceberg(tmp_path)
    with lake.table.update_schema() as change:
        change.rename_column("amount", "cents").delete_column("fee")
    with lake.table.update_schema() as change:
        change.rename_column("price", "amount").union_by_name(pa.schema({"fee": pa.string()}))
    lake.table.update_spec().add_field("sent", DayTransform()).commit()
    with Graph.read(lake.table.metadata_location, where="cents > 100") as graph:
        found = graph.edges.sort("src").select("cents", "amount", "fee").to_list()
    rows = (row for row in OLD.to_pylist() if (row["amount"] or 0) > 100)
    assert found == [{"cents": it["amount"], "amount": it["price"], "fee": None} for it in rows]


def test_an_iceberg_table_is_named_through_its_catalog(tmp_path, mrgraph, monkeypatch):
    lake = Iceberg(tmp_path)
    assert "only its catalog knows" in mrgraph("degrees", lake.path).err
    monkeypatch.setenv("PYICEBERG_CATALOG__LAKE__URI", lake.settings["uri"])
    monkeypatch.setattr("pyiceberg.catalog._ENV_CONFIG", sys.modules["pyiceberg.catalog"].Config())
    name = "iceberg://lake/bank.payments"
    assert "warning" not in mrgraph("degrees", name, "-o", tmp_path / "out").err
    with Graph.read(name) as graph:
        assert graph.num_edges == len(OLD)
    assert "does not give this table" in mrgraph("degrees", f"{name}_", status=2).err


def rows_of(path, version=None):
    table = pa.table(deltalake.DeltaTable(path, version).scan().read_all())
    return sorted(tuple(row.values()) for row in table.to_pylist())


def test_a_delta_result_gets_versions_and_may_be_its_own_input(tmp_path, mrgraph, file):
    ring, out = (
        file("a b\nb c\nc a\nc b\n"),
        ["--output-format=delta", "-o", table := tmp_path / "t"],
    )
    mrgraph("degrees", ring, "--partitions=2", *out)
    assert "--overwrite adds a new version" in mrgraph("pagerank", ring, *out, status=2).err
    assert "delta writes a new version" in mrgraph("pagerank", ring, *out[1:], status=2).err
    mrgraph("pagerank", ring, *out, "--overwrite")
    mrgraph("pagerank", ring, *out, "--overwrite", "--vertices", table, "--start-column=rank")
    assert rows_of(table, 0) == [("a", 2), ("b", 3), ("c", 3)]
    assert dict(rows_of(table)) == pytest.approx(
        {"a": 0.214811, "b": 0.3974, "c": 0.38779}, abs=2e-6
    )
    warm, cold, _ = (json.loads(it["mrgraph"]) for it in deltalake.DeltaTable(table).history())
    assert warm["iterations"] == 1 < cold["iterations"] and warm["inputs"][1]["version"] == 1


@pytest.mark.parametrize("exists", [False, True])
def test_a_failed_commit_shows_nothing_and_is_resumed(tmp_path, mrgraph, file, monkeypatch, exists):
    out = ["--output-format=delta", "-o", table := tmp_path / "t", "--overwrite"]
    if exists:
        mrgraph("degrees", file("x y\n"), *out)
    command = ["degrees", file("a b\n"), *out]
    with monkeypatch.context() as patch:
        patch.setattr(delta_output, "_for_deltalake", lambda path: ("nowhere://", {}))
        assert "the commit" in mrgraph(*command, status=1).err
    if exists:
        assert rows_of(table) == [("x", 1), ("y", 1)]
    else:
        mrgraph("degrees", table, status=2)
    assert "resuming" in mrgraph(*command, "--resume").err
    assert "complete already" in mrgraph(*command, "--resume").err
    assert rows_of(table) == [("a", 1), ("b", 1)]
    assert deltalake.DeltaTable(table).version() == exists


def test_typed_links_go_to_delta_and_back(tmp_path, mrgraph, file):
    mrgraph("convert", file("a b\n"), "--output-format=delta", "-o", tmp_path / "t")
    with Graph.from_tables(TABLE, partitions=2) as graph:
        graph.edges.write(tmp_path / "t", "delta", overwrite=True)
        graph.edges.filter("false").write(tmp_path / "none", "delta")
    with Graph.read(tmp_path / "t") as graph:
        assert graph.edges.sort("src").to_list() == TABLE.to_pylist()
    assert "no pages" in mrgraph("degrees", tmp_path / "none").err


def test_what_cannot_become_a_delta_version_is_left_alone(tmp_path, mrgraph, file):
    command = ["degrees", file("a b\n", "links"), "--output-format=delta", "--overwrite", "-o"]
    assert "partition columns" in mrgraph(*command, Delta(tmp_path).path, status=2).err
    mrgraph(*command[:2], "-o", tmp_path / "plain")
    assert "no Delta table" in mrgraph(*command, tmp_path / "plain", status=2).err
