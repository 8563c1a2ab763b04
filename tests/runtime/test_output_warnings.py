"""Outputs that would mislead are refused, or get a warning."""

import os

import pytest

from mrgraph import Graph, UsageError


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/00000000000000000000.json", "Delta"),
        ("metadata/00000-a.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
@pytest.mark.parametrize("inside", ["", "dt=2026-12-25", "data/dt=1/hour=2"])
def test_output_inside_a_lake_table_is_refused(mrgraph, file, tmp_path, log, kind, inside):
    table, links = tmp_path / "table", file("1 2\n")
    (table / log).parent.mkdir(parents=True)
    (table / log).write_text("{}")
    assert kind in mrgraph("degrees", links, "-o", table / inside, "--overwrite", status=2).err
    with Graph.read(links) as graph:
        for write in (graph.write, graph.save, graph.edges.write):
            with pytest.raises(UsageError, match=kind):
                write(table / inside)
    assert os.listdir(table) == [log.split("/")[0]]


@pytest.mark.parametrize(
    ("name", "format", "warns"),
    [
        ("ranks.parquet", "lines", True),
        ("ranks.CSV/", "parquet", True),
        ("ranks.csv.gz", "csv", True),
        ("ranks.csv", "csv", False),
        ("ranks.txt", "lines", False),
        ("ranks.2026", "jsonl", False),
    ],
)
def test_a_name_that_contradicts_the_format(mrgraph, file, tmp_path, name, format, warns):
    done = mrgraph("degrees", file("1 2\n"), "--output-format", format, "-o", f"{tmp_path}/{name}")
    assert ("although its name ends in" in done.err) == warns


def test_a_name_that_contradicts_the_format_in_python(tmp_path):
    with Graph.from_tables([(1, 2)]) as graph:
        for index, write in enumerate((graph.write, graph.edges.write, graph.save)):
            with pytest.warns(UserWarning, match="ends in .parquet"):
                write(tmp_path / f"{index}.parquet")


@pytest.mark.parametrize(
    "words",
    [
        *(
            ("find", "--pattern=(a)-[]->(b); (b)-[]->(a)", f"--output-format={format}")
            for format in ("tsv", "csv", "jsonl", "parquet")
        ),
        ("convert", "--output-format=graphml"),
        ("convert", "--output-format=gexf"),
        ("components",),
        ("load",),
    ],
)
def test_an_empty_result_warns_if_it_replaces_rows(mrgraph, file, tmp_path, words):
    full, empty = file("a b\nb a\n"), file("a b\n" if words[0] == "find" else "")
    warned = [
        "replaces" in mrgraph(*words, links, "-o", tmp_path / "out", "--overwrite", "-q").err
        for links in (empty, full, full, empty, empty)
    ]
    assert warned == [False, False, False, True, False]


def test_an_empty_table_warns_if_it_replaces_rows(tmp_path):
    with Graph.from_tables([(1, 2)]) as graph:
        graph.edges.write(tmp_path / "out")
        with pytest.warns(UserWarning, match="is empty, and replaces"):
            graph.edges.filter(lambda e: e.src > 5).write(tmp_path / "out", overwrite=True)
