"""`--accelerate` reaches the same scores, to the same tolerance, in fewer iterations."""

import networkx as nx
import numpy as np
import pytest

from mrgraph import Graph, OptionError
from mrgraph.algorithms import acceleration
from mrgraph.algorithms.katz import katz
from mrgraph.algorithms.pagerank import pagerank
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.strategies import Shape
from mrgraph.pregel import Limits
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from tests.drivers import paused_driver
from tests.graphs import SAMPLES, Sample, by_page, parts, placement


def distance(found, expected):
    assert found.keys() == expected.keys()
    return sum(abs(found[page] - expected[page]) for page in expected)


def ranks_by_networkx(sample, **options):
    return nx.pagerank(sample.networkx(), tol=1e-15, max_iter=10_000, **options)


@pytest.mark.parametrize("seed", range(12))
def test_ranks_are_within_the_bound_that_the_tolerance_gives(session, seed):
    sample, damping = Sample.random(seed, 60, 130), [0.85, 0.5, 0.99, 0][seed % 4]
    weighted = seed % 3 == 0
    seeds = dict(zip(sample.pages[:2], (1, 3), strict=True)) if seed % 5 < 2 else {}
    graph = sample.load(session, placement(seed))
    options = {"damping": damping, "weighted": weighted, "personalize": seeds, "tol": 1e-9}
    found = by_page(session, pagerank(session, graph, accelerate=True, **options))
    expected = ranks_by_networkx(
        sample, alpha=damping, weight="weight" if weighted else None, personalization=seeds or None
    )
    assert distance(found, expected) <= 1e-9 * damping / (1 - damping) + 1e-11
    assert min(found.values()) >= 0 and sum(found.values()) == pytest.approx(1, abs=1e-12)


def test_rank_may_leak_and_pages_out_of_reach_get_none(session):
    graph = Sample.of("a>b b>a b>c d>a d>e e>d").load(session, ("1d", 2))
    options = {"dangling": "drop", "personalize": ["a"], "tol": 1e-13}
    found = by_page(session, pagerank(session, graph, accelerate=True, **options))
    a = 0.15 / (1 - 0.85**2 / 2)
    assert found == pytest.approx(
        {"a": a, "b": 0.85 * a, "c": 0.85**2 / 2 * a, "d": 0, "e": 0}, rel=1e-11, abs=0
    )


def test_every_iterations_change_is_the_true_residual_of_ranks_that_are_not_negative(session):
    """The next plain iteration moves them by at most the damping times that change."""
    sample, seen = Sample.random(3, 80, 120), []
    matrix = nx.google_matrix(sample.networkx(), nodelist=sample.pages, weight=None)

    def look(result):
        ranks = np.array(list(by_page(session, result).values()))
        seen.append((ranks.min(), abs(ranks @ matrix - ranks).sum() / result.history[-1]))

    pagerank(session, sample.load(session, ("1d", 4)), Limits(on_iteration=look), accelerate=True)
    assert len(seen) > 5 and all(least > 0 and ratio <= 0.85 + 1e-6 for least, ratio in seen)


def test_plain_iterations_take_over_from_guesses_that_do_harm(session, monkeypatch):
    monkeypatch.setattr(acceleration, "_weights", lambda it: [-2, 3] if len(it) > 1 else [1])
    monkeypatch.setattr(acceleration.Accelerator, "_swept", lambda _, __, rest, ___: -3 * rest)
    sample = Sample.random(1)
    result = pagerank(session, sample.load(session, ("1d", 3)), accelerate=True, tol=1e-4)
    assert result.converged and max(np.diff(result.history)) > 0
    assert distance(by_page(session, result), ranks_by_networkx(sample, weight=None)) < 6e-4


@pytest.mark.parametrize(
    ("name", "most"),
    [
        pytest.param("cnr-2000.parquet", 28, marks=pytest.mark.exhaustive),
        ("wiki-Vote.txt", None),
        *(
            pytest.param(name, None, marks=pytest.mark.exhaustive)
            for name in ("facebook_combined.txt", "wikispeedia-links.tsv", "cora-edges.txt")
        ),
    ],
)
def test_real_graphs_take_fewer_steps_for_no_larger_error(session, datasets, name, most):
    graph = from_paths.load(session, [str(datasets / name)], shape=Shape(partitions=16)).graph
    exact = by_page(session, pagerank(session, graph, tol=1e-10))
    plain = pagerank(session, graph)
    session.monitor.steps.clear()
    fast = pagerank(session, graph, accelerate=True)
    assert fast.iterations <= (most or plain.iterations)
    labels = [step.label for step in session.monitor.steps]
    assert labels == [f"iteration {number + 1}" for number in range(len(labels))]
    assert distance(by_page(session, fast), exact) <= distance(by_page(session, plain), exact)


def test_neither_batches_nor_a_killed_driver_change_the_result(mrgraph, file, tmp_path):
    web, out = file(Sample.random(2, 80, 160).text()), tmp_path / "out"
    command = ["pagerank", str(web), "--accelerate", "--partitions=4"]
    with paused_driver([*command, "--batch=1", "-o", str(out)]):
        assert not out.exists()
    assert "resuming" in mrgraph(*command, "--batch=3", "-o", out, "--resume").err
    assert parts(out) == mrgraph(*command, "--batch=50").out


def test_scratch_holds_only_the_last_few_iterations():
    with Session(RunOptions(batch=1)) as session:
        graph = Sample.random(2, 80, 160).load(session, ("1d", 4))
        result = pagerank(session, graph, accelerate=True)
        kept = [name for name in files.tree(session.scratch) if not name.startswith(("job", "sam"))]
    assert result.iterations > 8 and len(kept) == 4 * (1 + acceleration.EARLIER_VALUES)


@pytest.mark.parametrize(
    "words",
    [
        *(f"pagerank {it}" for it in ("--iterations=3", "--graphx", "--textbook", "--damping=1")),
        *("pagerank -D damping=1", "pagerank --each=A"),
        *("katz --iterations=3", "katz --beta=0", "katz --beta=size"),
    ],
)
def test_what_it_does_not_go_with(mrgraph, words):
    done = mrgraph(*words.split(), SAMPLES / "four-pages.txt", "--accelerate", status=2)
    assert "--accelerate" in done.err


def test_in_python():
    with Graph.read(SAMPLES / "four-pages.txt") as graph:
        assert graph.pagerank(accelerate=True).vertices.to_dict()["A"] == pytest.approx(37 / 114)
        with pytest.raises(OptionError, match=r"accelerate.* iterations"):
            graph.pagerank(accelerate=True, iterations=2)


def largest_eigenvalue(sample, weight):
    return abs(np.linalg.eigvals(nx.to_numpy_array(sample.networkx(), weight=weight))).max()


@pytest.mark.parametrize("seed", range(6))
def test_katz_scores_are_within_their_tolerance_sooner(session, seed):
    sample, weight = Sample.random(seed), "weight" if seed % 2 else None
    alpha = 0.9 / largest_eigenvalue(sample, weight)
    matrix = nx.to_numpy_array(sample.networkx(), sample.pages, weight=weight)
    expected = np.linalg.solve(np.eye(len(matrix)) - alpha * matrix.T, np.full(len(matrix), 2))
    graph = sample.load(session, placement(seed))
    options = {"alpha": alpha, "beta": 2, "weighted": bool(weight), "normalize": False}
    result = katz(session, graph, accelerate=True, **options)
    assert list(by_page(session, result).values()) == pytest.approx(expected, rel=1e-6)
    assert result.iterations < 50  # plain ones shrink the error by 0.9, so they take 130


@pytest.mark.parametrize("excess", [1.02, 2, 1e30])
def test_an_alpha_that_diverges_is_still_refused(session, excess):
    sample = Sample.random(4)
    alpha = excess / largest_eigenvalue(sample, None)
    with pytest.raises(OptionError, match="diverges"):
        katz(session, sample.load(session, ("1d", 3)), alpha=alpha, accelerate=True)
