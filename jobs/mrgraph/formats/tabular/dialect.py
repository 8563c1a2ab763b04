"""Deciding a delimited file's delimiter and header from its first rows."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain

from mrgraph.formats import partitioned
from mrgraph.formats.advice import use_format
from mrgraph.formats.layout import Decision, Layout, is_comment
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.tabular import adjacency, counts, edges, ends, headers, lists, roles, vertices
from mrgraph.formats.tabular.cells import (
    COMMA,
    CellRows,
    fields,
    has_double_colons,
    is_amount,
    is_integer,
)
from mrgraph.formats.tabular.headers import DELIMITERS
from mrgraph.formats.text import oddities
from mrgraph.formats.text.sampling import ROWS, Sample
from mrgraph.terms import flag

_HIVE = "\x01"
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')


def decide(sample: Sample) -> Decision:
    options, numbered = sample.options, headers.records(sample)
    at, delimiter, has_header = _top(sample, numbered)
    header = numbered[at][1] if has_header and at < len(numbered) else None
    lines = [line for _, line in numbered[at + 1 :]] + sample.more
    rows = [row for line in lines if line != header and (row := fields(line, delimiter))]
    counted = None
    is_open = options.header is None and options.format != "adjacency" and not sample.vertices
    if is_open and at < 0 and (counted := counts.find(sample, rows[: len(numbered)])):
        at, rows = counted.rows - 1, rows[counted.rows :]
    layout = Layout(
        "edges",
        delimiter,
        skip=numbered[at][0] + 1 if 0 <= at < len(numbered) else 0,
        header=header if header and not is_integer(header.strip()[0]) else None,
        multiline=_is_multiline(sample, delimiter),
    )
    names = None if header is None else fields(header, delimiter) or [""]
    if names and rows and delimiter == " " and all(len(row) == len(names) + 1 for row in rows):
        names = ["", *names]  # R's write.table has no name for its row numbers
    header_line = layout.skip if names else 0
    if names is None and (commented := headers.in_comment(sample, delimiter, rows)):
        header_line, names = commented[0] + 1, commented[1]

    if options.records:
        decision = vertices.decide_records(layout, names, rows, sample)
    elif sample.vertices:
        decision = vertices.decide(layout, names, rows, options)
    elif names and (folders := partitioned.with_roles(names, sample)):
        decision = edges.decide(replace(layout, folders=folders), names, rows, sample)
    else:
        listed = adjacency.decide(layout, names, rows, sample)
        decision = listed or edges.decide(layout, names, rows, sample)
    if delimiter:
        decision.description += f" split by {DELIMITERS.get(delimiter, repr(delimiter))}"
    if header_line:
        decision.description += f", with a header on line {header_line}"
        decision.flags = (flag("--format"), flag("--no-header"))
    elif options.header is None and rows and not any(map(is_amount, rows[0])):
        decision.description += ", with no header"
        decision.flags = (flag("--format"), flag("--header"))
    if counted:
        decision.doubts.append(counted.doubt)
        decision.layout = replace(decision.layout, pages=counted.pages, declared=counted.declared)
        decision.alone = counted.rows > 0
    if not options.records:
        decision.doubts += _doubts(sample, delimiter, header, names, lines, rows)
    return decision


def _top(sample: Sample, numbered: list[tuple[int, str]]) -> tuple[int, str, bool]:
    """The index of the last row above the data or -1, the delimiter, and whether it is a header."""
    if found := headers.find(sample):
        return found.row, found.delimiter, True
    options = sample.options
    hint = re.fullmatch(r'"?sep=(.)"?', numbered[0][1]) if numbered else None  # Excel's
    first = 1 if hint else 0
    lines = [line for _, line in numbered[first:]] + sample.more
    delimiter = headers.given_delimiter(sample) or (
        hint[1]
        if hint
        else guess_delimiter(lines, options, sample.vertices and not options.records)
    )
    top = [fields(line, delimiter) for line in lines[:50]]
    has_header = options.header
    if has_header is None or (has_header and headers.in_comment(sample, delimiter, top)):
        has_header = headers.is_unlike_the_rest(top, sample.vertices)
    return first if has_header else first - 1, delimiter, has_header


def _doubts(
    sample: Sample,
    delimiter: str,
    header: str | None,
    names: list[str] | None,
    lines: list[str],
    rows: CellRows,
) -> list[str]:
    options, doubts = sample.options, []
    if header is not None and options.header is None and not _is_surely_header(names, rows, sample):
        doubts.append(
            f"{header[:60]!r} is read as a header; if it is data, use {flag('--no-header')}"
        )
    is_mixed = delimiter == " " and any(re.match(r"\S+\t\S+ +\S", line) for line in lines)
    if is_mixed and not options.delimiter and not all(map(is_amount, chain(*rows))):
        doubts.append(use_format(lists.doubt(" ", True), "edges"))
    may_have_header = names is None and options.header is None
    if may_have_header:
        doubts += headers.doubts_of_numbers(rows, delimiter)
    is_whole = sample.is_whole and len(sample.rows) < ROWS
    is_worded = bool(rows) and all(map(ends.names_ids, rows[0][:2]))
    doubts += oddities.of_ends(rows, may_have_header, is_worded, is_whole)
    doubts += _commented_rows(sample, delimiter, rows)
    return doubts + list(oddities.of_spelling(sample.starts) if options.format == "auto" else ())


def _is_surely_header(names: list[str] | None, rows: CellRows, sample: Sample) -> bool:
    if not names or not names[0] or roles.is_header(names, sample.options, sample.vertices):
        return True
    if roles.find(names, roles.LINKS) or any(ends.words(name)[1:][-1:] == ["id"] for name in names):
        return True
    if len(names) > 1 and ends.are_two_kinds(*names[:2]):
        return True
    return len(rows) > 2 and sum(bool(is_amount(cell)) for cell in rows[0]) > 2


def _is_multiline(sample: Sample, delimiter: str) -> bool:
    if delimiter in ("", " "):
        return False
    if sample.options.format == "csv":
        return True
    if delimiter == "\t":
        return any("\n" in line for _, line in headers.records(sample))
    return '"' in sample.text


def guess_delimiter(lines: list[str], options: ReadOptions, vertices: bool) -> str:
    """The delimiter that most rows have. A near tie goes to the one that ids hold least often."""
    bare = [_QUOTED.sub("q", line[:10_000]).strip(" \t") for line in lines]
    if options.format == "csv":
        return ";" if bare and all(";" in line for line in bare) else ","
    if bare and all(_HIVE in line and "\t" not in line for line in bare):
        return _HIVE
    if mark := _long_delimiter(bare, vertices):
        return mark
    seen = {mark: sum(mark in line for line in bare) for mark in DELIMITERS}
    if vertices:
        if seen["\t"] or not bare:
            return "\t"
        for mark in ",;| ":  # `1,Alice`, whereas `Paris, Texas` is one id
            starts = [is_integer(line.partition(mark)[0].strip()) for line in bare[1:] or bare]
            if seen[mark] == len(bare) and all(starts):
                return mark
        return "\t"
    if seen["，"]:
        either = sum(bool(COMMA.search(line)) for line in bare)
        seen["，"] = either if either > seen[","] else 0
    spaced = sum(bool(re.search(r"[^\s,;|，] +[^\s,;|，]", line)) for line in bare)
    seen[" "] = spaced
    most = max(seen.values())
    if seen["\t"] and all(re.fullmatch(r"[-+.0-9eE \t]+", line) for line in bare):
        return " " if spaced else "\t"
    if not most:
        return "\t" if any("\t" in line for line in lines) else " "
    if seen["\t"] * 2 >= most:
        return " " if options.format != "edges" and _has_spaced_lists(bare) else "\t"
    if spaced >= most and all(re.fullmatch(r"[^\s,;|]+ +\S+(?: +\S+)?", line) for line in bare):
        # `A B,C,D` and `1 2 0,5`, unless it is `New York,Boston` all the way down.
        words = [line.split() for line in bare]
        pages = {row[0] for row in words}
        linked = {link for row in words for link in row[-1].split(",")}
        if pages & linked or all(is_amount(row[1].partition(",")[0]) for row in words):
            return " "
    return next(mark for mark, count in seen.items() if count >= most * 0.9)


def _long_delimiter(lines: list[str], vertices: bool) -> str:
    """A delimiter of several characters, or "": the `::` of MovieLens, `||`, or an arrow. Where
    spaces surround an arrow, they are the delimiter."""
    if vertices:
        return "::" if lines and all(re.match("[0-9]+::", line) for line in lines) else ""
    if has_double_colons(lines):
        return "::"
    for mark, row in (
        ("||", r"[^|\t]+(?:\|\|[^|\t]+)+"),
        ("-->", "[^\t>]+-->[^\t>]+"),
        ("->", "[^\t>]+->[^\t>]+"),
        ("--", r"[^\s,;|]+--[^\s,;|]+;?|[^\t]+ -- [^\t]+"),
    ):
        if lines and all(line.count(mark) and re.fullmatch(row, line) for line in lines):
            is_spaced = mark != "||" and all(
                re.fullmatch(rf"\S+ +{mark} +\S+(?<!;)(?: +[-.0-9]+)?", line) for line in lines
            )
            return "" if is_spaced else mark
    return ""


def _has_spaced_lists(lines: list[str]) -> bool:
    """Whether the rows are `A TAB B C` or `A TAB 0.25 B C`, and not ids that hold spaces."""
    rows = [line.partition("\t")[::2] for line in lines]
    pages = {page for page, _ in rows}
    if any(" " in page or "\t" in rest for page, rest in rows) or len(pages) < len(rows):
        return False
    spaced = [rest for _, rest in rows if re.search("[^ ,，] +[^ ,，]", rest)]
    words = [word for rest in spaced for word in re.split("[ ,]+", rest)]
    return sum(word in pages or bool(is_amount(word)) for word in words) * 3 > len(words) * 2


def _commented_rows(sample: Sample, delimiter: str, rows: CellRows) -> list[str]:
    """A warning of a comment among the rows that is shaped like them, such as `#tag,#other`."""
    if not rows or delimiter == " ":
        return []
    for number in range(sample.rows[0][0], min(len(sample.lines), sample.rows[-1][0] + 2)):
        line = sample.lines[number]
        is_unspaced = line[1:2].isalnum() and line[0] in "#%" and is_comment(line)
        if is_unspaced and len(fields(line, delimiter)) == len(rows[0]) > 1:
            return [
                f"line {number + 1} is read as a comment; quote an id that starts with {line[0]}"
            ]
    return []
