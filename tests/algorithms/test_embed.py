"""`embed` against its formula on dense matrices, and by what a classifier learns from it."""

import json

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from bench import learning_quality
from mrgraph import Graph, UsageError
from mrgraph.algorithms.learning import averaging, embedding
from mrgraph.algorithms.learning.embedding import embed
from tests.graphs import PLACEMENTS, Sample, by_page


def vectors(session, graph, **options):
    return np.array(list(by_page(session, embed(session, graph, **options)).values()), np.float32)


@pytest.mark.parametrize("weighted", [False, True])
def test_vectors_follow_the_formula(session, weighted):
    sample = Sample.random(2)
    graph = sample.load(session, ("2d", 3))
    matrix = nx.to_numpy_array(sample.networkx(), sample.pages, weight=None)
    links = (matrix + matrix.T).sum(axis=1, keepdims=True)
    matrix = nx.to_numpy_array(sample.networkx(), sample.pages) if weighted else matrix
    matrix += matrix.T
    degrees = matrix.sum(axis=1, keepdims=True)
    whole = averaging.Averaging(sample.load(session), [])
    signs = embedding._random_vectors(whole, slice(0, 70), 0, 5, 0)
    assert {*signs.flat} == {-1, 1} and abs(np.corrcoef(signs)[0, 1:]).max() < 0.5
    hop, expected = signs * np.maximum(links, 1) ** -0.8, 0
    for weight in (1, 0, 3):
        hop = matrix @ hop / np.maximum(degrees, 1e-9)
        centred = hop - hop[degrees[:, 0] > 0].mean(axis=0)
        expected += weight * centred / np.linalg.norm(centred, axis=1, keepdims=True)
    options = {"hop_weights": (1, 0, 3, 0), "degree_exponent": -0.8, "weighted": weighted}
    found = vectors(session, graph, dimensions=70, seed=5, **options)
    assert found == pytest.approx(expected * (degrees > 0), abs=1e-5)


def test_no_bit_depends_on_the_placement_or_the_passes(session, monkeypatch):
    sample = Sample.random(1)
    sample.links += [(sample.pages[3], page, 1) for page in sample.pages[:20] * 4]
    expected = vectors(session, sample.load(session), dimensions=70)
    assert (vectors(session, sample.load(session), dimensions=70, seed=1) != expected).any()
    monkeypatch.setattr(averaging, "_MOST_COLUMNS", 50)
    monkeypatch.setattr(embedding, "_MOST_WRITTEN", 300)
    for placement in PLACEMENTS[2::3]:
        assert (vectors(session, sample.load(session, placement), dimensions=70) == expected).all()


def test_batches_keep_their_ids_and_names(mrgraph, file, tmp_path, monkeypatch):
    names = file("a\tAnn\nb\tBob\nc\tCy\nd\tDee\ne\tEve\n")
    words = ["embed", file("a b\nb c\nc a\nc d\n"), "--vertices", names, "--dimensions=3"]
    rows = [json.loads(it) for it in mrgraph(*words, "--output-format=jsonl").out.splitlines()]
    assert rows[-1] == {"page": "e", "embedding": [0, 0, 0], "name": "Eve"}
    monkeypatch.setattr(embedding, "_MOST_WRITTEN", 6)
    mrgraph(*words, "--output-format=parquet", "-o", tmp_path / "out")
    table = parquet.read_table(tmp_path / "out")
    assert table["embedding"].type.value_type == pa.float32()
    for found, row in zip(table.to_pylist(), rows, strict=True):
        assert found == row | {"embedding": np.float32(row["embedding"]).tolist()}
    assert mrgraph(*words).out.splitlines()[-1] == "e\t0,0,0\tEve"


def test_embeddings_are_messages():
    graph = Graph.from_tables([(1, 3, 1), (2, 3, 3), (3, 4, 1), (4, 1, 1)]).embed(dimensions=4)
    own = {id: np.array(vector) for id, vector in graph.vertices.to_dict().items()}
    means = graph.aggregate_messages(to_dst=lambda t: t.src.embedding, merge="mean").to_dict()
    assert means[3] == pytest.approx((own[1] + own[2]) / 2)
    sums = graph.aggregate_messages(lambda t: t.src.vectors("embedding") * t.weight[:, None])
    assert sums.to_dict()[3] == pytest.approx(own[1] + 3 * own[2])


def test_missing_vectors_are_skipped_and_others_must_have_one_length():
    def merged(vectors, merge):
        graph = Graph.from_tables([(1, 4), (2, 4), (3, 4)], {"id": [1, 2, 3], "v": vectors})
        return graph.aggregate_messages(lambda t: t.src.v, merge=merge).to_dict()

    assert merged([[1, 2], None, [3, 5]], "sum") == {4: [4, 7]}
    assert merged([[1, 2], None, [3, 5]], "mean") == {4: [2, 3.5]}
    with pytest.raises(UsageError, match="must have one length"):
        merged([[1, 2], [1], [3, 5]], "sum")


@pytest.mark.exhaustive
def test_a_classifier_learns_the_interests_of_bloggers(datasets):
    assert learning_quality.of_embeddings(datasets, "BlogCatalog", share=0.5, seed=0) >= 0.39
