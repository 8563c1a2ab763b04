"""Tables that Spark wrote hold the rows that Spark reads from them, and the other way round."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mrgraph import Graph
from tests.tables.payments import links

pytestmark = [pytest.mark.spark, pytest.mark.spark_tables]
DELTA = ["delta-name", "delta-id"]
ICEBERG = ["iceberg_2_parquet", "iceberg_3_parquet", "iceberg_2_orc", "iceberg_2_avro"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not (jars := os.environ.get("MRGRAPH_TABLE_JARS")):
        pytest.skip("this needs Spark 3.5 with Delta's and Iceberg's jars (make test-spark3)")
    made = tmp_path_factory.mktemp("tables")
    command = [sys.executable, Path(__file__).with_name("spark_tables.py"), made, jars]
    environment = {name: value for name, value in os.environ.items() if "HADOOP" not in name}
    environment["SPARK_LOCAL_IP"] = "127.0.0.1"
    done = subprocess.run(command, cwd=made, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-5000:]
    return made


def sparks(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def rows(path, **options):
    """The edges as Spark's JSON has them: without nulls, and with times in milliseconds."""
    with Graph.read(path, **options) as graph:
        found = graph.edges.sort("src").to_list()
    for row in found:
        assert row["sent"].microsecond == 999
        row["sent"] = f"{row['sent']:%Y-%m-%dT%H:%M:%S}.000Z"
    return [{name: value for name, value in row.items() if value is not None} for row in found]


@pytest.mark.parametrize("name", DELTA + ICEBERG)
def test_deletes_updates_and_renamed_columns(folder, name):
    expected = sparks(folder, name)
    assert len(expected) == 400 and rows(folder / name) == expected
    # Delta's statistics cut the latest time to its millisecond.
    where = "cents > 30 AND kind = 'a/b 1' AND sent >= '2026-12-21 19:00:00.000500'"
    assert rows(folder / name, where=where) == expected[-1:]


def test_the_deletes_are_of_every_kind(folder):
    assert all([*folder.glob(f"{name}/**/deletion_vector_*.bin")] for name in DELTA)
    for name, suffix in zip(ICEBERG, ("parquet", "puffin", "orc", "avro"), strict=True):
        assert [*folder.glob(f"{name}/**/*-deletes.{suffix}")]


@pytest.mark.parametrize("name", ["orc", "avro"])
def test_plain_files(folder, name):
    assert rows(folder / name) == sparks(folder, "paid")


def test_a_widened_column(folder):
    assert rows(folder / "widened", where="amount > 0 OR src < 500") == sparks(folder, "widened")


def test_equality_deletes_are_refused_by_name(folder, mrgraph):
    assert "it has equality deletes" in mrgraph("degrees", folder / "equality", status=2).err


def test_an_earlier_version(folder):
    assert rows(folder / "delta-id", as_of=0) == sparks(folder, "paid")


def test_spark_reads_what_mrgraph_writes(folder):
    for name in ("new", "overwritten", "new-orc"):
        assert sparks(folder, name) == sparks(folder, "paid"), name
    assert sparks(folder, "history") == [3, 499]


def test_tasks_in_other_processes_apply_deletes(folder, mrgraph):
    for name in (DELTA[0], ICEBERG[1]):
        expected = sorted((str(it["src"]), str(it["dst"])) for it in sparks(folder, name))
        assert links(mrgraph, folder / name, "-r", "local") == expected


def test_a_damaged_deletion_vector_is_refused(folder, mrgraph):
    for path in folder.glob("delta-id/**/deletion_vector_*.bin"):
        path.write_bytes(path.read_bytes()[:-6] + b"broken")
    assert "checksum is wrong" in mrgraph("degrees", folder / "delta-id", status=2).err
