"""Ridge regression for each page, on the factors at the other ends of its ratings."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.compiled import kernel


@kernel
def fit(
    offsets: np.ndarray,
    other_rows: np.ndarray,
    ratings: np.ndarray,
    others: np.ndarray,
    penalties: np.ndarray,
    implicit: bool,
    solutions: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Solve for k factors and a bias for each page, into `solutions`. A row of `others` has k
    factors, a bias and k more numbers, which are added up in `sums`.

    A penalty draws a factor towards 0 or, if `implicit`, towards its sum over √(ratings). Only
    then is the squared error returned.
    """
    k = len(penalties) - 1
    gram, right, x = np.empty((k + 1, k + 1)), np.empty(k + 1), np.ones(k + 1)
    error = 0.0
    for page in range(len(offsets) - 1):
        first, end, solution = offsets[page], offsets[page + 1], solutions[page]
        for i in range(k + 1):
            right[i] = 0.0
            for j in range(k + 1):
                gram[i, j] = penalties[i] * (i == j)
        for link in range(first, end):
            other = others[other_rows[link]]
            rest = ratings[link] - other[k]
            for i in range(k):
                x[i] = other[i]
                sums[page, i] += other[k + 1 + i]
            for i in range(k + 1):
                factor = x[i]
                right[i] += factor * rest
                for j in range(i + 1):
                    gram[i, j] += factor * x[j]
        for i in range(k if implicit else 0):
            right[i] += penalties[i] * sums[page, i] / np.sqrt(end - first)

        for i in range(k + 1):  # Cholesky factorization in place, and forward substitution
            for j in range(i + 1):
                for m in range(j):
                    gram[i, j] -= gram[i, m] * gram[j, m]
                gram[i, j] = np.sqrt(gram[i, i]) if i == j else gram[i, j] / gram[j, j]
            for m in range(i):
                right[i] -= gram[i, m] * right[m]
            right[i] /= gram[i, i]
        for i in range(k, -1, -1):  # back substitution
            for m in range(i + 1, k + 1):
                right[i] -= gram[m, i] * solution[m]
            solution[i] = right[i] / gram[i, i]

        for link in range(first, end if implicit else first):
            other = others[other_rows[link]]
            miss = ratings[link] - other[k] - solution[k]
            for i in range(k):
                miss -= other[i] * solution[i]
            error += miss * miss
    return error
