"""`spread-labels` against a direct solution of its equations, and against NetworkX."""

import random

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.node_classification import harmonic_function

from mrgraph import Graph, InputError, NotConvergedError
from mrgraph.algorithms.learning import averaging
from tests.graphs import Sample, placement


def solved(sample, known, weighted):
    """Each page's score for each label in order; zero where it reaches no known page."""
    web = sample.networkx()
    matrix = nx.to_numpy_array(web, sample.pages, weight="weight" if weighted else None)
    matrix += matrix.T
    labels, number = sorted({*known.values()}), sample.pages.index
    reached = nx.multi_source_dijkstra_path(nx.Graph(matrix), set(map(number, known)))
    free = [page for page in reached if sample.pages[page] not in known]
    scores = np.array([[known.get(page) == it for it in labels] for page in sample.pages], float)
    laplacian = np.diag(matrix.sum(axis=1)) - matrix
    scores[free] = np.linalg.solve(laplacian[np.ix_(free, free)], matrix[free] @ scores)
    return labels, scores


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_scores_solve_the_equations(mrgraph, file, monkeypatch, seed):
    if seed >= 4:
        monkeypatch.setattr(averaging, "_MOST_COLUMNS", 2)
    sample, (strategy, partitions) = Sample.random(seed, links=30 + 3 * seed), placement(seed)
    known = dict(zip(random.Random(seed).sample(sample.pages, 7), "abcabde", strict=True))
    labels = file("".join(f"{page}\t{label}\n" for page, label in known.items()))
    flags = [f"--strategy={strategy}", f"--partitions={partitions}", *["--weighted"][: seed % 2]]
    done = mrgraph("spread-labels", file(sample.text()), "--labels", labels, *flags)
    names, scores = solved(sample, known, seed % 2)
    rows = [line.split("\t") for line in done.out.splitlines()]
    for (page, label, confidence), expected, own in zip(rows, sample.pages, scores, strict=True):
        best = names[(own > own.max() - 1e-9).argmax()] if own.any() else ""
        assert (page, label) == (expected, best)
        assert float(confidence or 0) == pytest.approx(own.max(), abs=1e-6)
        assert bool(confidence) == bool(label)


def test_a_known_page_behind_a_light_link_is_not_missed():
    """After one iteration, no score differs from its neighbours' mean by as much as `tol`."""
    links = [(0, 1, 1e-8), (1, 2, 1), (2, 3, 1), (3, 1, 1), (3, 4, 3e-8)]
    found = Graph.from_tables(links).spread_labels({0: 10, 4: 20}, weight="weight").vertices
    assert found.to_dict("label") == {0: 10, 1: 20, 2: 20, 3: 20, 4: 20}
    assert found.to_dict("confidence")[2] == pytest.approx(0.75, abs=1e-5)


def test_a_cap_is_reported_and_labels_may_be_an_attribute():
    side = ["left", *[None] * 19, "right"]
    path = Graph.from_tables([(n, n + 1) for n in range(20)], {"id": range(21), "side": side})
    with pytest.raises(NotConvergedError):
        path.spread_labels("side", max_iterations=5)
    found = path.spread_labels("side", into=("guess", "sure")).vertices
    assert list(found.to_dict("guess").values()) == ["left"] * 11 + ["right"] * 10
    assert list(found.to_dict("sure").values())[:11] == pytest.approx(1 - np.arange(11) / 20)


def test_weights_whose_sums_could_overflow_are_refused():
    with pytest.raises(InputError, match="add up to over 1e100"):
        Graph.from_tables([(1, 2, 1e308), (1, 3, 1e308)]).spread_labels({1: 0}, weight="weight")


@pytest.mark.exhaustive
def test_cora_is_labelled_as_by_networkx_at_its_limit(datasets):
    subjects = dict(np.loadtxt(datasets / "cora-labels.txt", int).tolist())
    web = nx.MultiGraph(np.loadtxt(datasets / "cora-edges.txt", int).tolist())
    rng = random.Random(0)
    known = {
        paper: subject
        for subject in range(7)
        for paper in rng.sample([it for it in subjects if subjects[it] == subject], 20)
    }
    nx.set_node_attributes(web, known, "label")
    found = Graph.read(datasets / "cora-edges.txt").spread_labels(known).vertices.to_dict("label")

    def accuracy(guesses):
        return np.mean([guesses[it] == subjects[it] for it in subjects if it not in known])

    limit, usual = (dict(zip(web, harmonic_function(web, n), strict=True)) for n in (3000, 30))
    assert all(found[paper] in (None, limit[paper]) for paper in web)
    reached = nx.multi_source_dijkstra_path_length(web, set(known))
    assert {paper for paper in web if found[paper] is not None} == reached.keys()
    assert [round(accuracy(it), 3) for it in (found, limit, usual)] == [0.745, 0.75, 0.739]
