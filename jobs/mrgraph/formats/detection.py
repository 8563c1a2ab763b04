"""Deciding from a file's first lines which format it is in."""

from __future__ import annotations

import re

from mrgraph.errors import InputError
from mrgraph.formats import table_detection
from mrgraph.formats.layout import NUMBER, Columns, Decision, Layout, is_number
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.sampling import Sample

_BANNER = "%%matrixmarket"
_SHOWN = 2000  # of a line, which is enough to tell its format
_COLON = re.compile("[:：]")
_URL = r"[A-Za-z][A-Za-z0-9+.-]*://"
_MRJOB = re.compile(
    r'(?:"(?:[^"\\]|\\.)*"|-?[0-9]+)\t(?:\[(?:.*\]$|.{1000})|\{["}]|"(?:' + NUMBER + r")?:)"
)
_KEYED_LIST = re.compile(r"""[^\t]+\t[\[({](?:\]|(?:["'\[]|[-0-9.e]+, )[^\t]*[\])}])""")


def decide(sample: Sample, more: list[str], options: ReadOptions, vertices: bool) -> Decision:
    """The layout of a file. `more` is further rows, from other parts of the same whole."""
    rows = [row[:_SHOWN].strip(" \t") for row in [*(row for _, row in sample.rows), *more]]
    format = options.format
    if format == "parquet":
        raise InputError("this is not a Parquet file", sample.entry.path)
    if format == "mtx" or (format == "auto" and _BANNER in sample.text[:200].lower()):
        return _matrix_market(sample)
    if format == "auto":
        _refuse_other_formats(sample)
        format = _recognise(rows, options, vertices)
    if options.format == "auto" and format == "lines":
        header = table_detection.find_header(sample, options, vertices)
        if header and not _COLON.search(rows[header[0]]):
            format = "table"
        elif _is_spaced(rows):
            doubt = "spaces are read as separating links; if ids hold them, use --format lines"
            return Decision(Layout("adjacency", " ", also=":"), "adjacency lists", [doubt])
    is_braced = rows and all(re.fullmatch(r"\S+ \S+ \{(?:'.*)?\}", row) for row in rows)
    if is_braced and options.format in ("auto", "edges") and not vertices:
        layout = Layout("edges", " ", Columns(weight=2), width=3, braced=True)
        return Decision(layout, "NetworkX edges")
    if format == "lines":
        return Decision(Layout("lines"), "page lines", _doubts_of_lines(rows, options))
    if format == "mrjob":
        return Decision(Layout("mrjob"), "mrjob's JSON keys and values")
    if format == "jsonl":
        return Decision(Layout("jsonl"), "JSON lines")
    return table_detection.decide(sample, more, options, vertices)


def _recognise(rows: list[str], options: ReadOptions, vertices: bool) -> str:
    def mostly(count: int) -> bool:
        return count > 0 and count * 2 >= len(rows)

    if mostly(sum(bool(re.match(r'\{\s*"[^"]*"\s*:', row)) for row in rows)):
        return "jsonl"
    flags = (options.delimiter, options.source_column, options.target_column, options.weight_column)
    if vertices or any(flags) or options.header:
        return "table"
    if mostly(sum(bool(_MRJOB.match(row)) for row in rows)):
        return "mrjob"
    if mostly(sum(bool(_KEYED_LIST.fullmatch(row)) for row in rows)):
        return "mrjob"
    has_json_escapes = any(re.search(r"\\u[0-9a-f]{4}", row) for row in rows)
    if has_json_escapes and all(re.fullmatch(r'".*"\t".*"', row) for row in rows):
        return "mrjob"
    marked = [row for row in rows if ":" in row or "：" in row]
    return "lines" if mostly(sum(map(_is_page_line, marked))) else "table"


def _is_page_line(row: str) -> bool:
    """Whether a row is more like `page value:links` than like ids that hold colons."""
    row = re.sub(r"\\.", "\0", row)
    page, tab, rest = row.partition("\t")
    if tab and (colon := _COLON.search(rest)):
        value, links = rest[: colon.start()].strip(" "), rest[colon.end() :]
        if "\t" in value or "\t" in links.strip() or page.startswith('"'):
            return False
        if not value or is_number(value) or "\0" in row:
            return True
        return not links.startswith("//") and not (links and _COLON.search(page))
    if tab:
        return page.rstrip(" ").endswith((":", "："))
    if valued := re.search(f" {NUMBER} *[:：]", row):
        is_time = re.match(r" [0-9]{1,2}:[0-9]{2}(?::[0-9]{2}|$| ?[AP]M)", row[valued.start() :])
        if not (is_time and re.search("[,;| ]", row[: valued.start()])):
            return True
    if re.match(r"[^:]* [0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}", row):
        return False
    found = re.match(rf"({_URL}[^/:]*:[0-9]+(?:/[^:]*)?|{_URL}[^:]*|[^:：]*)[:：](.*)", row)
    if not found or found[2].startswith("//") or re.search('[,;|"]', found[1]):
        return False
    if re.match(_URL, row) and " " in found[1]:
        return False
    # `user:1,user:2` and `user:1 item:2` are links between prefixed ids.
    return not re.fullmatch(
        r"[^\s:,]+:[^\s,;|]+(?:[,;|] ?| +)[^\s:,]+:[^\s,;|]+(?:[,;| ]\S+)?", row
    )


def _is_spaced(rows: list[str]) -> bool:
    """Whether the rows are `A: B C`, with pages between the spaces."""
    if not all(re.fullmatch(r"[^\s:,\\]+:[^\t:,\\]*", row) for row in rows):
        return False
    pages, lists = zip(*(row.split(":") for row in rows), strict=True)
    links = [link for text in lists if " " in text.strip() for link in text.split()]
    known = set(pages)
    return sum(link in known or bool(is_number(link)) for link in links) * 3 > len(links) * 2


def _doubts_of_lines(rows: list[str], options: ReadOptions) -> list[str]:
    weighted = rf"[^\t]+\t[^:,]+:{NUMBER}(?:,[^:,]+:{NUMBER})*"
    is_weighted = all(re.fullmatch(weighted, row) for row in rows)
    if options.format == "auto" and is_weighted and any("," in row for row in rows):
        return ["the text before a line's first colon is read as a value; a weight is `link|2`"]
    found = [re.fullmatch(r"([^\t]+)\t([^:,\\]+):[^,]+", row) for row in rows]
    pairs = [match.groups() for match in found if match and not is_number(match[2])]
    if options.format != "auto" or not rows or len(pairs) < len(rows):
        return []
    if {page for page, _ in pairs} & {value for _, value in pairs}:
        return []
    return [f"{pairs[0][1]!r} is read as a value; if it is the start of an id, use --format edges"]


def _refuse_other_formats(sample: Sample) -> None:
    top = "\n".join(row[:200] for _, row in sample.rows[:3]).lstrip()
    if re.match(r"[^\t\n]+\t[^\t\n]*:", top):  # a page line, whatever its id looks like
        return
    for pattern, what in (
        (r"<(?:\?xml|graphml|gexf|mediawiki|!DOCTYPE|html)\b[^\t]*$", "XML or HTML"),
        (r'(?:\[\s*\{|\{ *\n)\s*"', "one JSON document, not an object a line"),
        (r"(?:strict +)?(?:di)?graph(?: +\S+)?\s*[{\[]\s", "Graphviz or GML"),
        (r"\S+ [0-9]+,[0-9]+:", "page lines with decimal commas"),
        (r"\*[Vv]ertices +[0-9]+ *\n", "a Pajek network"),
    ):
        if re.match(pattern, top):
            raise InputError(
                f"this looks like {what}, which mrgraph does not read; export a table of links",
                sample.entry.path,
            )


def _matrix_market(sample: Sample) -> Decision:
    path = sample.entry.path
    banner = re.search(
        r"%%matrixmarket\s+matrix\s+coordinate\s+(real|double|integer|pattern)"
        r"\s+(general|symmetric|skew-symmetric)\b",
        sample.text[:400].lower(),
    )
    if not banner:
        raise InputError(
            "expected `%%MatrixMarket matrix coordinate`, then real, integer or pattern, "
            "then general, symmetric or skew-symmetric",
            path,
            1,
        )
    number, line = sample.rows[0] if sample.rows else (len(sample.lines) - 1, "")
    size = re.fullmatch(r"\s*([0-9]{1,15})\s+([0-9]{1,15})\s+([0-9]{1,18})\s*", line)
    if not size:
        raise InputError("expected the numbers of rows, columns and entries", path, number + 1)
    if int(size[1]) != int(size[2]):
        raise InputError(
            f"a graph's matrix is square, and this is {size[1]} by {size[2]}", path, number + 1
        )
    width = 2 if banner[1] == "pattern" else 3
    layout = Layout(
        "mtx",
        " ",
        Columns(weight=None if width == 2 else 2),
        skip=number + 1,
        width=width,
        least_width=width,
        pages=int(size[1]),
        mirror={"general": 0, "symmetric": 1, "skew-symmetric": -1}[banner[2]],
    )
    if sample.is_whole and sample.row_count - 1 != int(size[3]):
        doubt = f"it declares {int(size[3])} entries and has {sample.row_count - 1}"
        return Decision(layout, f"a {banner[2]} Matrix Market matrix", [doubt])
    return Decision(layout, f"a {banner[2]} Matrix Market matrix")
