"""`mrgraph resolve` on files: every format in and out, matches, and what it refuses."""

import csv
import gzip
import io
import json
import random
import re
import zipfile
from pathlib import Path

import fastavro
import openpyxl
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake
from pyarrow import feather, orc, parquet

from mrgraph import Graph
from mrgraph.formats import outputs
from mrgraph.runtime.session import Session
from tests.resolve.oracle import clusters_of, random_record, rows_of

BY_KEYS = ("--id-column", "id", "--key", "email", "--key", "phone")
_DRAW = random.Random(0)
RECORDS = [
    {
        "name": _DRAW.choice(["#1 Plumbing", "%", "Ann, Jr"]),
        "age": id % 7,
        **random_record(_DRAW, id, 25),
    }
    for id in _DRAW.sample(range(100), 40)
]
for _record, _phone in zip(RECORDS, ["7", "007", "7.00", "1e1", "10", "7"], strict=False):
    _record["phone"] = _phone


def as_csv(records, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, records[0], delimiter=delimiter)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def write(path, records):
    kind = path.name.partition(".")[2]
    texts = {
        "csv": as_csv(records),
        "tsv": as_csv(records, "\t"),
        "json": json.dumps(records, indent=1),
        "jsonl": "".join(
            json.dumps({k: v for k, v in it.items() if v is not None}) + "\n" for it in records
        ),
    }
    tables = {
        "parquet": parquet.write_table,
        "orc": orc.write_table,
        "arrow": feather.write_feather,
    }
    if kind in texts:
        path.write_text(texts[kind])
    elif kind in tables:
        tables[kind](pa.Table.from_pylist(records), path)
    elif kind == "csv.gz":
        path.write_bytes(gzip.compress(texts["csv"].encode()))
    elif kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("people.csv", texts["csv"])
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in [[*records[0]], *([*it.values()] for it in records)]:
            book.active.append(row)
        book.save(path)
    elif kind == "avro":
        fields = [
            {
                "name": name,
                "type": ["null", "long", "string"][:: 1 + (name not in ("id", "age"))][:2],
            }
            for name in records[0]
        ]
        with path.open("wb") as file:
            fastavro.writer(file, {"type": "record", "name": "r", "fields": fields}, records)
    else:
        write_deltalake(path, pa.Table.from_pylist(records))
    return path


def printed(captured):
    return [tuple(map(int, line.split("\t"))) for line in captured.out.splitlines()]


FORMATS = ["csv", "tsv", "csv.gz", "zip", "xlsx", "json", "jsonl", "parquet", "orc", "arrow"]


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", [*FORMATS, "avro", "delta"])
def test_every_format_of_records(mrgraph, tmp_path, kind):
    path = write(tmp_path / f"people.{kind}", RECORDS)
    done = mrgraph("resolve", path, *BY_KEYS)
    assert printed(done) == rows_of(clusters_of(RECORDS)[0])
    assert "warning" not in done.err
    older = [it for it in RECORDS if it["age"] > 2 and it["id"] != 5]
    done = mrgraph("resolve", path, *BY_KEYS, "--where", "age > 2 AND id <> 5", "--partitions", 3)
    assert printed(done) == rows_of(clusters_of(older)[0])
    for flags in (("--id-column", "id", "--key", "mail"), ("--id-column", "key", "--key", "email")):
        error = mrgraph("resolve", path, *flags, status=2).err.splitlines()[-1]
        assert path.name in error
        assert ("'mail'" if "mail" in flags else "'key'") in error


def test_a_file_without_a_header_has_positions(mrgraph, file):
    done = mrgraph("resolve", file("a@x,3\nb@x,2\na@x,1\n"), "--id-column", 2, "--key", 1)
    assert printed(done) == [(1, 1, 2), (2, 2, 1), (3, 1, 2)]


def test_files_may_type_a_key_differently(mrgraph, tmp_path):
    paths = [
        write(tmp_path / "a.parquet", [{"id": 1, "k": 5}, {"id": 2, "k": 15550001234}]),
        write(tmp_path / "b.parquet", [{"id": 3, "k": 15550001234.0}, {"id": 4, "k": 5.5}]),
        write(tmp_path / "c.csv", [{"k": "5", "id": 5}]),
    ]
    done = mrgraph("resolve", *paths, "--id-column", "id", "--key", "k")
    assert [row[1] for row in printed(done)] == [1, 2, 2, 3, 1]


@pytest.mark.parametrize(
    "ids",
    [pa.array([10, 9], pa.int32()), pa.array(["10", "9"]), pa.array([2**64 - 1, 9], pa.uint64())],
)
def test_ids_keep_their_type(mrgraph, tmp_path, ids):
    parquet.write_table(pa.table({"id": ids, "k": ["a", "b"]}), path := tmp_path / "in.parquet")
    flags = ("--id-column", "id", "--key", "k", "--output-format", "parquet")
    mrgraph("resolve", path, *flags, "-o", tmp_path / "out")
    found = parquet.read_table(tmp_path / "out")["id"]
    assert found.to_pylist() == ids.to_pylist()[::-1]
    assert found.type == (pa.large_string() if ids.type == pa.string() else ids.type)


@pytest.mark.exhaustive
@pytest.mark.parametrize("format", outputs.TABLES)
def test_numbers_last_through_every_output_format(mrgraph, tmp_path, format):
    ids = sorted(["#1", "%2", " a", "b\tc", 'd"e', "=f", "g,h", "i\nj", "id", "007", "k\\t", "z"])
    days = [ids, ids[:-1], [*ids[:-1], "!"]]
    for day, today in enumerate(days):
        path = write(tmp_path / f"{day}.parquet", [{"id": id, "k": id} for id in today])
        out = tmp_path / ("out" if format == "delta" else f"out{day}")
        previous = ("--previous", out if format == "delta" else tmp_path / f"out{day - 1}")
        flags = ("--id-column", "id", "--key", "k", "--output-format", format, "--overwrite")
        done = mrgraph("resolve", path, *flags, *(previous if day else ()), "-o", out)
        assert "warning" not in done.err
        if format == "delta":
            DeltaTable(out).alter.set_table_description(f"a commit of another tool, {day}")
    assert "new clusters: 1\nvanished clusters: 0" in done.err
    assert [*(out / "_changes").glob("part-*")]
    again = Graph.resolve(path, key="k", previous=out)
    assert again.to_dict("cluster") == {"!": 13} | {id: n for n, id in enumerate(ids[:-1], 1)}
    assert not again.changes.count()


def test_python_writes_what_the_command_goes_on_from(mrgraph, tmp_path, file):
    first = Graph.resolve({"id": [1, 2], "k": ["a", "b"]}, key="k")
    Graph.resolve({"id": [1], "k": ["a"]}, key="k", previous=first).write(tmp_path / "out")
    listed = next((tmp_path / "out/_changes").glob("part-*")).read_text()
    assert listed == "change,previous,cluster,records\nvanished,2,,1\n"
    flags = ("--id-column", "id", "--key", "k", "--previous", tmp_path / "out")
    assert printed(mrgraph("resolve", file("id,k\n1,a\n0,c\n"), *flags)) == [(0, 3, 1), (1, 1, 1)]


def test_a_bare_table_is_a_previous_result_with_a_warning(mrgraph, file):
    flags = ("--id-column", "id", "--key", "k", "--previous")
    for previous in ("1\t8\t1\n", "cluster,id\n8,1\n"):
        done = mrgraph("resolve", file("id,k\n1,a\n0,c\n"), *flags, file(previous))
        assert printed(done) == [(0, 9, 1), (1, 8, 1)]
        assert "which numbers were ever used" in done.err


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("name", ["id", "unique_id"])
def test_splinks_predictions_are_taken_as_they_are(mrgraph, tmp_path, kind, name):
    scored = [
        (0.99, "a", "b"),
        (0.9, "b", "c"),
        (0.89, "c", "d"),
        (None, "d", "e"),
        (1.0, "e", "x"),
    ]
    pairs = [
        {"match_weight": -1.5, "match_probability": score, f"{name}_l": left, f"{name}_r": right}
        | {"name_l": "Ann", "name_r": "Anne", "gamma_name": 1}
        for score, left, right in scored
    ]
    records = write(tmp_path / "people.csv", [{"id": id} for id in "abcde"])
    flags = ("--id-column", "id", "--matches", write(tmp_path / f"pairs.{kind}", pairs))
    done = mrgraph(
        "resolve", records, *flags, "--score-column", "match_probability", "--min-score", 0.9
    )
    assert done.out == "a\t1\t3\nb\t1\t3\nc\t1\t3\nd\t2\t1\ne\t3\t1\n"
    assert "1 of 3 pairs join nothing" in done.err
    assert done.err.count("warning") == 1
    done = mrgraph(
        "resolve", records, *flags, "--score-column", "score", "--min-score", 1, status=2
    )
    assert "match_probability" in done.err


def test_matches_may_be_any_edge_list(mrgraph, file, tmp_path):
    flags = (file("id,k\n1,a\n2,b\n3,b\n4,\n"), "--id-column", "id", "--key", "k", "--matches")
    expected = [(1, 1, 3), (2, 1, 3), (3, 1, 3), (4, 2, 1)]
    assert printed(mrgraph("resolve", *flags, file("1 2\n"))) == expected
    (both := tmp_path / "both").mkdir()
    (both / "part-0").write_text("1 2\n"), (both / "part-1").write_text("1 x\n")
    done = mrgraph("resolve", *flags, both)
    assert (printed(done), done.err.count("warning")) == (expected, 1)
    ends = ("--source-column", "old", "--target-column", "new")
    assert printed(mrgraph("resolve", *flags, file("n,old,new\n4,1,3\n"), *ends)) == expected


@pytest.mark.parametrize("kind", ["json", "jsonl"])
def test_keys_in_json_are_compared_as_values(mrgraph, tmp_path, kind):
    values = [5, 5.0, "5", float("nan"), float("nan"), [], [], {}, {}, 0.5, "x"]
    records = [{"id": id, "k": value, "tags": ["a"]} for id, value in enumerate(values)]
    words = ("resolve", write(tmp_path / f"in.{kind}", records), "--id-column", "id", "--key")
    assert [row[1] for row in printed(mrgraph(*words, "k"))] == [1, 1, *range(1, 10)]
    assert "'tags' holds a list" in mrgraph(*words, "tags", status=2).err


def test_a_key_may_be_in_the_names_of_folders(mrgraph, tmp_path):
    for id, zone in enumerate("aab"):
        (folder := tmp_path / f"table/zone={zone}").mkdir(parents=True, exist_ok=True)
        write(folder / f"{id}.csv", [{"id": id, "k": id}])
    done = mrgraph("resolve", tmp_path / "table", "--id-column", "id", "--key", "zone")
    assert printed(done) == [(0, 1, 2), (1, 1, 2), (2, 2, 1)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,k\n1,a\n2,b\n3,c\nTotal,3\n", "line 5: this id is no integer"),
        ("id,k\n1,5551\n2,5551.0\n", "'5551.0' differs from '5551'"),
        ('id\tk\n1\t"a\n2\tb"\n3\tc\n', "a field in quotes spans lines"),
        ("id,k\n1,\n2,\n", "no record has a value for 'k'"),
    ],
)
def test_a_doubtful_table_gets_a_warning(mrgraph, file, text, warning):
    assert warning in mrgraph("resolve", file(text), "--id-column", "id", "--key", "k").err


def test_doubtful_columns_are_not_guessed(mrgraph, file, tmp_path):
    (folder := tmp_path / "table").mkdir()
    first = write(folder / "a.csv", [{"id": 1, "k": "a"}, {"id": 2, "k": "b"}])
    write(folder / "b.csv", [{"customer": 3, "mail": "a"}])
    flags = ("--id-column", "id", "--key", "k")
    assert "b.csv: --id-column 'id' is not" in mrgraph("resolve", folder, *flags, status=2).err
    assert "two columns" in mrgraph("resolve", file("id,k,k\n1,a,b\n"), *flags, status=2).err
    words = ("resolve", first, *flags, "--matches")
    assert "must say which" in mrgraph(*words, file("pair,one,other\n2,1,1\n"), status=2).err
    linked = file("source_dataset_l,source_dataset_r,id_l,id_r\na,b,1,2\n")
    assert "several tables" in mrgraph(*words, linked).err


def test_a_repeated_id_is_found_across_files(mrgraph, file, tmp_path):
    first, second = file("id,k\n5,a\n\n7,b\n"), file("id,k\n8,c\n7,b\n")
    flags = ("--id-column", "id", "--key", "k", "-o", tmp_path / "out")
    error = mrgraph("resolve", first, second, *flags, status=2).err
    assert f"{second}, line 3: the id 7 is also on line 4 of {first}" in error
    assert not (tmp_path / "out").exists()


def test_a_record_without_an_id_is_a_bad_line(mrgraph, file, tmp_path):
    flags = (file("id,k\n1,a\n,a\n2,a\n"), "--id-column", "id", "--key", "k")
    assert "line 3: the id is empty" in mrgraph("resolve", *flags, status=2).err
    mrgraph("resolve", *flags, "--skip-bad-lines", "-o", tmp_path / "out")
    assert "\t3\tthe id is empty" in (tmp_path / "out/_bad-lines.tsv").read_text()


def test_a_previous_result_of_another_kind_is_refused(mrgraph, file, tmp_path):
    flags = (file("id,k\n1,a\n2,b\n"), "--id-column", "id", "--key", "k")
    mrgraph("components", file("1 2\n"), "-o", tmp_path / "parts")
    mrgraph("resolve", *flags, "--top", 1, "-o", tmp_path / "top")
    mrgraph("load", file("1 2\n"), "-o", tmp_path / "graph")
    for previous, cause in {
        tmp_path / "parts": "a result of `components`, and not of `resolve`",
        tmp_path / "top": "only its top rows",
        tmp_path / "graph": "a result of `load`",
        file("1\t1\n2\t1\n"): "no result of `resolve`",
        file("id,component\n1,1\n"): "no result of `resolve`",
        file("id,cluster\n1,a@x\n"): "line 2: 'a@x' in the column 'cluster'",
        file("id,cluster\n1,1\n1,2\n"): "line 3: this is no result of `resolve`",
    }.items():
        assert cause in mrgraph("resolve", *flags, "--previous", previous, status=2).err


def test_the_manuals_examples(mrgraph, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    page = Path("docs/algorithms/resolve.md").read_text(encoding="utf-8")
    shown = re.search(r"(?s)\$ cat (\S+)\n(.*?)\$ mrgraph ([^\n]*)\n(.*?)```", page)
    assert (Path(shown[1]).read_text(), mrgraph(*shown[3].split()).out) == (shown[2], shown[4])
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {})


def test_the_report_maps_the_clusters(mrgraph, file, tmp_path):
    flags = ("--id-column", "id", "--key", "k", "--report", tmp_path / "r.html")
    mrgraph("resolve", file("id,k\n1,a\n2,b\n3,a\n"), *flags)
    assert "2 clusters. The largest has 2 pages" in (tmp_path / "r.html").read_text()


@pytest.mark.exhaustive
def test_a_killed_run_resumes_after_any_step(mrgraph, tmp_path, monkeypatch):
    first, second = (write(tmp_path / f"{n}.csv", RECORDS[n : n + 30]) for n in (0, 10))
    mrgraph("resolve", first, *BY_KEYS, "-o", tmp_path / "old")
    (pairs := tmp_path / "pairs.txt").write_text(f"{RECORDS[10]['id']} {RECORDS[11]['id']}\n")
    words = ("resolve", second, *BY_KEYS, "--previous", tmp_path / "old", "--matches", pairs)
    expected, execute, allowed, runs = mrgraph(*words).out, Session.execute, [], 0

    def one_job_only(*arguments):
        if not allowed:
            raise KeyboardInterrupt
        allowed.clear()
        execute(*arguments)

    monkeypatch.setattr(Session, "execute", one_job_only)
    while not (tmp_path / "new").exists():
        allowed.append(runs := runs + 1)
        if runs == 9:  # the two jobs that write are one stage
            monkeypatch.setattr(Session, "execute", execute)
        assert runs < 12
        mrgraph(*words, "-o", tmp_path / "new", "--resume", status=0 if runs == 9 else 130)
    assert "".join(map(Path.read_text, sorted((tmp_path / "new").glob("part-*")))) == expected
    assert [*(tmp_path / "new/_changes").glob("part-*")]


def test_no_records_give_an_empty_result(mrgraph, file):
    for text in ("", "id,k\n"):
        done = mrgraph("resolve", file(text), "--id-column", "id", "--key", "k")
        assert not done.out
        assert "no records" in done.err
