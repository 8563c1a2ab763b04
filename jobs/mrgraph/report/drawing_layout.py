"""Places for a few pages in a drawing: linked pages near each other, and no two overlapping.

There is no randomness, so the same pages and links always get the same places.
"""

from __future__ import annotations

import numpy as np

_GRID = 4
_ROUNDS = 200


def place(lengths: np.ndarray, boxes: np.ndarray, size: tuple[int, int]) -> np.ndarray | None:
    """The centre of each box `[width, height]`, or None if they do not all fit in `size`.

    `lengths[i, j]` is how long the link between two pages should be, and inf if there is none.
    Each box in turn takes the free place nearest to where it would like to be.
    """
    canvas = np.array(size, float)
    share = min(0.3 + len(boxes) / 12, 1.0)  # a few pages stay together
    ideal = canvas / 2 + (_spread(_stress_layout(lengths)) - 0.5) * (canvas - 70) * share
    x, y = np.meshgrid(np.arange(0, size[0], _GRID), np.arange(0, size[1], _GRID))
    spots = np.c_[x.ravel(), y.ravel()].astype(float)
    centres = np.zeros((len(boxes), 2))
    for index, box in enumerate(boxes):
        near = spots[np.argsort(((spots - ideal[index].round()) ** 2).sum(axis=1), kind="stable")]
        near = near[((near >= box / 2) & (near <= canvas - box / 2)).all(axis=1)]
        for some in np.array_split(near, 16):
            apart = np.abs(some[:, None] - centres[:index]) >= (box + boxes[:index]) / 2
            if len(free := some[apart.any(axis=2).all(axis=1)]):
                centres[index] = free[0]
                break
        else:
            return None
    return centres


def _stress_layout(lengths: np.ndarray) -> np.ndarray:
    """Points whose distances are close to those along links, by stress majorization."""
    count = len(lengths)
    distance = lengths.copy()
    np.fill_diagonal(distance, 0)
    for via in range(count):
        distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
    distance[np.isinf(distance)] = max(distance[np.isfinite(distance)].max() * 0.8, 2)
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True, rcond=1e-10)
    turns = np.arange(count) * np.pi * (3 - np.sqrt(5))
    points = np.sqrt(np.arange(count) + 0.5)[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    for _ in range(_ROUNDS):
        gaps = points[:, None] - points
        pull = weight * distance / np.maximum(np.linalg.norm(gaps, axis=2), 1e-9)
        points = inverse @ (pull[:, :, None] * gaps).sum(axis=1)
    return points.round(6)


def _spread(points: np.ndarray) -> np.ndarray:
    """Points in the unit square, moved halfway to even spacing so that a dense core opens up."""
    if len(points) == 1:
        return np.full((1, 2), 0.5)
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) / (len(points) - 1)
    return (scaled + ranks) / 2
