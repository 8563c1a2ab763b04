"""A result's columns and types follow from the options, and never from the day's values."""

import random
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph.cli.commands import COMMANDS
from tests.algorithms import ways

ID, FLOAT, WHOLE, TEXT = pa.int64(), pa.float64(), pa.int64(), pa.large_string()
FACTORS = dict.fromkeys(["user_factors", "item_factors", "implicit_factors"], pa.large_list(FLOAT))
SCHEMAS = {
    "pagerank --iterations=1": {"page": ID, "rank": FLOAT},
    "pagerank --iterations=1 --each=0": {"source": ID, "page": ID, "rank": FLOAT},
    "hits --iterations=1": {"page": ID, "authority": FLOAT, "hub": FLOAT},
    "harmonic": {"page": ID, "harmonic": FLOAT},
    "closeness": {"page": ID, "closeness": FLOAT},
    "betweenness": {"page": ID, "betweenness": FLOAT},
    "eigenvector --iterations=1 --weighted": {"page": ID, "eigenvector": FLOAT},
    "katz --iterations=1 --weighted": {"page": ID, "katz": FLOAT},
    "components": {"page": ID, "component": ID},
    "scc": {"page": ID, "component": ID},
    "kcore": {"page": ID, "core": pa.int32()},
    "degrees": {"page": ID, "degree": WHOLE},
    "degrees --normalize": {"page": ID, "degree": FLOAT},
    "stats": {"statistic": TEXT, "value": FLOAT},
    "stats --list": {"page": ID, "kind": TEXT, "size": WHOLE},
    "bfs --source=0": {"page": ID, "distance": FLOAT},
    "sssp --source=0 --paths": {"page": ID, "distance": FLOAT, "predecessor": ID},
    "sssp --source=0 --target=1": {"page": ID, "distance": FLOAT},
    "landmarks --landmark=0": {"page": ID, "landmark": ID, "hops": pa.int32()},
    "neighbors --hops=2 --exact": {"page": ID, "neighbor": ID, "hops": WHOLE},
    "triangles": {"page": ID, "triangles": WHOLE},
    "clustering": {"page": ID, "clustering": FLOAT},
    "common-friends --list": {"a": ID, "b": ID, "count": WHOLE, "friends": pa.large_list(ID)},
    "common-friends --recommend=1 --score=cosine": {"a": ID, "b": ID, "score": FLOAT},
    "communities --method=cdlp --iterations=1": {"page": ID, "community": ID},
    "communities --method=leiden --iterations=1": {"page": ID, "community": ID},
    "find --distinct --pattern=(a)-[]->(b)": {"a": ID, "b": ID},
    "find --count --pattern=(a)-[]->(b)": {"count": WHOLE},
    "svdpp --iterations=1": {"page": ID, "item_bias": FLOAT, "user_bias": FLOAT, **FACTORS},
    "svdpp --iterations=1 --recommend=1": {"user": ID, "item": ID, "rating": FLOAT},
    "partition --partitions=2": {
        "strategy": TEXT,
        "partitions": WHOLE,
        "replication": FLOAT,
        "largest_replication": WHOLE,
        "balance": FLOAT,
        "steps": WHOLE,
        "recommended": pa.bool_(),
    },
}
#: These write a graph, text for a person, or what a user's program returns.
OTHERS = {"load", "convert", "wiki", "generate", "inspect", "run"}

_rng = random.Random(0)
BUSY = [(0, 1, 0.5), *((_rng.randrange(9), _rng.randrange(9), 1.5) for _ in range(25))]
BUSY += [(page, page + 1, 2.5) for page in range(20, 50, 2)]
#: No path, pair, match or recommendation comes of these.
QUIET = [(1, 1, 2), (0, 0, 1)]


def table_of(links):
    columns = zip(*links, strict=True) if links else [[], [], []]
    return pa.table(list(columns), pa.schema({"source": ID, "target": ID, "weight": FLOAT}))


def test_every_algorithm_has_a_schema_here():
    assert {line.split()[0] for line in SCHEMAS} == COMMANDS.keys() - OTHERS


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


@pytest.mark.parametrize("options", [[], ["--top=1"], ["--partitions=20"]])
def test_an_empty_result_has_the_type_of_text_ids(mrgraph, file, tmp_path, options):
    path = file("".join(f"a{n} b{n}\n" for n in range(40)))
    words = ["neighbors", path, "--hops=2", "--exact", *options]
    assert mrgraph(*words, "--output-format=csv").out == "page,neighbor,hops\n"
    mrgraph(*words, "--output-format=parquet", "-o", tmp_path / "out")
    assert pq.read_table(tmp_path / "out").schema.types == [TEXT, TEXT, WHOLE]
