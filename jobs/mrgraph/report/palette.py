"""The colour of each group, which is the same in every part of a report."""

from __future__ import annotations

from collections import Counter
from xml.etree.ElementTree import Element

from mrgraph.report.cell_text import CellValue
from mrgraph.report.digest import Digest
from mrgraph.report.elements import tag

_COLOURS = 20


class Palette:
    """The largest groups take the colours first, and then those with the most drawn pages."""

    def __init__(self, digest: Digest) -> None:
        drawn = Counter(page.group for page in digest.drawn if page.group is not None)
        keys = [group.key for group in digest.groups] + [key for key, _ in drawn.most_common()]
        self.coloured = list(dict.fromkeys(keys))[:_COLOURS]

    def css_class(self, group: CellValue) -> str:
        return f"c{self.coloured.index(group)}" if group in self.coloured else "other"

    def swatch(self, group: CellValue) -> Element:
        return tag("span", class_=f"swatch {self.css_class(group)}")
