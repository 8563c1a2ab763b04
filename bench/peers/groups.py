"""The reference for `groups` and `contract`: a matrix of the links between labels, in scipy."""

from __future__ import annotations

import sys
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from scipy import sparse

from bench.peers import floor


def rows(command: str, path: str, by: str) -> list[tuple]:
    pages, source, target = floor.read(path)
    if by == "host":
        labels = [urlsplit(page).hostname for page in pages.tolist()]
    else:
        given = dict(np.loadtxt(by, np.int64).tolist())
        labels = [given[page] for page in pages.tolist()]
    names, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    ones, shape = np.ones(len(source), np.int64), (len(names), len(names))
    links = sparse.csr_array((ones, (group[source], group[target])), shape).tocoo()
    if command == "contract":
        return list(zip(names[links.row], names[links.col], links.data, strict=True))
    inner = links.diagonal()
    outer = links.sum(axis=0) + links.sum(axis=1) - 2 * inner
    return list(zip(names, sizes, inner, outer, strict=True))


if __name__ == "__main__":
    *words, output = sys.argv[1:]
    Path(output).mkdir()
    lines = ("\t".join(map(str, row)) + "\n" for row in rows(*words))
    Path(output, "part-00000").write_text("".join(lines))
