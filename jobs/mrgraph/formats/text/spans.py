"""A piece of UTF-8 text, cut into lines and fields by arrays of positions and not by copying."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats import limits
from mrgraph.formats.layout import PERCENT_ESCAPE, Split
from mrgraph.formats.model import BadLine
from mrgraph.formats.text import text_arrays

_BLOCK = 1 << 18  # scans go block by block, so that their masks stay in the cache
_SHOWN_BYTES = 1 << 20
_SPACE, _TAB = 32, 9


class Spans(NamedTuple):
    """Runs of bytes, in order and not overlapping."""

    start: np.ndarray
    end: np.ndarray

    def pick(self, which: np.ndarray | slice) -> Spans:
        return Spans(self.start[which], self.end[which])

    @property
    def size(self) -> np.ndarray:
        return self.end - self.start


class Text:
    """A piece of text made of whole lines, each ended by LF or CRLF. Its rows are the lines that
    are neither blank nor comments.

    A reader calls `reject` for the rows that it cannot read, and then leaves them out.
    """

    def __init__(self, data: bytes, split: Split, original: bytes | None = None) -> None:
        self._keeps_all = split.options.skip_bad_lines
        self.data, self._original = data, original or data
        self.bytes = np.frombuffer(data, np.uint8)
        ends = self.find("\n")
        self.line_count = len(ends)
        starts = np.concatenate([[0], ends + 1])[:-1]
        lines = Spans(starts, ends - (self.bytes[ends - 1] == 13))
        inner = self.trim(lines)
        first = self.bytes[inner.start]
        keep = (inner.size > 0) & (first != ord("#"))
        percent = np.flatnonzero(first == ord("%"))
        if len(percent):
            keep[percent] = self.matches(inner.pick(percent), f"^{PERCENT_ESCAPE}")
        if split.options.records and split.layout.header:  # whose first cell may be `#1001`
            marked = np.flatnonzero(~keep & (inner.size > 0))
            keep[marked] = self.matches(inner.pick(marked), re.escape(split.layout.delimiter))
        #: The line number of each row, from 0. `comments` has those of the comments.
        self.numbers = np.flatnonzero(keep)
        everything = len(self.numbers) == len(keep)
        self.comments = self.numbers[:0] if everything else np.flatnonzero(~keep & (inner.size > 0))
        self.rows = lines if everything else lines.pick(keep)
        self.trimmed_rows = inner if everything else inner.pick(keep)
        self.good = np.ones(len(self.numbers), bool)
        self.bad: list[BadLine] = []

    def find(self, marks: str) -> np.ndarray:
        """The positions of any of these characters."""
        codes = [code for mark in marks if self._may_hold(code := mark.encode())]
        found = [np.empty(0, np.int64)]
        for start in range(0, len(self.bytes) if codes else 0, _BLOCK):
            block = self.bytes[start : start + _BLOCK]
            hit = block == codes[0][0]
            for code in codes[1:]:
                hit |= block == code[0]
            found.append(np.flatnonzero(hit) + start)
        at = np.concatenate(found)
        if any(len(code) > 1 for code in codes):
            at = at[np.logical_or.reduce([self.has(at, code) for code in codes])]
        return at

    def _may_hold(self, code: bytes) -> bool:
        return code[:1] in self.data

    def has(self, at: np.ndarray, code: bytes) -> np.ndarray:
        """Whether `code` stands at each position."""
        same = [self.bytes.take(at + i, mode="clip") == byte for i, byte in enumerate(code)]
        return np.logical_and.reduce(same)

    def after(self, at: np.ndarray) -> np.ndarray:
        """The position of the next character."""
        lead = self.bytes[at]
        if lead.max(initial=0) < 0xC0:
            return at + 1
        return at + 1 + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0)

    def trim(self, spans: Spans) -> Spans:
        """The spans without spaces and tabs at either end."""
        start = self._pass_blanks(spans.start, spans.end, 1)
        return Spans(start, self._pass_blanks(spans.end, start, -1))

    def _pass_blanks(self, edge: np.ndarray, limit: np.ndarray, step: int) -> np.ndarray:
        look = min(step, 0)
        moving = np.flatnonzero(_is_blank(self.bytes[edge + look]) & (edge != limit))
        if not len(moving):
            return edge
        edge = edge.copy()
        for _ in range(16):
            edge[moving] += step
            at = edge[moving]
            moving = moving[_is_blank(self.bytes[at + look]) & (at != limit[moving])]
            if not len(moving):
                return edge
        # Long padding: jump to the end of each run of blanks.
        turns = np.flatnonzero(np.diff(_is_blank(self.bytes), prepend=False))
        turn = turns[np.searchsorted(turns, edge[moving] + look, "right") + look]
        edge[moving] = (np.minimum if step > 0 else np.maximum)(turn, limit[moving])
        return edge

    def split(self, spans: Spans, marks: np.ndarray) -> tuple[Spans, np.ndarray]:
        """The trimmed fields between `marks`, and how many of them each span has."""
        count = len(spans.start)
        each, left = divmod(len(marks), count or 1)
        if count and each and not left:
            grid = marks.reshape(count, each)
            if (grid[:, 0] >= spans.start).all() and (grid[:, -1] < spans.end).all():
                start = np.column_stack([spans.start, self.after(marks).reshape(count, each)])
                end = np.column_stack([grid, spans.end])
                return self.trim(Spans(start.ravel(), end.ravel())), np.full(count, each + 1)
        low = np.searchsorted(marks, spans.start)
        inside = np.searchsorted(marks, spans.end) - low
        before = np.cumsum(inside) - inside
        if inside.sum() < len(marks):
            marks = marks[np.repeat(low - before, inside) + np.arange(inside.sum())]
        start = np.insert(self.after(marks), before, spans.start)
        end = np.insert(marks, before + inside, spans.end)
        return self.trim(Spans(start, end)), inside + 1

    def strings(self, spans: Spans) -> pa.Array:
        """The spans' text, copied into a large_string array."""
        count = len(spans.start)
        if not count:
            return arrow.texts([])
        # Seen as one array, the spans alternate with the gaps between them.
        offsets = np.column_stack(spans).ravel()
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.data)]
        both = pa.Array.from_buffers(pa.large_string(), 2 * count - 1, buffers)
        return text_arrays.take(both, np.arange(0, 2 * count, 2))

    def matches(self, spans: Spans, pattern: str) -> np.ndarray:
        return text_arrays.matches(self.strings(spans), pattern)

    def reject(self, rows: np.ndarray, cause: str, quoting: pa.Array | None = None) -> None:
        """Mark rows as bad. `{}` in the cause stands for the row's element of `quoting`."""
        fresh = np.flatnonzero(self.good[rows])
        self.good[rows] = False
        if len(fresh):  # each row once; and only the first, if that will stop the run
            fresh = fresh[np.unique(rows[fresh], return_index=True)[1]]
        for at in fresh[: None if self._keeps_all else 1].tolist():
            row, value = int(rows[at]), None if quoting is None else quoting[at].as_py()
            shown = repr(value[:60] if isinstance(value, str) else value)
            number = int(self.numbers[row])
            told = cause if quoting is None else cause.replace("{}", shown)
            self.bad.append(BadLine(number, told, self.line(number)))

    def line(self, number: int) -> str:
        """The row on a line, as it was written."""
        row = np.searchsorted(self.numbers, number)
        start, end = int(self.rows.start[row]), int(self.rows.end[row])
        line = self._original[start : min(end, start + _SHOWN_BYTES)]
        return line.decode(errors="replace").replace("\0", "\\")

    def reject_long_ids(self, ids: Spans, rows: np.ndarray) -> None:
        self.reject(rows[ids.size > limits.ID_BYTES], limits.LONG_ID)


def next_mark(marks: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The first of `marks` from each start, or else the end."""
    padded = np.append(marks, np.iinfo(np.int64).max)
    return np.minimum(padded[np.searchsorted(marks, start)], end)


def _is_blank(codes: np.ndarray) -> np.ndarray:
    return (codes == _SPACE) | (codes == _TAB)
