"""Whatever is done to a file, nothing but an InputError comes out of reading it."""

import contextlib
import os
import random
import time

import pytest

from mrgraph.errors import InputError
from mrgraph.formats import limits, registry
from mrgraph.formats.model import ID_TYPES, ColumnType
from tests.formats.loading import load
from tests.formats.test_documents import GEXF, GRAPHML, NODE_LINK
from tests.formats.test_samples import SAMPLES

SEEDS = [path.read_bytes() for path in sorted(SAMPLES.iterdir()) if path.name != "expected.tsv"]
SEEDS += [GRAPHML, GEXF.encode(), NODE_LINK.encode()]
SEEDS += [
    b'strict graph G { node [label="\\N"]; subgraph s { a:p -- {b c} [w=2] } <x> -- "y" + "z" }',
    b'*Vertices 3 1\n1 "a b"\n*Matrix\n0 5\n*Edgeslist\n1 2 3\n*Arcs :1 "r"\n2: 1 2 3 c Red\n',
    b"3 2 111 2\n1 5 0 2 7\n1 5 1 1 7 3 9\n1 5 2 2 9\n",
    b'{"nodes": [{"id": "a"}, {"id": "b"}], "adjacency": [[{"id": "b"}], []], "directed": false}',
    b'{"columns": ["src", "dst"], "data": [[1, 2], [2, 3]]}',
    b'{"source": {"0": "a"}, "target": {"0": "b"}}',
    b'{"source": 1, "target": 2, "weight": 3}\n{"page": "a", "links": [["b", 1]]}\n',
    b"id,title,links\n1,One,\"['a', 'b']\"\n2,Two,[]\n",
    b"a 0.5:b|2,c\\,d\nb:\n",
]
PIECES = [
    *(mark.encode() for mark in " \t\n\r,;|:\"'\\#%*<>{}[]()=-+.&/0129aé，²"),
    *(b"\xff", b"\0", b"::", b"->", b"--", b"1e999", b"-1", b"9" * 25, b"nan", b"null", b"true"),
    *(
        b"\\ud800",
        b"&#0;",
        b"[]",
        b"{}",
        b'""',
        b"source",
        b"id",
        b"node",
        b"edge",
        b"graph",
        b"\n\n",
    ),
]
OPTIONS = [
    *({"format": name} for name in registry.NAMES),
    *({"weight_column": name} for name in ("weight", "3", "length")),
    *({"source_column": "1"}, {"source_column": "2", "target_column": "1"}, {"member": "*"}),
    *({"null": ("", "1")}, {"bipartite": True}, {"vertices": True}, {"delimiter": "::"}),
    *({"header": True}, {"header": False}, {"weights": "nonnegative"}, {"values": "rank"}),
    *({"id_type": kind} for kind in ID_TYPES),
    *({"column_types": (ColumnType("weight", kind),)} for kind in ("integer", "text", "date")),
]


def mutated(chance):
    data = bytearray(chance.choice(SEEDS))
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        start = chance.randrange(len(data) + 1)
        other = chance.choice([data, chance.choice(SEEDS)])
        copied = other[(at := chance.randrange(len(other) + 1)) : at + chance.randrange(40)]
        new = chance.choice([b"", chance.choice(PIECES), chance.choice(PIECES), copied])
        data[start : start + chance.choice([0, 1, 1, 4, 20, 10_000])] = new
    return bytes(data)


def try_seed(path, seed):
    chance = random.Random(seed)
    path.write_bytes(data := mutated(chance))
    options = {"attributes": chance.random() < 0.5, "skip_bad_lines": chance.random() < 0.7}
    for _ in range(chance.choice([0, 0, 1, 2])):
        options |= chance.choice(OPTIONS)
    try:
        with contextlib.suppress(InputError):
            load(path, **options)
    except Exception as error:
        error.add_note(f"seed {seed}, {options}: {data!r}")
        raise


@pytest.fixture(autouse=True)
def few_declared_pages(monkeypatch):
    monkeypatch.setattr(limits, "DECLARED_PAGES", 1000)


def test_some_mutations(tmp_path):
    for seed in range(300):
        try_seed(tmp_path / "input", seed)


@pytest.mark.slow
def test_mutations_for_minutes(tmp_path):
    end = time.monotonic() + float(os.environ.get("MRGRAPH_FUZZ_SECONDS", "300"))
    seed = 300
    while time.monotonic() < end:
        try_seed(tmp_path / "input", seed := seed + 1)
