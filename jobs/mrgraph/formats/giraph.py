"""Giraph's JSON vertex format: `[id, value, [[target, weight], ...]]` on each line."""

from __future__ import annotations

from collections.abc import Iterator

from mrgraph.formats import json_lines
from mrgraph.formats.json_lines import ParsedLine, RowError
from mrgraph.formats.layout import NUMBER, Decision, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.text import feeding
from mrgraph.formats.text.sampling import Sample

_START = rf'\[ *(?:-?[0-9]+|"[^"]*") *, *{NUMBER} *, *\[ *[\[\]]'


def claim(sample: Sample) -> Sure | None:
    return Sure.SIGNATURE if sample.mostly(_START) else None


def decide(sample: Sample) -> Decision:
    return Decision(Layout("giraph"), "Giraph's JSON vertices")


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, lambda data, _: json_lines.by_line(data, split, _vertex))


def _vertex(line: str) -> ParsedLine:
    vertex = json_lines.loads(line)
    if not isinstance(vertex, list) or len(vertex) != 3:
        raise RowError("expected `[id, value, [[target, weight], ...]]`")
    page, value, links = vertex
    return ParsedLine(
        json_lines.as_id(page), True, json_lines.as_text(value), json_lines.as_links(links)
    )
