import numpy as np
import pytest
import scipy.sparse

from mrgraph.runtime import sparse


@pytest.mark.parametrize(
    ("dtype", "weighted"), [(np.float64, False), (np.float64, True), (np.int64, False)]
)
def test_products_over_many_slices_match_scipys_matrices(dtype, weighted):
    rng = np.random.default_rng(0)
    offsets = np.r_[0, np.cumsum([*rng.integers(1, 200, 2000), 100_000, 1])].astype(np.int32)
    targets = rng.integers(0, 500, offsets[-1], dtype=np.int32)
    weights = rng.integers(0, 9, len(targets)).astype(float) if weighted else None
    data = weights if weighted else np.ones(len(targets), dtype)
    matrix = scipy.sparse.csr_array((data, targets, offsets))
    x, y = (rng.integers(0, 99, size).astype(dtype) for size in matrix.shape)
    assert sparse.takes(x, weighted)
    assert (sparse.push(offsets, targets, 500, weights, x) == x @ matrix).all()
    assert (sparse.pull(offsets, targets, 500, weights, y) == matrix @ y).all()
