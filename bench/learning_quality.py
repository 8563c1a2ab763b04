"""`python -m bench.learning_quality FOLDER`: what a classifier learns from `embed`'s defaults.

The protocol is DeepWalk's: one logistic regression for each label, and as many guesses for a page
as it has labels. The score is micro-F1.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from mrgraph import Graph

#: The links, their format, and the labels.
GRAPHS = {
    "BlogCatalog": ("blogcatalog-adjacency.txt", "adjacency", "blogcatalog-labels.txt"),
    "Cora": ("cora-edges.txt", "edges", "cora-labels.txt"),
}


def of_embeddings(folder: Path, name: str, share: float, seed: int) -> float:
    """With this share of the pages labelled. The seed is that of the vectors and of the split."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.preprocessing import MultiLabelBinarizer

    links, format, labels = GRAPHS[name]
    with Graph.read(folder / links, format=format) as graph:
        vectors = graph.embed(seed=seed).vertices.to_dict("embedding")
    rows = [line.split() for line in (folder / labels).read_text().splitlines()]
    x = np.array([vectors[int(row[0])] for row in rows])
    y = MultiLabelBinarizer().fit_transform(row[1:] for row in rows)
    known, rest = np.split(np.random.default_rng(seed).permutation(len(x)), [int(share * len(x))])
    model = OneVsRestClassifier(LogisticRegression(max_iter=1000)).fit(x[known], y[known])
    places = (-model.predict_proba(x[rest])).argsort(axis=1).argsort(axis=1)
    return float(y[rest][places < y[rest].sum(axis=1, keepdims=True)].sum() / y[rest].sum())


if __name__ == "__main__":
    for graph_name in GRAPHS:
        for labelled in (0.1, 0.5, 0.9):
            scores = [of_embeddings(Path(sys.argv[1]), graph_name, labelled, n) for n in range(3)]
            print(graph_name, f"{labelled:.0%}", *(f"{score:.3f}" for score in scores))
