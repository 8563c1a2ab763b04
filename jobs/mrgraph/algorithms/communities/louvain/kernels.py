"""The compiled loops of Louvain and Leiden, over a level that is held in memory.

Page v links to `targets[offsets[v]:offsets[v + 1]]`, and each link is there both ways. A label is
below the number of pages. By joining a group of degree K, to which its links weigh w, a page of
degree k adds w − resolution · k · K / 2m to the modularity, times 1 / m. `scale` is
resolution / 2m.
"""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.compiled import kernel

Array = np.ndarray

#: A gain under this share of the sums that it comes from may be only their rounding.
_ROUNDING = 1e-12


@kernel
def expected(one: float, other: float, scale: float) -> float:
    """The expected weight between pages of two degrees. This order of factors cannot underflow."""
    return max(one, other) * scale * min(one, other)


@kernel
def move(
    offsets: Array,
    targets: Array,
    weights: Array,
    degree: Array,
    scale: float,
    queue: Array,
    community: Array,
) -> None:
    """Traag's MoveNodesFast. Each page of the queue moves to the community where it gains most,
    which may be an empty one. Its neighbours outside that community then queue again."""
    pages = len(degree)
    total, size = np.zeros(pages), np.zeros(pages, np.int32)
    for page in range(pages):
        total[community[page]] += degree[page]
        size[community[page]] += 1
    empty, empties = np.empty(pages, np.int32), 0
    for label in range(pages):
        if not size[label]:
            empty[empties] = label
            empties += 1
    ties, tied = np.zeros(pages), np.empty(pages + 1, np.int32)
    queued, turn, end = np.ones(pages, np.bool_), 0, pages
    noise = _ROUNDING * (total.sum() * scale)

    while turn < end:
        page = queue[turn % pages]
        turn += 1
        queued[page] = False
        home, k, count = community[page], degree[page], 0
        for link in range(offsets[page], offsets[page + 1]):
            label = community[targets[link]]
            tied[count] = label
            count += ties[label] == 0
            ties[label] += weights[link]

        size[home] -= 1
        total[home] = total[home] - k if size[home] else 0.0
        best = home
        most = ties[home] * (1 + _ROUNDING) + noise * k - expected(k, total[home], scale)
        if most < 0:
            best, most = empty[empties - 1], 0.0
        for at in range(count):
            label = tied[at]
            gain = ties[label] - expected(k, total[label], scale)
            ties[label] = 0
            if gain > most:
                best, most = label, gain
        total[best] += k
        size[best] += 1
        if best == home:
            continue

        community[page] = best
        empties -= size[best] == 1
        if not size[home]:
            empty[empties] = home
            empties += 1
        for link in range(offsets[page], offsets[page + 1]):
            neighbour = targets[link]
            if not queued[neighbour] and community[neighbour] != best:
                queued[neighbour] = True
                queue[end % pages] = neighbour
                end += 1


@kernel
def sweep(
    offsets: Array,
    targets: Array,
    weights: Array,
    scale: float,
    movers: Array,
    own: Array,
    labels: Array,
    total: Array,
    scope: Array,
) -> int:
    """For one block of a large level. Row i has the links of the page `movers[i]`, which takes the
    label where it gains most: a neighbour's, or else `own[i]`. Returns how many pages could gain.

    A label has the `total` degree of its pages, and a `scope`. In local moving all scopes are -1.
    In refinement a part of the community c has 2c if it stays, and 2c + 1 if it may join one that
    stays.
    """
    ties, tied = np.zeros(len(total)), np.empty(len(total) + 2, np.int32)
    restless = 0
    for row in range(len(movers)):
        page, home, k, count = movers[row], labels[movers[row]], 0.0, 1
        tied[0] = own[row]
        for link in range(offsets[row], offsets[row + 1]):
            k += weights[link]
            if targets[link] != page:
                label = labels[targets[link]]
                tied[count] = label
                count += ties[label] == 0
                ties[label] += weights[link]

        stays = ties[home] - expected(k, max(total[home] - k, 0.0), scale)
        stays += _ROUNDING * (ties[home] + expected(k, total[home], scale))
        best, most, could_gain = home, stays, False
        for label in tied[:count]:
            gain = ties[label] - expected(k, total[label], scale)
            if gain > stays and label != home and scope[label] // 2 == scope[home] // 2:
                could_gain = True
                if gain > most and (scope[home] < 0 or scope[home] > scope[label]):
                    best, most = label, gain
        for label in tied[:count]:
            ties[label] = 0
        restless += could_gain
        if best != home:
            labels[page], total[home] = best, max(total[home] - k, 0.0)
            total[best] += k
    return restless


@kernel
def refine(
    offsets: Array,
    targets: Array,
    weights: Array,
    degree: Array,
    scale: float,
    order: Array,
    community: Array,
    part: Array,
) -> None:
    """Traag's RefinePartition. In `part` each page begins alone. A page that is still alone joins
    the part of its community where it gains most, if both are well connected to the community."""
    pages = len(degree)
    whole, total = np.zeros(pages), degree.copy()
    outward = np.zeros(pages)  # from each part to the rest of its community
    for page in range(pages):
        whole[community[page]] += degree[page]
        for link in range(offsets[page], offsets[page + 1]):
            outward[page] += weights[link] * (community[targets[link]] == community[page])
    ties, tied, alone = np.zeros(pages), np.empty(pages + 1, np.int32), np.ones(pages, np.bool_)

    for page in order:
        home, k, count = community[page], degree[page], 0
        if not alone[page] or outward[page] < expected(k, whole[home] - k, scale):
            continue
        for link in range(offsets[page], offsets[page + 1]):
            if community[targets[link]] == home:
                label = part[targets[link]]
                tied[count] = label
                count += ties[label] == 0
                ties[label] += weights[link]
        best, most, between = page, 0.0, 0.0
        for at in range(count):
            label = tied[at]
            gain = ties[label] - expected(k, total[label], scale)
            rest = whole[home] - total[label]
            if gain > most and outward[label] >= expected(total[label], rest, scale):
                best, most, between = label, gain, ties[label]
            ties[label] = 0
        if best != page:
            part[page], alone[best] = best, False
            total[best] += k
            outward[best] += outward[page] - 2 * between


@kernel
def merge(
    offsets: Array,
    targets: Array,
    weights: Array,
    group: Array,
    members: Array,
    new_offsets: Array,
    new_targets: Array,
    new_weights: Array,
) -> None:
    """Fill in the links between groups, each with the weight of all those that it stands for.
    `members` has the pages in the order of their groups, which are numbered without gaps."""
    place, end = np.full(len(new_offsets), -1, np.int32), 0
    for page in members:
        own = group[page]
        start = new_offsets[own]
        for link in range(offsets[page], offsets[page + 1]):
            other = group[targets[link]]
            if other == own:
                continue
            if place[other] < start:
                place[other], new_targets[end], new_weights[end] = end, other, 0.0
                end += 1
            new_weights[place[other]] += weights[link]
        new_offsets[own + 1] = end
