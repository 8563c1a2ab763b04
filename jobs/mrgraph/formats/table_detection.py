"""Deciding a delimited file's delimiter, header and meaning from its first rows."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from mrgraph.formats import columns
from mrgraph.formats.layout import COMMA_NUMBER, NUMBER, Columns, Layout, is_comment, is_number
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.sampling import Sample

Rows = list[list[str]]

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", "，": "commas", ",": "commas", " ": "spaces"}
_TITLE_ROWS = 10
_MOST_FIELDS = 200
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_COMMA = re.compile("[,，]")
_is_integer = re.compile("[-+]?[0-9]+").fullmatch
_is_comma_number = re.compile(COMMA_NUMBER).fullmatch
_is_amount = re.compile(f"{NUMBER}|{COMMA_NUMBER}").fullmatch


@dataclass
class Decision:
    """A layout, its name for people, and what else the file might mean."""

    layout: Layout
    description: str
    doubts: list[str] = field(default_factory=list)


def decide(sample: Sample, more: list[str], options: ReadOptions, vertices: bool) -> Decision:
    path = sample.entry.path
    given = options.delimiter or {"tsv": "\t"}.get(options.format)
    numbered = _records(sample)
    found = find_header(sample, options, vertices)
    if found:
        at, delimiter = found
    else:
        hint = re.fullmatch(r'"?sep=(.)"?', numbered[0][1]) if numbered else None  # Excel's
        lines = [line for _, line in numbered[bool(hint) :]] + more
        delimiter = given or (hint[1] if hint else _delimiter(lines, options, vertices))
        at = int(bool(hint)) - 1
        top = [fields(line, delimiter) for line in lines[:50]]
        if options.header or (options.header is None and _is_unlike_the_rest(top, vertices)):
            found, at = (at + 1, delimiter), at + 1
    header = numbered[at][1] if found and at < len(numbered) else None
    lines = [line for _, line in numbered[at + 1 :]] + more
    rows = [row for line in lines if line != header and (row := fields(line, delimiter))]
    layout = Layout(
        "edges",
        delimiter,
        skip=numbered[at][0] + 1 if 0 <= at < len(numbered) else 0,
        header=header if header and not _is_integer(header.strip()[0]) else None,
        multiline=_is_multiline(sample, delimiter, options),
    )
    names = None if header is None else fields(header, delimiter) or [""]
    if names and rows and delimiter == " " and all(len(row) == len(names) + 1 for row in rows):
        names = ["", *names]  # R's write.table has no name for its row numbers

    if vertices:
        decision = _vertices(layout, names, rows, options)
    elif _is_adjacency(names, rows, layout, options):
        decision = _adjacency(layout, rows, options)
    else:
        decision = _edges(layout, names, rows, options, path)
    if delimiter:
        decision.description += f" split by {DELIMITERS.get(delimiter, repr(delimiter))}"
    if header is not None:
        decision.description += f", with a header on line {layout.skip}"
        if options.header is None and not columns.is_header(names or [], options, vertices):
            decision.doubts.append(
                f"{header[:60]!r} is read as a header; if it is data, use --no-header"
            )
    decision.doubts += _commented_rows(sample, delimiter, rows)
    return decision


def find_header(sample: Sample, options: ReadOptions, vertices: bool) -> tuple[int, str] | None:
    """The place among the sample's rows of a header with known names, and its delimiter."""
    if options.header is False:
        return None
    top = [line[:10_000] for _, line in _records(sample)[: _TITLE_ROWS + 5]]
    given = options.delimiter or {"tsv": "\t"}.get(options.format)
    for at, line in enumerate(top[:_TITLE_ROWS]):
        if not re.search(r"[^\W\d]", line):
            continue
        seen = [mark for mark in DELIMITERS if mark in line]
        if len(seen) > 1 and seen[-1] == " ":
            seen.pop()
        for delimiter in [given] if given else seen or ["\t"]:
            names = fields(line, delimiter)
            if not columns.is_header(names, options, vertices):
                continue
            below = [row for other in top[at + 1 :] if (row := fields(other, delimiter))]
            if not given and len(names) > 1 and below and all(len(row) < 2 for row in below):
                continue  # a title that only sounds like a header
            if delimiter == " " and below and all(len(row) < len(names) - 1 for row in below):
                continue
            # Rows above it that are as wide as the data are data, and then so is this.
            above = [sum(map(bool, fields(other, delimiter))) for other in top[:at]]
            if delimiter == " " or len(names) == 1:
                if len(names) in above:
                    continue
            elif sum(width >= len(names) for width in above) > (len(names) == 2) * (at > 1):
                continue
            return at, delimiter
    return None


def fields(line: str, delimiter: str) -> list[str]:
    """A row's first fields, unquoted, without the empty ones at its end."""
    if not delimiter:
        return [line.strip(" \t")]
    marks = {" ": " \t", "，": ",，"}.get(delimiter, delimiter)
    if '"' in line:
        marks = re.escape(marks)
        pattern = rf'(?:^|[{marks}])(?: *"((?:[^"]|"")*+)" *(?=[{marks}]|$)|([^{marks}]*))'
        padded = re.findall(pattern.replace("(?:^|", "(?:"), delimiter + line[:100_000])
        cells = [quoted.replace('""', '"') or plain.strip(" \t") for quoted, plain in padded]
    else:
        line = line.replace(marks[-1], marks[0])
        cells = [cell.strip(" \t") for cell in line[:100_000].split(marks[0])]
    if delimiter == " ":
        cells = [cell for cell in cells if cell]
    while cells and not cells[-1]:
        cells.pop()
    return cells[:_MOST_FIELDS]


def _records(sample: Sample) -> list[tuple[int, str]]:
    """The sample's rows, with those that a quoted line end divides joined again."""
    if '"' not in sample.text:
        return sample.rows
    records: list[tuple[int, str]] = []
    resume = 0
    for number, line in sample.rows:
        if number < resume:
            continue
        if line.count('"') % 2 and re.search(r'(?:^|[,;|\t]) *"(?:[^"]|"")*+$', line):
            below = sample.lines[number + 1 : number + 50]
            last = next((i for i, other in enumerate(below) if other.count('"') % 2), None)
            if last is not None and re.match(r'(?:[^"]|"")*+" *(?:[,;|\t]|$)', below[last]):
                line, resume = "\n".join([line, *below[: last + 1]]), number + last + 2
        records.append((number, line))
    return records


def _is_multiline(sample: Sample, delimiter: str, options: ReadOptions) -> bool:
    if delimiter in ("", " "):
        return False
    if options.format == "csv":
        return True
    if delimiter == "\t":
        return any("\n" in line for _, line in _records(sample))
    return '"' in sample.text


def _delimiter(lines: list[str], options: ReadOptions, vertices: bool) -> str:
    """The delimiter that most rows have, by the order in which ids are unlikely to hold one."""
    bare = [_QUOTED.sub("q", line[:10_000]).strip(" \t") for line in lines]
    if options.format == "csv":
        return ";" if bare and all(";" in line for line in bare) else ","
    counts = {mark: sum(mark in line for line in bare) for mark in DELIMITERS}
    if vertices:
        if counts["\t"] or not bare:
            return "\t"
        for mark in ",;| ":  # `1,Alice`, whereas `Paris, Texas` is one id
            starts = [_is_integer(line.partition(mark)[0].strip()) for line in bare[1:] or bare]
            if counts[mark] == len(bare) and all(starts):
                return mark
        return "\t"
    if counts["，"]:
        either = sum(bool(_COMMA.search(line)) for line in bare)
        counts["，"] = either if either > counts[","] else 0
    spaced = sum(bool(re.search(r"[^\s,;|，] +[^\s,;|，]", line)) for line in bare)
    counts[" "] = spaced
    most = max(counts.values())
    if counts["\t"] and all(re.fullmatch(r"[-+.0-9eE \t]+", line) for line in bare):
        return " " if spaced else "\t"
    if not most:
        return "\t" if any("\t" in line for line in lines) else " "
    if counts["\t"] * 2 >= most:
        return "\t"
    if spaced >= most and all(re.fullmatch(r"[^\s,;|]+ +\S+(?: +\S+)?", line) for line in bare):
        # `A B,C,D` and `1 2 0,5`, unless it is `New York,Boston` all the way down.
        words = [line.split() for line in bare]
        pages = {row[0] for row in words}
        linked = {link for row in words for link in row[-1].split(",")}
        if pages & linked or all(_is_amount(row[1].partition(",")[0]) for row in words):
            return " "
    return next(mark for mark, count in counts.items() if count >= most * 0.9)


def _is_unlike_the_rest(rows: Rows, vertices: bool) -> bool:
    """Whether the first row is words, above a column of numbers."""
    rows = [row for row in rows if row]
    if len(rows) < 2 or any(map(_is_amount, rows[0])) or len(rows[0]) < 2 - vertices:
        return False
    first, rest = rows[0], rows[1:]
    if any(cell in row for cell in first for row in rest if cell):
        return False
    if max(map(len, rest)) > len(first) + 1:
        return False
    return any(
        all(_is_amount(row[i]) for row in rest if len(row) > i)
        for i in range(min(len(first), max(map(len, rest))))
    )


def _is_valued(rows: Rows) -> bool:
    """Whether the rows are `page value links`."""
    seconds = [row[1] for row in rows if len(row) > 1]
    if not seconds or not all(map(is_number, seconds)) or all(len(row) < 3 for row in rows):
        return False
    if all(map(_is_integer, seconds)):
        thirds = [row[2] for row in rows if len(row) > 2]
        if all(map(_is_amount, thirds)):
            return False
        pages = {row[0] for row in rows}
        linked = {link.strip() for third in thirds for link in _COMMA.split(third)}
        return len(set(seconds)) == 1 and len(pages) == len(rows) and bool(pages & linked)
    return all(_is_integer(row[0]) or not is_number(row[0]) for row in rows)


def _is_listed(rows: Rows, delimiter: str) -> bool:
    """Whether the rows are `page links`, with commas between the links."""
    lists = [row[1] for row in rows if len(row) > 1 and _COMMA.search(row[1])]
    if not lists or any(_COMMA.search(row[0]) for row in rows):
        return False
    if delimiter != " " and any(len(row) > 2 for row in rows):
        return False
    pages = {row[0] for row in rows}
    links = [link.strip() for cell in lists for link in _COMMA.split(cell) if link.strip()]
    if all(link in pages or _is_integer(link) for link in links):
        return True
    if len(pages) < len(rows) * 0.9:
        return False
    return len(lists) * 2 >= len(rows) or sum(link in pages for link in links) * 2 >= len(links)


def _is_adjacency(names: list[str] | None, rows: Rows, layout: Layout, options: ReadOptions) -> bool:
    if options.format != "auto":
        return options.format == "adjacency"
    if options.source_column or options.target_column or options.weight_column or not rows:
        return False
    if names and (len(names) > 2 or columns.is_header(names, options, False)):
        return False
    if _is_valued(rows) or _is_listed(rows, layout.delimiter):
        return True
    widths = Counter(map(len, rows))
    if max(widths) <= 2 and widths[1] == 0:
        return False
    ends = [cell for row in rows for cell in row[:2]]
    extras = [cell for row in rows for cell in row[2:] if cell]
    thirds = [row[2] for row in rows if len(row) > 2]
    numeric_ids = all(map(_is_integer, ends))
    amounts = sum(bool(_is_amount(cell)) for cell in thirds)
    if amounts * 2 >= len(thirds) > 0 and not any(map(_is_amount, ends)):
        return False  # numbers beside names are weights
    if numeric_ids and not all(map(_is_integer, extras)):
        return False
    repeats = len(rows) - len({row[0] for row in rows})
    if len(widths) == 1 and thirds:
        if repeats or amounts == len(thirds):
            return False
        return len(rows) == 1 or not set(ends).isdisjoint(extras)
    return not repeats or (repeats * 5 < len(rows) and max(widths.values()) < len(rows) * 0.7)


def _adjacency(layout: Layout, rows: Rows, options: ReadOptions) -> Decision:
    valued = _is_valued(rows)
    lists = [row for row in rows if any(_COMMA.search(cell) for cell in row[1:])]
    listed = not any(_COMMA.search(row[0]) for row in rows)
    # The sample may not hold a page with two links.
    listed &= bool(lists) or (layout.delimiter not in ",，" and all(len(row) <= 2 + valued for row in rows))
    if layout.delimiter != " ":
        listed &= all(len(row) <= 2 + valued for row in rows)
    layout = replace(layout, format="adjacency", valued=valued, listed=listed)
    doubts = []
    if options.format == "auto" and not valued:
        if listed:
            doubts.append("commas are read as separating links; if ids hold them, use --format edges")
        elif len(set(map(len, rows))) == 1 and len(rows[0]) > 2:
            doubts.append(
                "every field after the first is read as a link; "
                "if only the second is, use --format edges"
            )
        elif sum(len(row) != 2 for row in rows) * 3 <= len(rows) and len(rows) > 5:
            doubts.append(
                "a few rows do not have two fields; if those are mistakes, use --format edges"
            )
    return Decision(layout, "adjacency lists" + " with values" * valued, doubts)


def _edges(
    layout: Layout, names: list[str] | None, rows: Rows, options: ReadOptions, path: str
) -> Decision:
    widths = Counter(map(len, rows))
    widest = max(widths, default=2)
    chosen = columns.of_edges(names or [""] * widest, options, path, named=names is not None)
    flagged = options.source_column or options.target_column or options.weight_column
    doubts: list[str] = []

    def cells(index: int | None) -> list[str]:
        return [row[index] for row in rows if index is not None and len(row) > index and row[index]]

    def is_numeric(index: int | None) -> bool:
        return sum(bool(_is_amount(cell)) for cell in cells(index)) * 2 >= len(cells(index))

    if names is None:
        if not flagged and cells(2) and is_numeric(2):
            chosen = replace(chosen, weight=2)
        elif not flagged and widest == 2 and options.format != "auto":
            chosen = replace(chosen, weight=None if len(rows) >= 2 else 2)
        if options.attributes:
            used = (chosen.source, chosen.target, chosen.weight)
            others = tuple((i, f"column{i + 1}") for i in range(widest) if i not in used)
            chosen = replace(chosen, attributes=others)
        usual = widths.most_common(1)[0][0] if rows else 2
        open_ended = options.format != "auto" or flagged
        width = None if open_ended else widest if is_numeric(2) and widest <= 3 and usual > 2 else max(usual, 2)
        if width == 2 and cells(2) and is_numeric(2) and not all(map(_is_integer, [*cells(1), *cells(2)])):
            width = 3  # only some links have a weight
        if width == 2:
            chosen = replace(chosen, weight=None)
        if not open_ended and width and width > 2:
            if chosen.weight is None:
                doubts.append(
                    "only the first two columns are read; "
                    "if all after the first are links, use --format adjacency"
                )
            elif all(map(_is_integer, [*cells(1), *cells(2)])):
                doubts.append(
                    "column 3 is read as weights; if it is more links, use --format adjacency"
                )
    else:
        width = max(len(names), 2)
        if not options.weight_column and chosen.weight is not None:
            is_certain = columns.find([names[chosen.weight]], columns.WEIGHT[:1]) == 0
            if not is_certain and not is_numeric(chosen.weight):
                hidden = ["" if i == chosen.weight else name for i, name in enumerate(names)]
                extra = ((chosen.weight, names[chosen.weight]),) * options.attributes
                chosen = columns.of_edges(hidden, options, path)
                chosen = replace(chosen, weight=None, attributes=chosen.attributes + extra)
        if chosen.weight is None and options.weights == "nonnegative" and len(names) > 2:
            doubts.append("no column is named weight; --weight-column names one")
    if names is None and options.format == "auto" and not flagged:
        doubts += _doubts_of_targets(cells(0), cells(1))

    weights = cells(chosen.weight)
    commas = [cell for cell in weights if _is_comma_number(cell)]
    decimal_comma = not any("." in cell for cell in weights) and (
        bool(commas) or layout.delimiter == ";"
    )
    if decimal_comma and commas and options.weights != "ignore":
        if all(re.fullmatch("-?[1-9][0-9]{0,2},[0-9]{3}", cell) for cell in commas):
            doubts.append(f"the comma in the weight {commas[0]!r} is read as a decimal point")
    layout = replace(
        layout,
        columns=chosen,
        width=width,
        decimal_comma=decimal_comma,
        text_attributes=_text_attributes(chosen, rows),
    )
    return Decision(layout, "weighted edges" if chosen.weight is not None else "edges", doubts)


def _doubts_of_targets(sources: list[str], targets: list[str]) -> list[str]:
    if any("," in cell for cell in targets) and not any("," in cell for cell in sources):
        return ["commas are read as part of ids; if they separate links, use --format adjacency"]
    fractions = [cell for cell in targets if is_number(cell) and not _is_integer(cell)]
    if len(fractions) * 2 > len(targets) and set(fractions).isdisjoint(sources):
        return [f"{fractions[0]!r} is read as an id; a table of values has no links to read"]
    return []


def _vertices(layout: Layout, names: list[str] | None, rows: Rows, options: ReadOptions) -> Decision:
    if names is None:
        widest = max(map(len, rows), default=1)
        others = [f"column{i + 1}" for i in range(2, widest)]
        chosen = columns.of_vertices(["id", "name", *others], options)
        if widest == 1:
            chosen = Columns(0, None)
        width = None if layout.delimiter == "\t" else Counter(map(len, rows or [[]])).most_common(1)[0][0]
    else:
        chosen, width = columns.of_vertices(names, options), len(names)
    layout = replace(
        layout,
        format="vertices",
        columns=chosen,
        width=width,
        decimal_comma=layout.delimiter == ";",
        text_attributes=("name", *_text_attributes(chosen, rows)),
    )
    return Decision(layout, "a vertex table")


def _text_attributes(chosen: Columns, rows: Rows) -> tuple[str, ...]:
    def is_text(cell: str) -> bool:
        if re.match("0[0-9]", cell):
            return True
        return not _is_amount(cell) and cell.lower() not in ("", "true", "false")

    return tuple(
        name
        for index, name in chosen.attributes
        if any(is_text(row[index]) for row in rows if len(row) > index)
    )


def _commented_rows(sample: Sample, delimiter: str, rows: Rows) -> list[str]:
    """A doubt about a comment among the rows that is shaped like them, such as `#tag,#other`."""
    if not rows or delimiter == " ":
        return []
    for number in range(sample.rows[0][0], min(len(sample.lines), sample.rows[-1][0] + 2)):
        line = sample.lines[number]
        if line[:1] in ("#", "%") and line[1:2].isalnum() and is_comment(line):
            if len(fields(line, delimiter)) == len(rows[0]) > 1:
                return [f"line {number + 1} is read as a comment; quote an id that starts with {line[0]}"]
    return []
