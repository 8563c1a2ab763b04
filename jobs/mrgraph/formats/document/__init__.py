"""Formats that are one document, which cannot be cut into splits.

The driver parses such a file as a stream, and saves its pages and links in batches for tasks.
"""

from __future__ import annotations

from collections.abc import Iterator

from mrgraph.formats.layout import Split
from mrgraph.formats.model import BadLine, Batch, Places
from mrgraph.storage import packets

#: A link's `marks` entry is 1 if it is undirected, 0 if directed, and this if it does not say.
UNMARKED = -1


def read(split: Split) -> Iterator[Batch]:
    saved = packets.load(split.path)
    (undirected,), marks = split.layout.details, saved.pop("marks")
    bad = [BadLine(*line) for line in saved.pop("bad")]
    links = saved.pop("link_lines")
    places = Places(links - 1, saved.pop("page_lines", links[:0]) - 1, lambda _: "")
    both_ways = (marks == 1) | ((marks == UNMARKED) & undirected)
    yield Batch(**saved, bad=bad, undirected=both_ways, places=places)
