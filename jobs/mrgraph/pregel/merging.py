"""Combining the messages for each page: in the mapper, per link block, and again in the reducer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mrgraph.arrays import columns, grouping, sparse
from mrgraph.arrays.columns import Column, Lists
from mrgraph.pregel import named_combiners
from mrgraph.pregel.named_combiners import of_field

#: With fewer than one message for this many receivers, sorting beats a slot for every receiver.
_SPARSE = 16
#: Compiled code merges 2-D messages of these types, if there are enough to repay loading it.
_WIDE: dict[np.ufunc, type] = {np.add: np.float64, np.maximum: np.uint8, np.bitwise_or: np.uint8}
_WIDE_NUMBERS = 1 << 18


class Combiner:
    """Collects messages for receivers numbered below `size`."""

    def __init__(self, merge: Any, size: int) -> None:
        self.merge, self.size = named_combiners.ufuncs(merge), size
        self.count = 0
        self._given = merge
        #: True until a message comes that a ufunc cannot merge into a slot.
        self._by_ufunc = merge is not None
        self._to: list[np.ndarray] = []
        self._messages: list[Column] = []
        self._slots: Column | None = None

    def add(self, to: np.ndarray, message: Column) -> None:
        if self.merge is None and isinstance(message, Lists):
            to, message = np.repeat(to, message.lengths), message.items
        has_gaps = False
        if named_combiners.any_in(self._given):
            to, message, has_gaps = named_combiners.present(self._given, to, message)
        if not len(to):
            return
        self.count += len(to)
        if self._by_ufunc and (has_gaps or not _by_ufunc(self.merge, message)):
            if self._slots is not None:
                rows = np.flatnonzero(self.received())
                self._to, self._messages = [rows], [columns.take(self._slots, rows)]
            self._by_ufunc, self._slots = False, None
        if self.merge is not None and not self._by_ufunc:
            to, message = _merge_pairwise(self._given, to, message)
        self._to.append(to)
        self._messages.append(message)
        if self._by_ufunc and self.count * _SPARSE > self.size:
            for rows, waiting in zip(
                self._to[len(self._to) - len(self._messages) :], self._messages, strict=True
            ):
                self._slots = _merge_into(self._slots, self.merge, rows, waiting, self.size)
            self._messages = []

    def add_wide(
        self, to: np.ndarray, rows: np.ndarray, origin: np.ndarray, weights: np.ndarray | None
    ) -> None:
        """Send `rows[origin[i]]`, times its weight, to `to[i]`. It replaces every `add` if `rows`
        are `is_wide`, and makes no row for each message, as that could take unbounded memory."""
        from mrgraph.arrays import wide

        if self._slots is None:
            self._slots = _blank(self.merge, rows, self.size)
        assert isinstance(self._slots, np.ndarray)
        self.count += len(to)
        self._to.append(to)
        wide.merge_at(self.merge, self._slots, to, rows, origin, weights)

    @property
    def is_dense(self) -> bool:
        """Whether there is a slot for every receiver, so that `finish(to_all=True)` is free."""
        return self._slots is not None

    def received(self) -> np.ndarray:
        """Whether each receiver has a message."""
        received = np.zeros(self.size, bool)
        for to in self._to:
            received[to] = True
        return received

    def finish(self, to_all: bool = False) -> tuple[np.ndarray | None, Any]:
        """The receivers (None for all, in order) and their messages, if `count` is not 0.

        Receivers ascend and are distinct, unless `merge` is None. `to_all` says that every
        receiver is known to have a message, which saves finding out.
        """
        if self._slots is not None:
            if to_all:
                return None, self._slots
            rows = np.flatnonzero(self.received())
            return rows, columns.take(self._slots, rows)
        to, message = np.concatenate(self._to), columns.concat(self._messages)
        if self.merge is None:
            return to, message
        if not self._by_ufunc:
            return _merge_pairwise(self._given, to, message)
        rows, slots = np.unique(to, return_inverse=True)
        return rows, _merge_into(None, self.merge, slots, message, len(rows))


def deliver(merge: Any, rows: np.ndarray, message: Column, size: int) -> Column:
    """Combined messages for some of `size` pages, as a column with a row for each of them."""
    if merge is None:
        return Lists.group(rows, message, size)
    if len(rows) == size:
        return message
    blank = _blank(named_combiners.ufuncs(merge), message, size)
    return columns.put(blank, rows, message, in_place=True)


def is_wide(merge: Any, rows: Column, messages: int, weighted: bool = False) -> bool:
    """Whether `arrays.wide` should merge this many messages that are like `rows`."""
    if not isinstance(rows, np.ndarray) or rows.ndim != 2 or not isinstance(merge, np.ufunc):
        return False
    fits = rows.dtype.type is _WIDE.get(merge) and (merge is np.add or not weighted)
    return fits and messages * rows.shape[1] >= _WIDE_NUMBERS


def _by_ufunc(merge: Any, message: Column) -> bool:
    if isinstance(message, Mapping):
        return all(_by_ufunc(of_field(merge, name), part) for name, part in message.items())
    return columns.is_plain(message) and _identity(merge, message.dtype) is not None


def _identity(merge: Any, dtype: np.dtype) -> Any:
    if not isinstance(merge, np.ufunc) or dtype.kind not in "biufc":
        return None
    if merge not in (np.minimum, np.maximum, np.fmin, np.fmax):
        return merge.identity
    highest = merge in (np.minimum, np.fmin)
    if dtype.kind == "b":
        return highest
    if dtype.kind in "iu":
        return np.iinfo(dtype).max if highest else np.iinfo(dtype).min
    return np.inf if highest else -np.inf


def _blank(merge: Any, like: Any, size: int) -> Column:
    if isinstance(like, Mapping):
        return {name: _blank(of_field(merge, name), part, size) for name, part in like.items()}
    if isinstance(like, Lists):
        return Lists(np.zeros(size + 1, np.int64), columns.take(like.items, slice(0)))

    if type(like) is not np.ndarray:
        return named_combiners.identity(merge, like).repeat(size)
    # Booleans and narrow integers are added to be counted, so they must not wrap around.
    counts = merge is np.add and like.dtype.kind in "biu" and like.dtype.itemsize < 8
    dtype = np.dtype(np.int64) if counts else like.dtype
    shape, identity = (size, *like.shape[1:]), _identity(merge, dtype)
    if dtype.kind == "O":
        return np.empty(shape, object)
    return np.full(shape, np.array(identity).astype(dtype)) if identity else np.zeros(shape, dtype)


def _merge_into(slots: Any, merge: Any, to: np.ndarray, message: Any, size: int) -> Column:
    if isinstance(message, Mapping):
        return {
            name: _merge_into(slots and slots[name], of_field(merge, name), to, part, size)
            for name, part in message.items()
        }
    slots = _blank(merge, message, size) if slots is None else slots
    if slots.shape[1:] != message.shape[1:]:
        raise ValueError(
            f"messages must have one shape, and not {slots.shape[1:]} and {message.shape[1:]}"
        )
    slots = slots.astype(np.result_type(slots, message), copy=False)
    message = message.astype(slots.dtype, copy=False)
    if merge is np.add and sparse.takes(message, False) and to.dtype in (np.int32, np.int64):
        sparse.add_at(slots, to, message)
        return slots
    if is_wide(merge, message, len(to)):
        from mrgraph.arrays import wide

        wide.merge_at(merge, slots, to, message)
        return slots
    for index in np.ndindex(message.shape[1:]):  # `at` is fast only in one dimension
        merge.at(slots[(slice(None), *index)], to, message[(slice(None), *index)])
    return slots


def _merge_two(merge: Any, a: Any, b: Any) -> Column:
    if isinstance(a, Mapping) and isinstance(merge, Mapping | np.ufunc | str):
        return {name: _merge_two(of_field(merge, name), a[name], b[name]) for name in a}
    if isinstance(merge, str):
        return named_combiners.merge_two(merge, a, b)
    if isinstance(merge, np.ufunc) and a.dtype.kind == "U":
        return merge(a.astype(object), b.astype(object))
    return merge(a, b)


def _merge_pairwise(merge: Any, to: np.ndarray, message: Column) -> tuple[np.ndarray, Column]:
    """One message for each receiver. Pairs merge in rounds, so a hub's n take log n calls."""
    message = named_combiners.widened(merge, message)
    order = grouping.stable_order(to)
    to, message = to[order], columns.take(message, order)
    done_to, done = [], []
    while True:
        starts = grouping.run_starts(to)
        firsts = np.flatnonzero(starts)
        sizes = np.diff(firsts, append=len(to))
        alone = firsts[sizes == 1]
        done_to.append(to[alone])
        done.append(columns.take(message, alone))
        if len(alone) == len(to):
            break
        rank = np.arange(len(to)) - np.repeat(firsts, sizes)
        kept = np.flatnonzero((rank & 1 == 0) & np.repeat(sizes > 1, sizes))
        paired = np.flatnonzero(~np.append(starts, True)[kept + 1])
        merged = _merge_two(merge, *(columns.take(message, kept[paired] + i) for i in (0, 1)))
        to, message = to[kept], columns.put(columns.take(message, kept), paired, merged, True)
    to = np.concatenate(done_to)
    order = grouping.stable_order(to)
    return to[order], columns.take(columns.concat(done), order)
