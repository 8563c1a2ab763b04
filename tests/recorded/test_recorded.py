"""Each command still gives its recorded output, in no more steps, and shuffles about as much.

`make record` writes record.json anew, after a change that is meant to move one of those.
"""

import hashlib
import json
import os
import random
import re
from pathlib import Path

import pytest

from mrgraph.runtime.session import Session
from tests.algorithms import ways
from tests.graphs import Sample

RECORD = Path(__file__).with_name("record.json")
IS_RECORDING = bool(os.environ.get("MRGRAPH_RECORD"))
#: Records hold paths, whose length differs from machine to machine.
SHUFFLE_SHARE, SHUFFLE_SLACK = 1.1, 2000


def with_a_dead_end(sample):
    """Its weights are also above 0, as betweenness needs."""
    links = [(a, b, weight + 1) for a, b, weight in sample.links]
    return Sample([*sample.pages, "999"], [*links, (links[0][0], "999", 1)])


GRAPHS = {
    "text ids": with_a_dead_end(Sample.random(0, pages=60, links=200)),
    "integer ids": with_a_dead_end(Sample.random(1, pages=60, links=200)),
    "a grid": with_a_dead_end(ways.roads(7, weight=lambda rng: rng.randrange(8), share=0.9)[0]),
}
#: A graph, the flags that place it, and how many links a task may hold.
SETTINGS = {
    "one block": ("text ids", "--partitions=1", None),
    "four blocks": ("integer ids", "--partitions=4", None),
    "a vertex cut": ("text ids", "--partitions=4 --strategy=2d", None),
    "beyond one task": ("a grid", "--partitions=4", 40),
}
#: `{0}` and `{1}` are two linked pages, and `{labels}` is a table that gives each page one.
COMMANDS = [
    "pagerank --tol=0.001",
    "pagerank --iterations=3 --weighted --personalize={0} --output-format=tsv",
    "pagerank --iterations=3 --graphx --top=5",
    "pagerank --iterations=3 --each={0} --each={1} --top=3",
    "hits --iterations=3",
    "harmonic",
    "closeness --registers=32",
    "betweenness",
    "betweenness --weighted --samples=5",
    "eigenvector --iterations=3",
    "katz --iterations=3",
    "components",
    "scc",
    "kcore",
    "degrees",
    "stats",
    "stats --list",
    "bfs --source={0} --paths",
    "sssp --source={0}",
    "sssp --source={0} --target={1}",
    "landmarks --landmark={0} --landmark={1}",
    "neighbors --hops=2 --direction=both",
    "triangles",
    "clustering",
    "common-friends --list --score=jaccard",
    "common-friends --recommend=2",
    "communities",
    "communities --method=cdlp --iterations=3",
    "communities --method=louvain",
    "communities --method=leiden --iterations=1",
    "find --pattern=(a)-[]->(b);(b)-[]->(c);!(a)-[]->(c) --distinct",
    "svdpp --iterations=2 --rank=2",
    "svdpp --iterations=2 --rank=2 --recommend=2 --test={input}",
    "cycles --max-length=4",
    "cycles --max-length=4 --time-column=weight --within=3",
    "trace --source={0} --time-column=weight",
    "bfs --source={0} --target={1} --all-paths --direction=both",
    "embed --dimensions=4",
    "walks --length=3 --weighted",
    "similar --top=2",
    "recommend --top=2",
    "partition",
    "groups --by={labels}",
    "contract --by={labels} --weighted",
    "convert --output-format=csv",
]
_FLOAT = re.compile(r"-?\d+\.\d+(?:e[-+]?\d+)?|-?\d+e[-+]?\d+")
pytestmark = pytest.mark.recorded


def fingerprint(text):
    """A digest of all but the floats, whose last bits differ between processors; and a sum of
    those, with a factor for each place."""
    chance = random.Random(0)
    total = sum(abs(float(number)) * (1 + chance.random()) for number in _FLOAT.findall(text))
    return hashlib.sha256(_FLOAT.sub("~", text).encode()).hexdigest()[:16], total


@pytest.fixture(scope="module")
def record():
    rows = {} if IS_RECORDING else json.loads(RECORD.read_text())
    yield rows
    if IS_RECORDING:
        lines = (f" {json.dumps(name)}: {json.dumps(row)}" for name, row in rows.items())
        RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("command", COMMANDS)
def test_it_is_as_recorded(mrgraph, file, monkeypatch, record, command, setting):
    graph, placement, held = SETTINGS[setting]
    if held:
        ways.hold(monkeypatch, held, patience=4)
    costs, close = [], Session.close

    def note_costs(session, **options):
        costs.extend(session.monitor.steps)
        close(session, **options)

    monkeypatch.setattr(Session, "close", note_costs)
    sample = GRAPHS[graph]
    path = file(sample.text())
    ends = next((a, b) for a, b, _ in sample.links if a != b)
    labels = file("".join(f"{page}\tg{n % 7}\n" for n, page in enumerate(sample.pages)))
    words = [it.format(*ends, input=path, labels=labels) for it in f"{command} {placement}".split()]
    done = mrgraph(*words, path, "--num-cores=1", "-q")
    facts = "".join(re.findall(r"(?m)^(?!warning)[\w ]+: .*\n", done.err))
    digest, floats = fingerprint(facts + done.out)
    shuffled = sum(cost.shuffle_bytes or 0 for cost in costs)
    assert done.out and costs

    found = {"digest": digest, "floats": floats, "steps": len(costs), "shuffled": shuffled}
    expected = record.setdefault(f"{command}, {setting}", found if IS_RECORDING else None)
    assert expected, "`make record` adds this case"
    assert (digest, floats) == (expected["digest"], pytest.approx(expected["floats"], rel=1e-9))
    assert len(costs) <= expected["steps"]
    assert shuffled <= SHUFFLE_SHARE * expected["shuffled"] + SHUFFLE_SLACK
