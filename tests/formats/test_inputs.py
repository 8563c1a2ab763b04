"""Globs, folders of parts, vertex tables, Matrix Market, Parquet and the public graphs."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from mrgraph.errors import InputError
from mrgraph.formats import inputs, registry
from mrgraph.storage import files
from tests.formats.loading import load, pairs


def test_globs_folders_and_literal_names(save, tmp_path):
    for name in ("d/part-1", "d/part-0", "d/_SUCCESS", "d/.part-0.crc", "e/a[1]", "e/a1"):
        save("", name)

    def names(pattern):
        return [entry.name for entry in inputs.expand([f"{tmp_path}/{pattern}"])]

    assert names("d") == names("d/*") == names("?/part-*") == ["part-0", "part-1"]
    assert names("e/a[1]") == ["a[1]"]
    assert names("e/a[0-9]") == ["a1"]
    for missing in ("nothing", "d/x*"):
        with pytest.raises(InputError, match=r"no (such )?file"):
            names(missing)


@pytest.mark.parametrize(
    ("names", "pattern", "said"),
    [
        ([], "d", "d is empty"),
        ([], "d/*", "d is empty"),
        (["_SUCCESS", "_temporary/0/part-0", ".a.crc"], "d", "holds .a.crc, _SUCCESS, _temporary/"),
        (["_SUCCESS"], "d/*", "holds _SUCCESS"),
        (["_SUCCESS"], "d*", "holds _SUCCESS"),
        (["day=1/_SUCCESS"], "d", "holds day=1/"),
        (list("abcdefg"), "d/*.csv", "holds a, b, c, d, e and 2 more"),
    ],
)
def test_an_input_without_a_part_is_an_error(save, tmp_path, names, pattern, said):
    (tmp_path / "d").mkdir()
    for name in names:
        files.write(f"{tmp_path}/d/{name}", [b"a b\n"])
    with pytest.raises(InputError, match=said):
        inputs.expand([str(save("a b\n", "good")), f"{tmp_path}/{pattern}"])


def test_some_partitions_may_be_empty_and_may_start_with_an_underscore(save, tmp_path):
    for name in ("_day=1/part-0", "_day=2/_SUCCESS", "_temporary/part-1"):
        files.write(f"{tmp_path}/d/{name}", [])
    for pattern in ("d", "d/*"):
        assert [entry.name for entry in inputs.expand([f"{tmp_path}/{pattern}"])] == ["part-0"]


@pytest.mark.parametrize("lost", [["_graph.json"], ["_graph.json", "_mrgraph.json", "_SUCCESS"]])
def test_a_stored_graph_without_its_manifest_is_refused(mrgraph, save, tmp_path, lost):
    mrgraph("load", save("a b\n"), "-o", tmp_path / "stored")
    assert "without a glob" in mrgraph("degrees", tmp_path / "store?", status=2).err
    for name in lost:
        (tmp_path / "stored" / name).unlink()
    assert "has lost its _graph.json" in mrgraph("degrees", tmp_path / "stored", status=2).err


@pytest.mark.parametrize("flags", [[], ["--textbook"]])
def test_the_result_of_an_empty_graph_is_an_empty_input(mrgraph, save, tmp_path, flags):
    mrgraph("pagerank", save(""), *flags, "-o", tmp_path / "out")
    assert "it is empty" in mrgraph("degrees", tmp_path / "out").err


def test_parts_share_one_format_and_one_message(save, tmp_path):
    for index, text in enumerate(["", "a\tb\n", "b\ta,c\n", "c\t\n"]):
        save(text, f"d/part-{index}")
    loaded = load(tmp_path / "d")
    assert (loaded.links, loaded.bad) == (pairs("a>b b>a b>c"), [])
    assert len(loaded.plan.messages) == 1


def test_parts_may_have_a_header_of_their_own_or_none(save, tmp_path):
    for index, text in enumerate(["to,from\nb,a\n", "c,b\n", "from,to\nc,d\n"]):
        save(text, f"d/part-{index}")
    assert load(tmp_path / "d").links == pairs("a>b b>c c>d")


def test_a_result_folder_says_its_format(save, tmp_path):
    save("a:1\tb:2\n", "d/part-00000")
    save("x:y\n", "d/iterations/part-00000")
    assert load(tmp_path / "d").links == pairs("a:1>b:2")
    save('{"version": 1, "format": "lines"}', "d/_mrgraph.json")
    assert load(tmp_path / "d").links == pairs("a:1>2")


@pytest.mark.parametrize("text", ["", "# nothing\n\n"])
def test_an_empty_file_is_a_warning(save, text):
    plan = load(save(text)).plan
    assert plan.splits == []
    assert "empty" in plan.warnings[0]


def test_a_vertex_list_has_ids_and_names(save):
    loaded = load(save('1\t"Weird Al" Yankovic\n2\n007\tParis, Texas\n4\t1984\n'), vertices=True)
    assert loaded.page_rows == {
        "1": {"name": '"Weird Al" Yankovic'},
        "2": {},
        "007": {"name": "Paris, Texas"},
        "4": {"name": "1984"},
    }
    assert load(save("Paris, Texas\nNew York\n"), vertices=True).pages == {
        "Paris, Texas",
        "New York",
    }


def test_attributes_are_typed_and_kept_only_on_request(save):
    path = save("Label,Id,age,height,zip,member\nAlice,1,28,1.7,02134,true\nBob,2,,2,10001,FALSE\n")
    assert load(path, vertices=True).page_rows == {"1": {"name": "Alice"}, "2": {"name": "Bob"}}
    assert load(path, vertices=True, attributes=True, split_bytes=1).page_rows == {
        "1": {"name": "Alice", "age": 28, "height": 1.7, "zip": "02134", "member": True},
        "2": {"name": "Bob", "height": 2, "zip": "10001", "member": False},
    }
    path = save("src,dst,since,kind\na,b,2020,friend\n")
    assert load(path, attributes=True).link_rows == [{"since": 2020, "kind": "friend"}]


def test_a_graphalytics_pair(save):
    loaded = load(save("1\n2\n3\n", "g.v"), save("1 2 0.5\n", "g.e"), format="edges")
    assert (loaded.pages, loaded.weighted) == ({"1", "2", "3"}, [("1", "2", 0.5)])


@pytest.mark.parametrize(
    ("symmetry", "rows"),
    [
        ("general", [[0, 1.5, 0], [0, 2, 0], [0, 0, 0]]),
        ("symmetric", [[0, 1.5, 0], [1.5, 2, 0], [0, 0, 0]]),
        ("skew-symmetric", [[0, 1.5, 0], [-1.5, 0, 0], [0, 0, 0]]),
    ],
)
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, rows):
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.coo_array(rows), symmetry=symmetry)
    loaded = load(tmp_path / "m.mtx", split_bytes=4)
    entries = [(i, j, w) for i, row in enumerate(rows, 1) for j, w in enumerate(row, 1) if w]
    assert loaded.weighted == [(str(i), str(j), w) for i, j, w in entries]
    assert loaded.pages == {"1", "2", "3"}


def test_a_matrix_market_index_must_be_in_range(save):
    loaded = load(save("%%MatrixMarket matrix coordinate pattern general\n2 2 3\n1 2\n3 1\n"))
    assert loaded.bad == [(4, "the index '3' is not between 1 and 2")]


def test_parquet_is_split_by_row_groups(tmp_path):
    table = pa.table(
        {
            "Weight": pa.array([1, 2, 3], pa.int8()),
            "dst": pa.array(["007", None, "x"]).dictionary_encode(),
            "src": pa.array([1, 2, 3], pa.int32()),
        }
    )
    pq.write_table(table, tmp_path / "t", row_group_size=1)
    loaded = load(tmp_path / "t", split_bytes=1)
    assert len(loaded.plan.splits) == 3
    assert loaded.weighted == [("1", "007", 1.0), ("3", "x", 3.0)]
    assert loaded.bad == [(2, "the target is empty; --null '' reads a row with one end as a page")]


def test_a_parquet_vertex_table(tmp_path):
    pq.write_table(pa.table({"title": ["Ed"], "id": [5], "age": [55]}), tmp_path / "t")
    loaded = load(tmp_path / "t", vertices=True, attributes=True)
    assert loaded.page_rows == {"5": {"name": "Ed", "age": 55}}


def test_bitcoin_ratings_are_weights(datasets):
    loaded = load(datasets / "soc-sign-bitcoinalpha.csv")
    assert sum(weight < 0 for _, _, weight in loaded.weighted) == 1_536


def test_graphalytics_inputs_are_adjacency_lists(datasets):
    paths = sorted(datasets.glob("graphalytics/*/*-input"))
    assert paths
    for path in paths:
        rows = [line.split() for line in path.read_text().splitlines()]
        assert load(path).links == sorted((row[0], to) for row in rows for to in row[1:])


def test_a_plain_file_imports_no_format_that_is_out_of_the_question(save, monkeypatch):
    asked, real = set(), registry.module
    monkeypatch.setattr(registry, "module", lambda name: asked.add(name) or real(name))
    load(save("a:b\n"))
    assert asked == {"unread", "lines", "tabular"}
