"""Delimited text: tables of links, adjacency lists, and tables of pages."""

from __future__ import annotations

import re
from collections.abc import Iterator

from mrgraph.formats.layout import Decision, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import headers
from mrgraph.formats.text.sampling import Sample


def claim(sample: Sample) -> Sure | None:
    if headers.is_by_networkx(sample):
        return Sure.HEADER
    if not (header := headers.find(sample)):
        return Sure.ANY
    # `page:source,target` is a page line, and `:START_ID,:END_ID,weight:double` is a header.
    untyped = re.sub(headers.TYPE, "", headers.records(sample)[header.row][1])
    return Sure.ANY if re.search("[:：]", untyped) else Sure.HEADER


def decide(sample: Sample) -> Decision:
    from mrgraph.formats.tabular import dialect

    return dialect.decide(sample)


def read(split: Split) -> Iterator[Batch]:
    from mrgraph.formats.tabular import delimited

    return delimited.read(split)
