"""The task summaries of the load jobs. The journal keeps them as JSON."""

from typing import NotRequired, TypedDict


class SourceSummary(TypedDict):
    """What a mapper counted while it parsed one source."""

    source: int
    lines: int
    chunks: int
    #: The lines that were skipped.
    bad: int
    entries: int
    #: The rows that give a page an attribute.
    described: int
    #: The line, if it is known, and the cause of the error that stopped the parsing.
    fault: tuple[int | None, str] | None


class Scan(TypedDict, total=False):
    """What the parse step found. Its reducer adds the keys as it learns them."""

    sources: list[SourceSummary]
    #: Whether all chunks are plain.
    plain: bool
    #: For "page" and "link", the columns to parse again as text (see `attributes.mixed`).
    mixed: dict[str, list[str]]
    warnings: list[str]
    page_types: dict[str, str]
    link_types: dict[str, str]
    #: The columns that the user gave a type, but that no row has.
    absent: list[str]
    #: How many links fit in the memory that is budgeted for one.
    dense: int
    #: One of `ids.ORDERS`.
    order: str
    partitions: int
    #: The first id of each page block but block 0.
    firsts: list[str]
    #: Estimates of the links that leave each page block, and of the graph's pages.
    leaving: list[int]
    pages: int


class IdsSummary(TypedDict):
    """A page block's size and its first id."""

    pages: int
    first: str


class LinkCounts(TypedDict):
    links: int
    self_loops: int
    bad_weights: int
    #: Only if the links have weights.
    missing_weights: NotRequired[int]


class LinksSummary(LinkCounts):
    block: int


class PageCounts(TypedDict):
    pages: int
    out_links: int
    in_links: int
    dead_ends: int
