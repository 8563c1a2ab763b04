"""Files that are recognised but not read, and are refused by name instead of misread."""

from __future__ import annotations

import re
from typing import NoReturn

from mrgraph.errors import InputError
from mrgraph.formats.layout import Sure, is_number
from mrgraph.formats.text.sampling import Sample, not_text
from mrgraph.terms import LINKS

_UNPACK = "which mrgraph does not read; unpack it first"
_SHEET = "which mrgraph does not read; save it as .xlsx or CSV"
_FETCH = "which stands for a file that has not been fetched"

#: Formats by a pattern for the suffix of a file's name.
_SUFFIXES = {
    "lgl": "LGL",
    "sif": "Cytoscape's SIF",
    "tgf": "TGF",
    "[gsd]6": "graph6 or sparse6",
    "hgr": "an hMETIS hypergraph",
    "rb|[rp][su]a": "a Harwell-Boeing matrix",
}
#: Files that another program has mangled, by a pattern for their first rows.
_SPOILED = {
    r"\S+ [0-9]+,[0-9]+:": "page lines with decimal commas; write them with points",
    r'[^\t\n,;:]+[,;]"?[0-9]+\.[0-9]+:': "page lines that a spreadsheet has saved as CSV",
    r'(?:.*\n)*[^\t\n,;]+[\t,;]"\[[0-9.]+, \[""': "JSON that a spreadsheet has quoted",
}


def _export() -> str:
    return f"which mrgraph does not read; export a table of {LINKS}, or GraphML"


def _binary_formats() -> dict[tuple[bytes, ...], str]:
    """What a binary file is, by its first bytes."""
    export = _export()
    return {
        (b"\xd0\xcf\x11\xe0",): f"an old Excel or Office file, {_SHEET}",
        (b"%PDF-",): f"a PDF document, {export}",
        (b"SEQ\x06",): "a Hadoop SequenceFile; turn it into text with `hadoop fs -text`",
        (b"PAR1", b"PK\x03\x04"): f"a compressed Parquet or zip file, {_UNPACK}",
        (b"7z\xbc\xaf", b"Rar!"): f"a 7z or RAR archive, {_UNPACK}",
        (b"\xff\x06\0\0sNaPpY", b"\x89LZO"): f"framed Snappy or LZO, {_UNPACK}",
        (b"ORC", b"Obj\x01", b"ARROW1"): f"a compressed ORC, Avro or Arrow file, {_UNPACK}",
        (b"FEA1",): "a Feather file of version 1; save it again, as version 2",
        (b"SQLite format",): f"an SQLite database, {export}",
        (b"\x93NUMPY", b"\x89HDF", b"MATLAB"): f"a NumPy, HDF5 or MATLAB file, {export}",
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"a Python pickle, {export}",
        ("⛾ gt".encode(),): f"a graph-tool file, {export}",
    }


def _text_formats() -> dict[str, str]:
    """What a text file is, by a pattern for its start."""
    export = _export()
    return {
        r"version https://git-lfs\.": f"a Git LFS pointer, {_FETCH}; run `git lfs pull`",
        r"[./\w]*/annex/objects/": f"a git-annex pointer, {_FETCH}; run `git annex get`",
        r"```[\w-]* *\n": "a Markdown code fence; delete it and the one at the end",
        r"\|.*\|\n\|[ :]*---": "a Markdown table; save it as CSV",
        r"(?:<\?xml[^>]*>\s*)?<mediawiki\b": (
            "a MediaWiki export; `mrgraph wiki` turns it into a graph"
        ),
        r"(?i:nodedef>)": f"GDF, {export}",
        r"(?:#.*\n\s*)*(?:@prefix|@base|PREFIX|BASE)\s+\S*\s*<": "Turtle; convert it to N-Triples",
        r'\(tlp "': f"Tulip's TLP, {export}",
        r"(?i:dl[\s,]+n[rcm]?\s*=)": f"UCINET's DL, {export}",
        r"(?i:\*node data\s)": f"NetDraw's VNA, {export}",
        r"(?:#.*\n\s*)*LEDA\.GRAPH": f"a LEDA graph, {export}",
        r">>(?:(?:di)?graph|sparse)6<<": f"graph6 or sparse6, {export}",
        r"(?:graph|flowchart) +(?:TD|TB|BT|LR|RL);? *\n(?!\s*\{)": f"a Mermaid chart, {export}",
        r"(?:c.*\n)*p +(?:w?cnf|aux) ": (
            f"a DIMACS file of formulas or coordinates, with no {LINKS}"
        ),
        r"33D32945 STP": f"SteinLib's STP, {export}",
        r"(?:--.*\s+)*+(?:CREATE (?:TABLE|\()|INSERT INTO|DROP TABLE)": f"SQL or Cypher, {export}",
        r"<NUMBER OF [A-Z]+>": "TNTP; delete its metadata and the `~` that starts its header",
        r"(?://.*\s+)*+(?:(?:var|let|const) \w+ *=|export default) *[\[{]": (
            "JavaScript; save the value alone, as JSON"
        ),
        r'\{"id":.{0,200}"(?:out|in)E":': f"TinkerPop's GraphSON, {export}",
        r"(?:.*\n){0,3}(?:\+-[-+]*\+\n\|| *-+\+-[-+]*\n)": (
            "a table as Spark or SQL prints it; save it as CSV"
        ),
        r"%YAML|---\n[\w-]+:\s": f"YAML, {export}",
    }


def claim(sample: Sample) -> Sure | None:
    """A claim below `SIGNATURE`, so that XML or an archive that has a reader goes to it."""
    return Sure.SYNTAX if _what(sample) else None


def decide(sample: Sample) -> NoReturn:
    line = sample.rows[0][0] + 1 if sample.top.startswith("```") else None
    raise InputError(_what(sample), sample.path, line)


def _what(sample: Sample) -> str:
    if sample.is_binary:
        known = _binary_formats().items()
        found = (f"this is {what}" for top, what in known if sample.head.startswith(top))
        return next(found, not_text())
    top, rows = sample.top[:2000], "\n".join(row[:200] for row in sample.starts[:3])
    for table, text in ((_text_formats(), top), (_SPOILED, rows if top else "")):
        if what := next((what for start, what in table.items() if re.match(start, text)), None):
            return f"this is {what}"
    if re.match(r"<(?:\?xml|!DOCTYPE|!--|html|graph\b|gxl|rdf:RDF|osm)[^\t]*$", top[:40]):
        root = re.search(r"<([A-Za-z][\w:.-]*)", top)
        return f"this is XML or HTML{f' that starts with <{root[1]}>' if root else ''}, {_export()}"
    what = next((what for suffix, what in _SUFFIXES.items() if sample.is_named(suffix)), None)
    what = what or _by_shape(sample)
    return f"this is {what}, {_export()}" if what else ""


def _by_shape(sample: Sample) -> str | None:
    if "#" not in sample.top:
        return None
    if re.match(r"#.*\n# GMT .*\n#.*\n(?:.* 0\n)*+.* [0-9]+\n.* \{.*\}\n", sample.top):
        return "NetworkX's multi-line adjacency list"
    lines = [words for line in sample.lines[:1000] if (words := line[:1000].split())]
    comments = [line for line in lines if line[0][0] == "#"]
    if comments == [["#"]] and _is_tgf(lines):
        return "TGF"
    are_names = all(len(line) == 2 and line[0] == "#" for line in comments)
    return "LGL" if comments and are_names and lines[0] == comments[0] and _is_lgl(lines) else None


def _is_lgl(lines: list[list[str]]) -> bool:
    """Whether each `# page` is followed by its neighbours, each once and perhaps with a weight."""
    page, links = "", []
    for first, *rest in lines:
        if first == "#":
            page = rest[0]
        elif len(rest) > 1 or (rest and not is_number(rest[0])):
            return False
        else:
            links.append((page, first, bool(rest) and first.isdecimal() and rest[0].isdecimal()))
    sources, targets, could_be_links = ({link[i] for link in links} for i in range(3))
    if len(sources) < 2 or sum(a == b for a, b, _ in links) * 2 >= len(links):
        return False
    if could_be_links == {True}:  # under comments such as `# 2019`
        return len({link[:2] for link in links}) == len(links) and not sources.isdisjoint(targets)
    return True


def _is_tgf(lines: list[list[str]]) -> bool:
    """Whether the lines are pages, then a `#`, and then links between those pages."""
    at = lines.index(["#"])
    pages, links = {line[0] for line in lines[:at]}, lines[at + 1 :]
    is_listed = all(len(line) > 1 and {*line[:2]} <= pages for line in links)
    return len(pages) == at > 0 and bool(links) and is_listed
