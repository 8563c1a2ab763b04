"""The compiled loop of label propagation, over one link block."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.compiled import kernel

Array = np.ndarray


@kernel
def settle(
    offsets: Array,
    targets: Array,
    movers: Array,
    queue: Array,
    labels: Array,
    grade: Array,
    salt: Array,
    may_move: Array,
    may_lose: Array,
    may_gain: Array,
) -> Array:
    """Move the block's pages, one at a time, until none that is allowed to can gain. Returns for
    each row the label that it took; or, if it did not move, any that it would gain by.

    Row i is the page `movers[i]`, and links to the pages `targets[offsets[i]:offsets[i + 1]]`.
    Among labels with as many votes, the lowest `grade` wins, and then a hash of its `salt`.
    """
    rows, wish = len(movers), labels[movers]
    row_of = np.full(len(labels), -1, np.int32)
    for row in range(rows):
        row_of[movers[row]] = row
    votes, voted = np.zeros(len(grade), np.int32), np.empty(len(grade) + 1, np.int32)
    has_moved = np.zeros(rows, np.bool_)
    # Most pages share their label with half of their neighbours, and so need no count of the rest.
    queued, turn, end = np.zeros(rows, np.bool_), 0, 0
    for row in range(rows):
        home, support = labels[movers[row]], 0
        for link in range(offsets[row], offsets[row + 1]):
            support += labels[targets[link]] == home
        queued[row] = 2 * support < offsets[row + 1] - offsets[row]
    for place in range(rows):
        queue[end] = queue[place]
        end += int(queued[queue[place]])
    while turn < end:
        row = queue[turn % rows]
        turn += 1
        queued[row] = False
        home, neighbours = labels[movers[row]], targets[offsets[row] : offsets[row + 1]]
        count = 0
        for target in neighbours:
            voted[count] = labels[target]
            count += votes[labels[target]] == 0
            votes[labels[target]] += 1
        best, support, highest, luckiest = home, votes[home], -1, 0
        for label in voted[:count]:
            if votes[label] > support:
                score = 256 * np.int64(votes[label]) - grade[label]
                lot = (salt[label] ^ row) * 0x9E3779B1 & 0xFFFFFFFF
                if score > highest or (score == highest and lot > luckiest):
                    best, highest, luckiest = label, score, lot
            votes[label] = 0
        if best == home:
            continue
        if not (may_move[row] and may_lose[home] and may_gain[best]):
            wish[row] = home if has_moved[row] else best
            continue

        labels[movers[row]] = wish[row] = best
        has_moved[row] = True
        for target in neighbours:
            neighbour = row_of[target]
            if neighbour >= 0 and not queued[neighbour] and labels[target] != best:
                queued[neighbour] = True
                queue[end % rows] = neighbour
                end += 1
    return wish
