"""Cutting large values for Spark's shuffle, and sorting a task's pairs by key after it."""

from __future__ import annotations

import contextlib
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

#: pyspark holds up to a thousand values before it sends any, and a JVM holds what it sends.
PIECE_BYTES = 256 << 10
#: What Python needs to hold one value, beyond its bytes.
_VALUE_BYTES = 50

KeyValue = tuple[bytes, bytes]


def pieces(pairs: Iterable[KeyValue], task: int) -> Iterator[tuple[bytes, Any]]:
    """The pairs, with each large value cut into several `((task, pair number), start, bytes)`."""
    for number, (key, value) in enumerate(pairs):
        if len(value) <= PIECE_BYTES:
            yield key, value
        else:
            for start in range(0, len(value), PIECE_BYTES):
                yield key, ((task, number), start, value[start : start + PIECE_BYTES])


def in_order(pairs: Iterable[tuple[bytes, Any]], memory: int) -> Iterator[KeyValue]:
    """The pairs by ascending key, with pieces joined. Values past `memory` bytes spill to disk."""
    held: dict[bytes, list[Any]] = defaultdict(list)
    spilled: dict[bytes, list[int]] = defaultdict(list)
    with contextlib.ExitStack() as stack:
        file, size = None, 0
        for key, value in pairs:
            held[key].append(value)
            size += _VALUE_BYTES + len(value[2] if isinstance(value, tuple) else value)
            if size > memory:
                file = file or stack.enter_context(tempfile.TemporaryFile())
                for each in list(held):
                    spilled[each].append(file.tell())
                    pickle.dump(held.pop(each), file)
                size = 0

        def values(key: bytes) -> Iterator[Any]:
            for start in spilled.pop(key, ()):
                assert file
                file.seek(start)
                yield from pickle.load(file)
            yield from held.pop(key, ())

        for key in sorted(held.keys() | spilled.keys()):
            yield from ((key, value) for value in _joined(values(key)))


def _joined(values: Iterable[Any]) -> Iterator[bytes]:
    parts: dict[tuple[int, int], list[tuple[int, bytes]]] = defaultdict(list)
    for value in values:
        if isinstance(value, tuple):
            parts[value[0]].append(value[1:])
        else:
            yield value
    while parts:
        yield b"".join(piece for _, piece in sorted(parts.popitem()[1]))
