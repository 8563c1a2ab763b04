"""What mrjob's JSON and repr protocols write: a page as the key, a tab, and its links."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

from mrgraph.formats import json_lines
from mrgraph.formats.json_lines import ParsedLine, RowError
from mrgraph.formats.layout import NUMBER, Decision, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.text import feeding
from mrgraph.formats.text.sampling import Sample

_PAIR = r'(?:"(?:[^"\\]|\\.)*"|-?[0-9]+)\t(?:\[(?:.*\]$|.{1000})|\{["}]|"(?:' + NUMBER + r")?:)"
_KEYED_LIST = r"""[^\t]+\t[\[({](?:\]|(?:["'\[]|[-0-9.e]+, )[^\t]*[\])}])$"""


def claim(sample: Sample) -> Sure | None:
    if sample.is_told_table or not sample.mostly(r"""[^\t]+\t[\[({"]"""):
        return None
    rows = sample.starts
    has_escapes = any(re.search(r"\\u[0-9a-f]{4}", row) for row in rows)
    are_strings = has_escapes and all(re.fullmatch(r'".*"\t".*"', row) for row in rows)
    is_fit = sample.mostly(_PAIR) or sample.mostly(_KEYED_LIST) or are_strings
    return Sure.SYNTAX if is_fit else None


def decide(sample: Sample) -> Decision:
    return Decision(Layout("mrjob"), "mrjob's JSON keys and values")


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, lambda data, _: json_lines.by_line(data, split, _pair))


def _pair(line: str) -> ParsedLine:
    key, tab, rest = line.partition("\t")
    if not tab:
        raise RowError("expected a JSON key, a tab and a JSON value")
    key = key.strip()
    page, value = (
        json_lines.as_id(_literal(key) if key.startswith(('"', "'")) else key),
        _literal(rest),
    )
    rank = None
    if isinstance(value, str) and (found := re.fullmatch(rf"(?s)({NUMBER})?:(.*)", value)):
        rank, value = found[1], [link for part in found[2].split(",") if (link := part.strip())]
    elif type(value) in (str, int):
        value = [value]
    elif isinstance(value, float):
        rank, value = value, []
    elif isinstance(value, dict):
        links, ranked = json_lines.node_keys(tuple(value))
        if links is not None or ranked is not None:
            rank, value = value.get(ranked), value.get(links)
    elif isinstance(value, list) and len(value) == 2:
        for number, links in (value, value[::-1]):
            if type(number) in (int, float) and isinstance(links, list | dict):
                rank, value = number, links
    return ParsedLine(page, True, json_lines.as_text(rank), json_lines.as_links(value))


def _literal(field: str) -> Any:
    """JSON, or else what mrjob's ReprProtocol writes."""
    try:
        return json_lines.loads(field)
    except RowError as error:
        import ast

        try:
            with warnings.catch_warnings(action="ignore"):
                return json_lines.loads(json.dumps(ast.literal_eval(field.strip())))
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            raise error from None
