"""Excel workbooks. The driver writes the graph's sheet as a table of text, for tasks to read."""

from __future__ import annotations

import datetime
import fnmatch
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import archives, inputs, limits, writing
from mrgraph.formats.layout import Sure, Unpacked
from mrgraph.formats.tabular import roles
from mrgraph.formats.text import streams, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files
from mrgraph.terms import flag

_CAUSE = "the workbook is damaged or cut short"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})""")
_ROWS, _BLOCK_CELLS = 1 << 20, 1 << 18


def claim(sample: Sample) -> Sure | None:
    if not archives.is_zip(sample):
        return None
    import zipfile

    with (
        streams.watched(sample.path) as file,
        file.decoding("the zip archive is damaged or cut short"),
    ):
        return Sure.SIGNATURE if "xl/workbook.xml" in zipfile.ZipFile(file).namelist() else None


def decide(sample: Sample) -> Unpacked:
    if not claim(sample):
        raise InputError("this is not an Excel workbook", sample.path)
    import zipfile

    import openpyxl

    with streams.watched(sample.path) as file, warnings.catch_warnings(action="ignore"):
        with file.decoding(_CAUSE):
            _check(archive := zipfile.ZipFile(file), sample)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            tops = {
                sheet.title: [*itertools.islice(_rows(sheet), 100)] for sheet in book.worksheets
            }
        filled = {title: top for title, top in tops.items() if any(map(any, top))}
        chosen = _sheets(filled, sample)
        entries: list[files.Entry] = []
        for title in chosen:
            path = files.join(sample.spool, re.sub(r"[/:\0-\x1f]|^\.+$", "_", title[:60]) or "_")
            margin = min(
                next(i for i, cell in enumerate(row) if cell) for row in tops[title] if any(row)
            )
            rows = _unmerged(book[title], archive, sample.path)
            files.write(path, _as_tsv(rows, margin, file, sample.path))
            entries += filter(None, [files.stat(path)])
    doubts = []
    if not sample.options.member and (others := [title for title in filled if title not in chosen]):
        listed = ", ".join(map(repr, others[:10]))
        doubts.append(
            f"the sheet {chosen[0]!r} is read, and not {listed}; {flag('--member')} chooses"
        )
    options = replace(sample.options, member=None, encoding="utf-8")
    if options.format in ("xlsx", "csv"):
        options = replace(options, format="auto")
    # A sheet with one column is lines of text that have been pasted into it.
    if any(sum(map(bool, row)) > 1 for title in chosen for row in tops[title]):
        options = replace(options, delimiter="\t")
    return Unpacked(entries, options, doubts)


def _check(archive: Any, sample: Sample) -> None:
    """Refuse oversized parts and XML entities, before openpyxl expands them."""
    listed = archive.infolist()
    archives.check_sizes(sample, len(listed), sum(info.file_size for info in listed))
    for info in listed:
        is_sheet = info.filename.startswith("xl/worksheets/")  # the others are read whole
        if info.filename.endswith((".xml", ".rels")):
            most = limits.DOCUMENT_BYTES // (1 if is_sheet else 4)
            if info.file_size > most:
                cause = f"{info.filename} is larger than the limit of {most >> 20:,} MiB"
                raise InputError(f"{cause}; save the sheet as CSV", sample.path)
            with archive.open(info) as part:
                if b"<!DOCTYPE" in part.read(1 << 16).replace(b"\0", b""):
                    raise InputError(f"{info.filename} declares XML entities", sample.path)


def _sheets(filled: dict[str, list[list[str]]], sample: Sample) -> list[str]:
    """The sheets to read: those that `--member` names; or else the one with a name such as `Edges`,
    with any sheet of pages; or else the first with a header of links, or just the first."""
    listed = ", ".join(map(repr, filled))
    if pattern := sample.options.member:
        if chosen := [t for t in filled if t == pattern or fnmatch.fnmatchcase(t, pattern)]:
            return chosen
        raise InputError(
            f"{flag('--member')} {pattern!r} is none of its sheets: {listed}", sample.path
        )
    if not filled:
        raise InputError("its sheets are empty", sample.path)
    tables = [title for title in filled if inputs.names_vertices(title)][:1]
    if sample.vertices:
        return tables or [*filled][:1]
    if named := [title for title in filled if inputs.names_links(title)]:
        return named[:1] + tables
    headed = [title for title, top in filled.items() if any(map(roles.names_ends, top[:10]))]
    return (headed or [*filled])[:1]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # which other programs often get wrong
    for row in itertools.islice(sheet.iter_rows(values_only=True), _ROWS):
        yield [_text(cell) for cell in row]


def _unmerged(sheet: Any, archive: Any, path: str) -> Iterator[list[str]]:
    """The rows, with a merged cell's value in each row that it spans."""
    from openpyxl.utils import column_index_from_string

    #: By a merged cell's first row: its column, and its last row.
    merged: dict[int, list[tuple[int, int]]] = {}
    for count, (letters, first, last) in enumerate(_merged_cells(sheet, archive)):
        if count > limits.HELD:
            raise InputError(f"it has more than the limit of {limits.HELD:,} merged cells", path)
        column = column_index_from_string(letters.decode()) - 1
        merged.setdefault(int(first), []).append((column, int(last)))
    spanning: dict[int, tuple[str, int]] = {}
    for number, row in enumerate(_rows(sheet), 1):
        spanning = {column: span for column, span in spanning.items() if span[1] >= number}
        for column, (text, _) in spanning.items() if any(row) else ():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        for column, end in merged.pop(number, ()):
            spanning[column] = row[column] if column < len(row) else "", end
        yield row


def _merged_cells(sheet: Any, archive: Any) -> Iterator[tuple[bytes, bytes, bytes]]:
    """The column, first row and last row of each merged cell. They follow the rows in the sheet's
    XML, and openpyxl drops them when it streams that."""
    with archive.open(sheet._worksheet_path) as part:
        rest = b""
        while data := part.read(1 << 20):
            whole, _, rest = (rest[-1000:] + data).rpartition(b">")
            yield from _MERGED.findall(whole)


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell).strip(" ")


def _as_tsv(
    rows: Iterator[list[str]], margin: int, file: streams.Watched, path: str
) -> Iterator[files.Bytes]:
    """A line for each row, without the `margin` of empty columns on the left."""
    block: list[list[str]] = []
    cells = widest = 0
    with file.decoding(_CAUSE):
        for number, row in enumerate(rows, 1):
            if any(row[:margin]):
                raise InputError("a cell stands to the left of the table", path, number)
            block.append(row[margin:])
            widest = max(widest, len(block[-1]))
            if len(block) * widest > _BLOCK_CELLS:
                if (cells := cells + len(block) * widest) > limits.SHEET_CELLS:
                    cause = f"a sheet has more than the limit of {limits.SHEET_CELLS:,} cells"
                    raise InputError(f"{cause}; save it as CSV", path)
                yield _encoded(block)
                block, widest = [], 0
        yield _encoded(block)


def _encoded(rows: list[list[str]]) -> files.Bytes:
    columns = [arrow.texts(cells) for cells in itertools.zip_longest(*rows, fillvalue="")]
    if not columns:
        return b"\n" * len(rows)
    table = {
        str(i): text_arrays.null_unless(c, text_arrays.sizes(c) > 0) for i, c in enumerate(columns)
    }
    return writing.encode(arrow.table(table), "tsv")
