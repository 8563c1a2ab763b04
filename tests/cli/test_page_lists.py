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


@pytest.mark.parametrize("seeds", ["1\t3\n99\t5\nx\t1\n2\t1\n", "1 3\n99 5\nx 1\n2 1\n"])
def test_unknown_seeds_can_be_skipped_and_are_counted(mrgraph, file, seeds):
    words = ["pagerank", file("1 2\n2 3\n3 1\n1 3\n"), "--partitions=2", "--personalize-from"]
    assert "line 2" in mrgraph(*words, file(seeds), status=2).err
    done = mrgraph(*words, file(seeds), "--skip-unknown")
    assert done.out == mrgraph(*words, file("1\t3\n2\t1\n")).out and "unknown seeds: 2" in done.err
    assert "none of the pages" in mrgraph(*words, file("99\n"), "--skip-unknown", status=2).err
