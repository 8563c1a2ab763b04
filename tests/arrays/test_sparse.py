import numpy as np
import pytest
import scipy.sparse

from mrgraph.arrays import compiled_tiling, sparse, tiling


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


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_tiles_change_no_sum(monkeypatch, weighted, narrow):
    monkeypatch.setattr(tiling, "TILE_TARGETS", 16)
    monkeypatch.setattr(tiling, "TILE_SOURCES", 300)
    rng = np.random.default_rng(1)
    offsets = np.r_[0, np.cumsum(rng.integers(1, 200, 1000))].astype(np.int32)
    targets = np.concatenate([np.sort(rng.integers(0, 500, n, np.int32)) for n in np.diff(offsets)])
    matrix = offsets, targets, 500, 2.0 ** rng.integers(0, 4, len(targets)) if weighted else None
    tiles, x, y = tiling.of_rows(*matrix, narrow), rng.random(1000), rng.random(500)
    assert len(tiles["tiles"]) == 4 * (32 if narrow else 63)
    assert (tiling.multiply(tiles, True, 500, x) == sparse.push(*matrix, x)).all()
    assert (tiling.multiply(tiles, False, 1000, y) == sparse.pull(*matrix, y)).all()


@pytest.mark.parametrize("row", [-1, 3])
def test_a_position_out_of_range_never_reaches_a_kernel(row):
    offsets, rows = np.array([0, 2], np.int32), np.array([0, row], np.int32)
    with pytest.raises(ValueError, match="out of range"):
        sparse.push(offsets, rows, 3, None, np.ones(1))
    with pytest.raises(ValueError, match="out of range"):
        sparse.add_at(np.zeros(3), rows, np.ones(2))


@pytest.mark.parametrize("seed", range(4))
def test_tiles_made_by_target_hold_the_same_links(monkeypatch, seed):
    monkeypatch.setattr(tiling, "TILE_TARGETS", 16)
    monkeypatch.setattr(tiling, "TILE_SOURCES", 256)
    rng, size, count = (
        np.random.default_rng(seed),
        (496, 500, 7, 1)[seed],
        (512, 1000, 3, 700)[seed],
    )
    source = np.r_[:count, rng.integers(count, size=5000 + size)]
    target = np.r_[rng.integers(size, size=5000 + count), :size]
    tiles = tiling.of_columns(np.bincount(target), source[np.lexsort((source, target))], count)
    targets = target[np.lexsort((target, source))].astype(np.int32)
    assert (tiling.target_rows(tiles) == targets).all()

    offsets = np.r_[0, np.cumsum(np.bincount(source))].astype(np.int32)
    matrix, x, y = (offsets, targets, size, None), rng.random(count), rng.random(size)
    sums = sparse.push(*matrix, x)
    assert (tiling.multiply(tiles, False, count, y) == sparse.pull(*matrix, y)).all()
    for start, end in [(0, size), *np.sort(rng.integers(size + 1, size=(20, 2))).tolist()]:
        own, first, span = tiling.for_targets(tiles, start, end)
        for found in (
            tiling.multiply(own, True, span, x),
            compiled_tiling.push(own, span, x),
        ):
            assert (found[start - first : end - first] == sums[start:end]).all()
