"""What the report's job finds: all that the page shows of a graph and a result. It is bounded."""

from __future__ import annotations

from dataclasses import dataclass, field

from mrgraph.report.cell_text import CellValue
from mrgraph.report.histograms import Histogram
from mrgraph.report.ranking import Roles

MOST_DRAWN = 40
MOST_GROUPS = 10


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


@dataclass(frozen=True)
class Group:
    key: int
    name: str
    pages: int


@dataclass(frozen=True)
class Digest:
    roles: Roles
    #: The top pages, best first. For `Rows`, those in the top rows if `pages_from_rows`.
    pages: list[Page] = field(default_factory=list)
    pages_from_rows: bool = False
    #: `[source, target, repeats]` among the first `MOST_DRAWN` pages, as positions in `pages`.
    links: list[list[int]] = field(default_factory=list)
    #: The top rows of a `Rows`, and how many it has.
    rows: list[dict[str, CellValue]] = field(default_factory=list)
    row_count: int = 0
    #: The column that ranked the pages or rows. None for degree, or the rows' own order.
    ranked_by: str | None = None
    degrees: dict[str, Histogram] = field(default_factory=dict)
    values: dict[str, Histogram] = field(default_factory=dict)
    #: The largest groups, and the sizes of all.
    groups: list[Group] = field(default_factory=list)
    group_sizes: Histogram | None = None
