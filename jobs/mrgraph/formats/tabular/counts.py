"""Lines at the top of a list of links that count its pages and links, as in `4 5`."""

from __future__ import annotations

from typing import NamedTuple

from mrgraph.formats import limits
from mrgraph.formats.layout import DeclaredCount, is_comment
from mrgraph.formats.tabular.cells import CellRows
from mrgraph.formats.text.sampling import ROWS, Sample
from mrgraph.terms import A_LINK, LINKS, PAGES, Term, flag


class Counts(NamedTuple):
    #: How many rows the counts take. It is 0 if they could be data too, and are read as data.
    rows: int
    doubt: str
    pages: tuple[range, ...] = ()
    declared: DeclaredCount | None = None


def find(sample: Sample, rows: CellRows) -> Counts | None:
    """The counts above the rows, if any: `n m`, `n n m`, `n` and `m` on two lines, or one alone."""
    taken = 2 if len(rows) > 2 and len(rows[0]) == len(rows[1]) == 1 else 1
    top, rest = [cell for row in rows[:taken] for cell in row], rows[taken:]
    if not rest or not all(map(_is_count, top)):
        return None
    numbers = [int(cell) for cell in (top[1:] if len(top) == 3 and top[0] == top[1] else top)]
    names = {cell for row in rest for cell in row[:2]}
    ids = {int(name) for name in names if _is_count(name)}
    if len(numbers) > 2 or 0 < len(ids) < len(names):
        return None
    pages, count, shown = numbers[0], numbers[-1], repr(" ".join(top))
    most, links = max(ids, default=len(names)), _rows_below(sample, len(rest), taken)
    unsure = Counts(0, f"{shown} at its top is read as data; if it is a count, start it with #")
    if {*map(len, rest)} != {len(rest[0])} or len(rest[0]) < 2:  # adjacency lists
        listed = sum(map(len, rest)) - len(rest)
        adds_up = listed in (count, 2 * count) if numbers[1:] else top[0] not in names
        return unsure if pages == links and adds_up else None

    def counted(*counts: Term, declared: DeclaredCount | None = None) -> Counts:
        what = " and ".join(map(str, counts))
        doubt = (
            f"{shown} at its top is read as a count of {what}; "
            f"if it is data, use {flag('--no-header')}"
        )
        return Counts(taken, doubt, _pages(sample, pages, ids) if PAGES in counts else (), declared)

    if len(numbers) == 1:
        # A page on a line of its own is an adjacency list's dead end, unless sources repeat.
        repeats = len({row[0] for row in rest}) < len(rest)
        if ids and pages in (most, most + 1):
            return counted(PAGES) if repeats else unsure
        if count == links and (repeats or not ids):
            return counted(LINKS)
        return counted(PAGES) if repeats and pages >= most else None
    if pages < most and not (count == links and pages == len(names)):
        return None
    is_apart = len(rows[0]) != len(rest[0]) or not ids
    if links is None:  # no id is near the count, and the file is about as large as that
        is_likely = sample.compression or 4 * count <= sample.entry.size <= 200 * count
        is_sure = bool(is_likely) and (is_apart or count > max(pages + 1, len(rest)))
        is_near = bool(is_likely) and pages > most
    else:
        is_sure = count == links and (is_apart or (count > 2 and count not in ids))
        is_sure &= is_apart or pages <= most + 1
        is_near = len(rest) > 1 and (count == links or most + 1 >= pages < count - 1)
    if is_sure:
        advice = f"correct its count, or if that line is {A_LINK}, use {flag('--no-header')}"
        return counted(PAGES, LINKS, declared=DeclaredCount(sample.path, count, str(LINKS), advice))
    return unsure if is_near or is_apart else None


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 19


def _rows_below(sample: Sample, sampled: int, taken: int) -> int | None:
    """How many rows follow the counts, if the sample is the whole file."""
    if not sample.is_whole:
        return None
    if len(sample.rows) < ROWS:
        return sampled
    return sum(bool(line.strip()) and not is_comment(line) for line in sample.lines) - taken


def _pages(sample: Sample, count: int, ids: set[int]) -> tuple[range, ...]:
    """The pages that a count declares, if the ids show whether they start at 0 or 1."""
    limits.check_pages(count, sample.entry.size, sample.path, sample.rows[0][0] + 1)
    if (0 in ids) == (count in ids) or max(ids) > count:
        return ()
    return (range(count) if 0 in ids else range(1, count + 1),)
