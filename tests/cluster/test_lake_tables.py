"""Lake tables and Avro on HDFS, read by tasks that have only what mrgraph ships to them."""

import deltalake
import pytest

from mrgraph.storage import files
from tests.cluster.places import assert_same, on
from tests.tables.payments import write_avro
from tests.tables.test_lake_tables import NEW, OLD, Delta, Iceberg


@pytest.mark.hosts
@on("hadoop", "yarn")
def test_they_are_read_from_hdfs_and_delta_is_written_there(
    hosts, hdfs_folder, mrgraph, tmp_path, flags
):
    write_avro(NEW, tmp_path / "avro", codec="snappy")
    deltalake.write_deltalake(tmp_path / "vertices", OLD.select(["src"]).rename_columns(["id"]))
    local = [Delta(tmp_path).path, Iceberg(tmp_path).path, tmp_path / "avro"]
    remote = [files.join(hdfs_folder, name) for name in "abc"]
    for source, target in zip(local, remote, strict=True):
        files.copy(str(source), target)
    words = ["--where", "amount > 2000 AND kind LIKE 'ca%'", "--vertices", tmp_path / "vertices"]
    out = ["--output-format=delta", "-o", table := files.join(hdfs_folder, "out"), "--overwrite"]
    mrgraph("degrees", *remote, *words, *out, *flags)
    mrgraph("degrees", local[2], *out)
    assert_same(
        mrgraph("convert", table, "--as-of=0", "--output-format=tsv").out,
        mrgraph("degrees", *local, *words, "--output-format=tsv").out,
    )
