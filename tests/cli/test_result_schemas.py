"""A result's columns and types follow from the options, and never from the day's values."""

import random
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph.catalog import ALGORITHMS
from tests import declared
from tests.algorithms import ways

ID, FLOAT, WHOLE, TEXT = pa.int64(), pa.float64(), pa.int64(), pa.large_string()
TYPES = {"id": ID, "list of floats": pa.large_list(FLOAT), "list of ids": pa.large_list(ID)}
TYPES |= {"list of float32": pa.large_list(pa.float32())}
#: The columns with other options than the defaults.
SCHEMAS = {
    "pagerank --iterations=1 --each=0": {"source": ID, "page": ID, "rank": FLOAT},
    "degrees --normalize": {"page": ID, "degree": FLOAT},
    "stats --list": {"page": ID, "kind": TEXT, "size": WHOLE},
    "sssp --source=0 --paths": {"page": ID, "distance": FLOAT, "predecessor": ID},
    "sssp --source=0 --target=1": {"page": ID, "distance": FLOAT},
    "common-friends --list": {"a": ID, "b": ID, "count": WHOLE, "friends": pa.large_list(ID)},
    "common-friends --recommend=1 --score=cosine": {"a": ID, "b": ID, "score": FLOAT},
    "bfs --source=0 --target=1 --all-paths": {"pages": pa.large_list(ID)},
    "find --distinct --pattern=(a)-[]->(b)": {"a": ID, "b": ID},
    "find --count --pattern=(a)-[]->(b)": {"count": WHOLE},
    "svdpp --iterations=1 --recommend=1": {"user": ID, "item": ID, "rating": FLOAT},
}
#: Command lines that give their algorithm's declared columns. Every other algorithm gets one too.
AS_DECLARED = [
    "pagerank --iterations=1",
    "hits --iterations=1",
    "eigenvector --iterations=1 --weighted",
    "katz --iterations=1 --weighted",
    "neighbors --hops=2 --exact",
    "communities --method=cdlp --iterations=1",
    "communities --method=leiden --iterations=1",
    "svdpp --iterations=1",
    "partition --partitions=2",
]


def declared_schema(line):
    algorithm = ALGORITHMS[line.split()[0]]
    columns = algorithm.columns if algorithm.gives_rows else {"page": "id", **algorithm.columns}
    return {name: TYPES.get(kind) or pa.type_for_alias(kind) for name, kind in columns.items()}


AS_DECLARED += declared.lines_beside(AS_DECLARED, page=0, without=["find"])
SCHEMAS |= {line: declared_schema(line) for line in AS_DECLARED}

_rng = random.Random(0)
BUSY = [(0, 1, 0.5), *((_rng.randrange(9), _rng.randrange(9), 1.5) for _ in range(25))]
BUSY += [(page, page + 1, 2.5) for page in range(20, 50, 2)]
#: No path, pair, match or recommendation comes of these.
QUIET = [(1, 1, 2), (0, 0, 1)]


def table_of(links):
    columns = zip(*links, strict=True) if links else [[], [], []]
    return pa.table(list(columns), pa.schema({"source": ID, "target": ID, "weight": FLOAT}))


@pytest.mark.exhaustive
@pytest.mark.parametrize("line", SCHEMAS)
def test_the_schema_is_the_same_every_day(mrgraph, tmp_path, monkeypatch, line):
    name, *options = line.split()
    days = {"quiet": QUIET, "busy": BUSY}
    if not re.search("svdpp|--source|--each|--landmark", line):  # these refuse an empty graph
        days["empty"] = []
    for day, links in days.items():
        if name == "svdpp" and links is QUIET:
            links = [(0, 1, 1)]
        pq.write_table(table_of(links), path := tmp_path / f"{day}.parquet")
        with monkeypatch.context() as patch:
            if links is BUSY:
                ways.hold(patch, 10)
            blocks = ["--partitions=3"] if links is BUSY and name != "partition" else []
            mrgraph(name, path, *options, *blocks, "--output-format=parquet", "-o", tmp_path / day)
        schemas = [pq.read_schema(part) for part in (tmp_path / day).glob("part-*")]
        assert schemas and schemas == [pa.schema(SCHEMAS[line])] * len(schemas), day


@pytest.mark.exhaustive
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("command", ["groups", "contract"])
def test_groups_have_the_same_schema_every_day(mrgraph, tmp_path, command, weighted):
    links = FLOAT if weighted else WHOLE
    expected = {"source": TEXT, "target": TEXT, "weight": links}
    if command == "groups":
        expected = {"group": TEXT, "pages": WHOLE, "inner_links": links, "outer_links": links}
        expected |= {"density": FLOAT, "conductance": FLOAT, "top": pa.large_list(ID)}
    teams = {"id": range(60), "team": [str(page // 5) for page in range(60)]}
    pq.write_table(pa.table(teams), labels := tmp_path / "labels.parquet")
    options = ["--by", labels, "--output-format=parquet", *(["--weighted"] if weighted else [])]
    for day, rows in {"quiet": QUIET, "busy": BUSY, "empty": []}.items():
        pq.write_table(table_of(rows), path := tmp_path / f"{day}.parquet")
        mrgraph(command, path, *options, "--partitions=3", "-o", tmp_path / day)
        schemas = [pq.read_schema(part) for part in (tmp_path / day).glob("part-*")]
        assert schemas and schemas == [pa.schema(expected)] * len(schemas), day


@pytest.mark.parametrize("options", [[], ["--top=1"], ["--partitions=20"]])
def test_an_empty_result_has_the_type_of_text_ids(mrgraph, file, tmp_path, options):
    path = file("".join(f"a{n} b{n}\n" for n in range(40)))
    words = ["neighbors", path, "--hops=2", "--exact", *options]
    assert mrgraph(*words, "--output-format=csv").out == "page,neighbor,hops\n"
    mrgraph(*words, "--output-format=parquet", "-o", tmp_path / "out")
    assert pq.read_table(tmp_path / "out").schema.types == [TEXT, TEXT, WHOLE]
