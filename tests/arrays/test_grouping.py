import numpy as np
import pytest

from mrgraph.arrays import grouping


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize(
    ("low", "high"), [(0, 50), (-700, 90_000), (10**9, 10**9 + 3_000_000), (-(2**31), 2**31)]
)
def test_distinct_matches_a_sort_for_any_range(dtype, low, high):
    """The ranges take a small table, a table in two levels, and no table."""
    rng = np.random.default_rng(0)
    dense = np.arange(low, min(low + 1000, high), dtype=dtype)
    arrays = [rng.integers(low, high, 500_000, dtype), dense[:0], dense]
    values, positions = grouping.distinct(*arrays)
    assert values.dtype == dtype and (np.diff(values.astype(np.int64)) > 0).all()
    assert set(values.tolist()) == set(np.concatenate(arrays).tolist())
    assert all((values[rows] == array).all() for rows, array in zip(positions, arrays, strict=True))


@pytest.mark.parametrize("span", [50, 2**21, 2**23, 2**31 - 1])
def test_numbering_and_finding_ranges_match_numpy(span):
    rng = np.random.default_rng(span)
    values = rng.integers(span, size=150_000, dtype=np.int32)
    found, (positions,) = grouping.distinct(values)
    assert all(map(np.array_equal, (found, positions), np.unique(values, return_inverse=True)))
    starts = np.r_[0, np.sort(rng.choice(values, 40)).astype(np.int64), 2**31]
    ranges = np.searchsorted(starts, values, side="right") - 1
    assert np.array_equal(grouping.range_of(values, starts), ranges)
    cuts = np.searchsorted(np.sort(values).astype(np.int64), starts)
    assert np.array_equal(grouping.cuts_of(np.sort(values), starts), cuts)
