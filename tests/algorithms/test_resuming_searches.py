"""Commands whose drivers choose their jobs as they go give the same result after any stop."""

import pytest

from mrgraph.algorithms.learning import averaging
from mrgraph.cli import main
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.session import Session
from tests import declared
from tests.algorithms import ways
from tests.graphs import parts


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "line",
    [
        f"spread-labels --labels={declared.LABELS} --iterations=2",
        "embed --dimensions=2 --hop-weights=0,1",
        "walks --length=2",
        "recommend --top=2",
        "cycles --max-length=21 --time-column=weight",
        "cycles --max-length=4 --limit=3",
        "trace --source=0 --time-column=weight",
        "sssp --source=0 --target=15 --all-paths",
    ],
)
def test_a_run_that_stops_before_each_job_repeats_none(mrgraph, file, tmp_path, monkeypatch, line):
    grid = ways.roads(4, lambda rng: rng.randrange(1, 5), shuffled=False)[0]
    words = [*line.split(), str(file(grid.text())), "--partitions=2", "-o"]
    ways.hold(monkeypatch, 5)
    monkeypatch.setattr(Budget, "block_links", 40)
    monkeypatch.setattr(averaging, "_MOST_COLUMNS", 1)
    launch, labels, allowed = Session.launch, [], [1000]

    def counted(session, job, inputs, label, **options):
        if not allowed[0]:
            raise KeyboardInterrupt
        allowed[0] -= 1
        labels.append(label)
        return launch(session, job, inputs, label, **options)

    monkeypatch.setattr(Session, "launch", counted)
    mrgraph(*words, tmp_path / "whole")
    expected, labels[:] = labels[:], []
    for _ in expected:
        allowed[0] = 1
        status = main.run([*words, str(tmp_path / "resumed"), "--resume"])
    assert (status, labels) == (0, expected)
    assert parts(tmp_path / "resumed") == parts(tmp_path / "whole") != ""
