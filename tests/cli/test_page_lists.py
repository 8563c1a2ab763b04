"""A mistake in a list of pages names its file and its line."""

import pyarrow as pa
import pytest
from pyarrow import parquet

WEB = "a:b\nb:c\nc:a\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("seeds.txt", "# seeds\na\n\nb\nBAD\nc\nz\n"),
        ("seeds.txt", "a 1\nb 2\nBAD 3\n"),
        ("seeds.txt", "a 1\n\nb -7\n"),
        ("seeds.tsv", "a\t1\nb\t-7\nc\t1\n"),
        ("seeds.csv", "id,weight\n" + "a,1\n" * 5000 + "BAD,1\nz,1\n"),
        ("seeds.jsonl", '{"id": "a", "weight": 1}\n\n{"id": "b", "weight": -7}\n'),
        ("seeds.lines", "a\t1:b\nBAD\t1:a\n"),
    ],
    ids=range(7),
)
def test_a_bad_seed_has_its_line(mrgraph, file, name, text):
    line = next(n for n, it in enumerate(text.split("\n"), 1) if "BAD" in it or "-7" in it)
    error = mrgraph("pagerank", file(WEB), "--personalize-from", file(text, name), status=2).err
    assert f"{name}, line {line}: " in error and ("'BAD'" in error or "-7" in error)


def test_a_bad_seed_in_a_folder_has_its_file(mrgraph, file, tmp_path):
    (folder := tmp_path / "seeds").mkdir()
    for part, pages in enumerate([["a", "b"], ["c", "BAD"]]):
        parquet.write_table(pa.table({"id": pages}), folder / f"part-{part}.parquet")
    error = mrgraph("pagerank", file(WEB), "--personalize-from", folder, status=2).err
    assert "part-1.parquet, line 2: " in error
