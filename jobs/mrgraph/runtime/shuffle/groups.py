"""Which keys share a reducer, and the key of the lines that lead to it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_DIGITS = bytes(range(ord("@"), ord("@") + 31))


@dataclass(frozen=True)
class Groups:
    """A partition of the keys below `keys` into `count` ranges. Higher keys go round-robin."""

    keys: int
    count: int
    #: The reduce tasks of a Hadoop job.
    reducers: int

    def of(self, key: int) -> int:
        return key * self.count // self.keys if key < self.keys else key % self.count

    def runs(self, keys: np.ndarray) -> Iterator[tuple[int, int, int]]:
        """For each run of ascending keys that is in one group: the group, its start and its end."""
        keys = keys.astype(np.int64, copy=False)
        groups = np.where(keys < self.keys, keys * self.count // self.keys, keys % self.count)
        starts = np.flatnonzero(np.diff(groups, prepend=-1)).tolist()
        return zip(groups[starts].tolist(), starts, [*starts[1:], len(keys)], strict=False)

    def line_key(self, group: int) -> bytes:
        return _line_key(group, self.reducers)


def is_line_key(text: bytes) -> bool:
    """Whether a line is for a group. Any other has a word as its key."""
    return text[:1].isdigit()


@functools.cache
def _line_key(group: int, reducers: int) -> bytes:
    """The group's number, and four characters that make Hadoop's partitioner send it to reducer
    `group % reducers`. Plain numbers collide: 32 of them keep 13 of 32 reducers busy."""
    prefix = b"%06d" % group
    first = (group - hadoop_hash(prefix + _DIGITS[:1] * 4)) % reducers
    keys = (
        prefix + bytes(_DIGITS[step // 31**place % 31] for place in (3, 2, 1, 0))
        for step in itertools.count(first)  # the first is right, unless the hash wraps around
    )
    return next(key for key in keys if hadoop_hash(key) % reducers == group % reducers)


def hadoop_hash(key: bytes) -> int:
    return functools.reduce(lambda hashed, byte: 31 * hashed + byte, key, 1) & 0x7FFFFFFF
