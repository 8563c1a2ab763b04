"""Telling whether a path lies in a Delta, Hudi or Iceberg table, and such tables in a bucket."""

import pytest

from mrgraph.storage import files
from mrgraph.storage.lake_tables import versioned_table_around
from tests.tables.payments import links, passing
from tests.tables.test_lake_tables import NEW, TABLE, Delta, Iceberg

LOGS = {
    "a Delta": "_delta_log/00000000000000000000.json",
    "a Hudi": ".hoodie/hoodie.properties",
    "an Iceberg": "metadata/v1.metadata.json",
}


@pytest.mark.parametrize("kind", LOGS)
def test_a_table_is_found_from_any_depth(tmp_path, kind):
    table = files.real(f"{tmp_path}/table")
    files.write(f"{table}/{LOGS[kind]}", [b"{}"])
    files.write(f"{table}/file", [])
    (tmp_path / "link").symlink_to(table)
    for inside in ("table", "table/", "table/new", "table/a=1/b/c", "table/file/x", "link/new"):
        assert versioned_table_around(f"{tmp_path}/{inside}") == (table, kind)
    for outside in ("", "table2", "table/../new"):
        assert versioned_table_around(f"{tmp_path}/{outside}") is None


def test_not_all_metadata_is_iceberg_s(tmp_path):
    for name in ("a/metadata/notes.json", "b/metadata"):
        files.write(f"{tmp_path}/{name}", [b"{}"])
        assert versioned_table_around(f"{tmp_path}/{name[0]}/out") is None


@pytest.mark.stores
def test_a_table_is_found_in_a_bucket(bucket):
    bucket.put(f"lake/table/{LOGS['a Delta']}", b"{}")
    table = f"{bucket.url}/lake/table"
    assert versioned_table_around(f"{table}/a/b") == (table, "a Delta")
    assert versioned_table_around(f"{bucket.url}/lake/out") is None
    bucket.put(LOGS["an Iceberg"], b"{}")
    assert versioned_table_around(f"{bucket.url}/lake/out") == (bucket.url, "an Iceberg")
    bucket.fail(403)
    assert versioned_table_around(f"{table}/a/b") is None


@pytest.mark.stores
@pytest.mark.parametrize("kind", [Delta, Iceberg])
def test_a_table_is_read_from_a_bucket(bucket, tmp_path, mrgraph, kind):
    (table := kind(tmp_path)).append(NEW)
    files.copy(str(table.path), url := f"{bucket.url}/table")
    assert links(mrgraph, url, "--where", "amount > 3000") == passing(TABLE, "amount > 3000")


@pytest.mark.stores
@pytest.mark.parametrize("bucket", ["s3"], indirect=True)
def test_delta_versions_are_committed_to_a_bucket(bucket, mrgraph, file, monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "made-up-key")
    out = ["--output-format=delta", "-o", url := f"{bucket.url}/table", "--overwrite"]
    for text in ("a b\n", "c d\n"):
        mrgraph("convert", file(text), *out)
    assert links(mrgraph, url) == [("c", "d")] and links(mrgraph, url, "--as-of=0") == [("a", "b")]
