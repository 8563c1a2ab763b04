"""Places for up to a few hundred boxes: linked ones near each other, and no two overlapping.

There is no randomness, so the same boxes and links always get the same places.
"""

from __future__ import annotations

import numpy as np

_GRID = 4
_ROUNDS = 200
_MARGIN = 35


def place(lengths: np.ndarray, boxes: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """The centre of each box `[width, height]`. The canvas grows downwards until all fit.

    `lengths[i, j]` is how long the link between two boxes should be, and inf if there is none.
    Each linked box in turn takes the free place nearest to where it would like to be. The others
    then fill rows below them.
    """
    is_linked = np.isfinite(lengths).sum(axis=1) > np.isfinite(lengths.diagonal())
    linked, alone = np.flatnonzero(is_linked), np.flatnonzero(~is_linked)
    centres, top = np.zeros((len(boxes), 2)), 0.0
    if len(linked):
        points = _spread(_stress_layout(lengths[np.ix_(linked, linked)]))
        share = min(0.3 + len(linked) / 12, 1.0)  # a few boxes stay together
        canvas = np.array(size, float)
        while True:
            ideal = canvas / 2 + (points - 0.5) * (canvas - 2 * _MARGIN) * share
            if (found := _nearest_free(ideal, boxes[linked], canvas)) is not None:
                break
            canvas[1] *= 1.15
        centres[linked] = found - [0, (found - boxes[linked] / 2)[:, 1].min()]
        top = (centres + boxes / 2)[linked, 1].max()
    if len(alone):
        centres[alone] = _beside_a_giant(boxes[alone], size[0]) + np.array([0, top])
    return centres


def _nearest_free(ideal: np.ndarray, boxes: np.ndarray, canvas: np.ndarray) -> np.ndarray | None:
    """For each box in turn, the free point of a grid that is nearest its ideal. None if full."""
    x, y = np.arange(0, canvas[0], _GRID), np.arange(0, canvas[1], _GRID)
    centres = np.zeros_like(ideal)
    for index, box in enumerate(boxes):
        cost = (x[:, None] - ideal[index, 0].round()) ** 2 + (y - ideal[index, 1].round()) ** 2
        cost[np.minimum(x, canvas[0] - x) < box[0] / 2] = np.inf
        cost[:, np.minimum(y, canvas[1] - y) < box[1] / 2] = np.inf
        reach = (box + boxes[:index]) / 2
        ranges = np.ceil(np.c_[centres[:index] - reach, centres[:index] + reach] / _GRID)
        for left, top, right, bottom in ranges.clip(0).astype(int).tolist():
            cost[left:right, top:bottom] = np.inf
        column, row = np.unravel_index(cost.argmin(), cost.shape)
        if np.isinf(cost[column, row]):
            return None
        centres[index] = x[column], y[row]
    return centres


def _beside_a_giant(boxes: np.ndarray, width: float) -> np.ndarray:
    """As `_in_rows`, but if the first box is far higher than the rest, some rows go beside it."""
    giant, rest = boxes[0], boxes[1:]
    room = width - giant[0]
    if not len(rest) or giant[1] < 2 * rest[:, 1].max() or room < rest[:, 0].max():
        return _in_rows(boxes, width)
    beside = _in_rows(rest, room)
    bottoms = np.maximum.accumulate((beside + rest / 2)[:, 1])
    count = int((bottoms <= giant[1]).sum())
    beside = beside[:count] + np.array([giant[0], (giant[1] - bottoms[count - 1]) / 2])
    below = _in_rows(rest[count:], width) + np.array([0, giant[1]])
    return np.r_[[giant / 2], beside, below]


def _in_rows(boxes: np.ndarray, width: float) -> np.ndarray:
    """Centres in reading order, in centred rows of about the same length."""
    centres, start, top = np.zeros_like(boxes), 0, 0.0
    while start < len(boxes):
        rights = np.cumsum(boxes[start:, 0])
        even = rights[-1] / np.ceil(rights[-1] / width)
        fits = (rights <= width) & (rights - boxes[start:, 0] < even)
        rights = rights[: max(int(fits.sum()), 1)]
        row = slice(start, start + len(rights))
        centres[row, 0] = rights - boxes[row, 0] / 2 + (width - rights[-1]) / 2
        centres[row, 1] = top + boxes[row, 1] / 2
        start, top = row.stop, top + boxes[row, 1].max()
    return centres


def _stress_layout(lengths: np.ndarray) -> np.ndarray:
    """Points whose distances are close to those along links, by stress majorization."""
    count = len(lengths)
    distance = lengths.copy()
    np.fill_diagonal(distance, 0)
    for via in range(count):
        np.minimum(distance, distance[:, [via]] + distance[[via]], out=distance)
    distance[np.isinf(distance)] = max(distance[np.isfinite(distance)].max() * 0.8, 2)
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    # The constant makes the Laplacian invertible, and changes nothing for centred points.
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / count)
    points = _classical_scaling(distance)
    for _ in range(_ROUNDS):
        x, y = points.T
        pull = weight * distance / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points.round(6)


def _classical_scaling(distance: np.ndarray) -> np.ndarray:
    """A first layout, with its longest axis across. A small spiral parts points that coincide."""
    count = len(distance)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distance**2 @ centring / 2)
    points = vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]]))
    turns = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return points * np.where(points[0] > 0, -1, 1) + 0.01 * np.c_[np.cos(turns), np.sin(turns)]


def _spread(points: np.ndarray) -> np.ndarray:
    """Points in the unit square, moved halfway to even spacing so that a dense core opens up."""
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) / (len(points) - 1)
    return (scaled + ranks) / 2
