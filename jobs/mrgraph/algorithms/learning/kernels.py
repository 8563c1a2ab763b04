"""The compiled loops of averaging, and of conjugate gradients."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.compiled import kernel
from mrgraph.arrays.wide import fetch_ahead


@kernel
def multiply(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    divisors: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each source i, the sum of its targets' `rows`, over `divisors[i]`, into `out[places[i]]`.
    `weights` is empty if there are none. Sums have 64 bits, whatever the rows have."""
    width = rows.shape[1]
    sums, lead = np.empty(width), 2048 // rows.strides[0]  # narrow rows are fetched earlier
    for source in range(len(offsets) - 1):
        sums[:] = 0
        link, end = offsets[source], offsets[source + 1]
        while not len(weights) and link + 4 <= end:  # four rows at once take a quarter less time
            for ahead in range(link, link + 4):
                fetch_ahead(rows, targets, ahead + lead)
            a, b, c, d = targets[link], targets[link + 1], targets[link + 2], targets[link + 3]
            for i in range(width):
                sums[i] += (np.float64(rows[a, i]) + rows[b, i]) + (
                    np.float64(rows[c, i]) + rows[d, i]
                )
            link += 4
        for single in range(link, end):
            fetch_ahead(rows, targets, single + lead)
            a, weight = targets[single], weights[single] if len(weights) else 1.0
            for i in range(width):
                sums[i] += weight * rows[a, i]
        if divisors[source] > 0:
            for i in range(width):
                out[places[source], i] = sums[i] / divisors[source]


@kernel
def next_direction(state: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """The p of `advance`."""
    r, p, q = state[1], state[2], state[3]
    found = np.empty(p.shape)
    for page in range(len(p)):
        for i in range(p.shape[1]):
            found[page, i] = r[page, i] - alpha[i] * q[page, i] + beta[i] * p[page, i]
    return found


@kernel
def advance(
    state: np.ndarray, alpha: np.ndarray, beta: np.ndarray, means: np.ndarray, degrees: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """A step of conjugate gradients. `state` has x, the residual r, the direction p, and q = Mp.
    `means` are those of the new p, and `degrees` is 0 for the pages that must not change.

    Returns the new state; the inner products rr, pq, rq and qq of each column; and the most by
    which a page's residual differs from 0, or the sum of its x from 1."""
    new, products, error = np.empty(state.shape), np.zeros((4, len(alpha))), 0.0
    for page in range(state.shape[1]):
        degree, total, is_reached = degrees[page], 0.0, False
        for i in range(len(alpha)):
            x = state[0, page, i] + alpha[i] * state[2, page, i]
            r = state[1, page, i] - alpha[i] * state[3, page, i]
            p = r + beta[i] * state[2, page, i]
            q = p - means[page, i] if degree > 0 else 0.0
            new[0, page, i], new[1, page, i], new[2, page, i], new[3, page, i] = x, r, p, q
            products[0, i] += degree * r * r
            products[1, i] += degree * p * q
            products[2, i] += degree * r * q
            products[3, i] += degree * q * q
            total, error = total + x, max(error, abs(r))
            is_reached |= x != 0 or r != 0
        if is_reached:
            error = max(error, abs(1 - total))
    return new, products, error
