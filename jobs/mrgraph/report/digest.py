"""What the report's job finds: all that the page shows of a graph and a result. It is bounded."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from mrgraph.report.cell_text import CellValue
from mrgraph.report.histograms import Histogram
from mrgraph.report.ranking import Roles

#: The pages in the report's drawing, the groups on its map, and the members listed for each.
MOST_DRAWN = 40
MOST_GROUPS = 25
MOST_MEMBERS = 15


class Link(NamedTuple):
    """All links from one page or group to another, which are given by their positions."""

    source: int
    target: int
    repeats: int
    weight: float


@dataclass(frozen=True)
class Page:
    number: int
    id: str
    name: str
    in_degree: int
    out_degree: int
    #: The columns in `Roles.shown`, if the result has a row per page.
    values: dict[str, CellValue]
    #: The key of its group, and the group's name.
    group: CellValue
    group_name: str

    @property
    def degree(self) -> int:
        return self.in_degree + self.out_degree


class Member(NamedTuple):
    id: str
    name: str


@dataclass(frozen=True)
class Group:
    #: As `Page.group` and `Page.group_name`.
    key: CellValue
    name: str
    pages: int
    inner_links: int
    outer_links: int
    density: float
    #: NaN if the group, or the rest of the graph, has no links.
    conductance: float
    #: Those with the most links, best first.
    members: list[Member]


@dataclass(frozen=True)
class Digest:
    roles: Roles
    #: The top pages, best first. For `Rows`, those in the top rows if `pages_from_rows`.
    pages: list[Page] = field(default_factory=list)
    pages_from_rows: bool = False
    #: The first of `pages`, which are drawn, and the links among them.
    drawn: list[Page] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    has_weights: bool = False
    #: The top rows of a `Rows`, and how many it has.
    rows: list[dict[str, CellValue]] = field(default_factory=list)
    row_count: int = 0
    #: The column that ranked the pages or rows. None for degree, or the rows' own order.
    ranked_by: str | None = None
    degrees: dict[str, Histogram] = field(default_factory=dict)
    values: dict[str, Histogram] = field(default_factory=dict)
    #: The largest groups, the links between those, and the sizes of all.
    groups: list[Group] = field(default_factory=list)
    group_links: list[Link] = field(default_factory=list)
    group_sizes: Histogram | None = None
