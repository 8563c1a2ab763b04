"""The ways for graphs that no task holds give the inline result, as it is checked elsewhere."""

import pytest

from mrgraph.runtime.session import Session
from tests.algorithms import ways
from tests.cluster.places import assert_same, on

GRID, CORNER = ways.roads(12, weight=lambda rng: rng.randrange(1, 9), share=0.8)
#: A command, how many links a task holds, and a step that only the larger way has.
CASES = [
    ("communities --method=leiden --iterations=1", 300, "refine communities"),
    ("kcore", 400, "sort out links"),
    ("scc", 300, "search blocks"),
    (f"sssp --source={CORNER}", 300, "move values"),
    ("walks --length=2", 300, "walk, hop 2"),
    ("cycles --max-length=4 --time-column=weight --within=4", 300, "find cycles, hop 2"),
]


@on("spark", "standalone", "yarn", "hadoop")
@pytest.mark.slow
@pytest.mark.parametrize(("case", "held", "step"), CASES)
def test_it_equals_the_inline_result(request, mrgraph, file, monkeypatch, case, held, step, flags):
    if request.node.get_closest_marker("hadoop"):
        request.getfixturevalue("hosts" if "spark" in flags else "hadoop")
    ways.hold(monkeypatch, held, patience=2)
    ways.sweep(monkeypatch, 600)
    steps, close = [], Session.close

    def note_steps(session, **options):
        steps.append(ways.steps(session))
        close(session, **options)

    monkeypatch.setattr(Session, "close", note_steps)
    name, *options = case.split()
    command = (name, file(GRID.text()), *options, "--partitions=3", "--output-format=tsv")
    assert_same(mrgraph(*command, *flags).out, mrgraph(*command).out)
    assert step in steps[0]
