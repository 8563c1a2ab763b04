"""What holds for each command with many sources: it resumes, and has a report."""

import itertools

import pytest

from mrgraph.runtime.budget import Budget
from mrgraph.runtime.session import Session
from tests.algorithms.many_sources import across_blocks, in_several_jobs
from tests.graphs import parts

WEB = "".join(f"p{n}:p{(n + 1) % 10},p{n * 3 % 10},p{(n + 5) % 10}\n" for n in range(10))


@pytest.mark.parametrize(
    ("words", "fits"),
    [
        (["harmonic", "--registers=64"], False),
        (["betweenness"], True),
        (["betweenness", "--samples=2"], False),
        (["pagerank", "--each=p1", "--each=p7", "--top=3", "--iterations=2"], False),
    ],
)
def test_a_resumed_run_keeps_its_passes_and_repeats_no_job(
    mrgraph, file, tmp_path, monkeypatch, words, fits
):
    def count_jobs(patch, fatal=None):
        def launch(*args, **keywords):
            if next(jobs) == fatal:
                raise KeyboardInterrupt
            return real(*args, **keywords)

        jobs = itertools.count()
        patch.setattr(Session, "launch", launch)
        return jobs

    in_several_jobs(monkeypatch) if fits else across_blocks(monkeypatch)
    if not fits:  # one core has memory for one source at a time, and two have it for all
        monkeypatch.setattr(
            Budget, "pass_bytes", property(lambda it: 10**9 * (it.threads - 1) + 400)
        )
    real, command = Session.launch, (*words, file(WEB), "--output-format=tsv", "-o")
    with monkeypatch.context() as patch:
        jobs = count_jobs(patch)
        mrgraph(*command, tmp_path / "whole", "--num-cores=1")
        total = next(jobs)
        count_jobs(patch, total - 2)
        mrgraph(*command, tmp_path / "out", "--num-cores=1", status=130)
    jobs = count_jobs(monkeypatch)
    mrgraph(*command, tmp_path / "out", "--num-cores=2", "--resume")
    assert parts(tmp_path / "out") == parts(tmp_path / "whole") != "" and next(jobs) == 2


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["closeness"], "effective diameter"),
        (["betweenness", "--samples=1"], "relative error"),
        (["pagerank", "--each=p1", "--iterations=1"], "Distribution of rank"),
        (["pagerank", "--each=p1", "--iterations=1", "--top=2"], "source"),
    ],
)
def test_the_report_shows_the_result(mrgraph, file, tmp_path, words, shown):
    mrgraph(*words, file(WEB), "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert shown in page and "p1" in page
