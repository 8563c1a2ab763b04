"""Lists of notices for `nearby.py`. A notice has the fields `page` and `ttl`."""

import numpy as np

from mrgraph import Lists


def join(first, second):
    """Each row's notices in `first`, and then those in `second`."""
    items = {name: np.r_[first.items[name], second.items[name]] for name in first.items}
    return Lists.group(np.r_[first.rows, second.rows], items, len(first))


def unseen(heard, seen):
    """Each row's notices of pages that it has not seen: one for each page, in the order of ids."""
    both = join(seen, heard)
    _, firsts = np.unique(np.c_[both.rows, both.items["page"]], axis=0, return_index=True)
    rows = both.rows[firsts]
    is_new = firsts >= both.offsets[rows] + seen.lengths[rows]
    items = {name: column[firsts[is_new]] for name, column in both.items.items()}
    return Lists.group(rows[is_new], items, len(heard))
