"""The report's job. In two steps it reduces a graph and a result, of any size, to a `Digest`.

Step 1 chooses the top rows and the histograms' bins, and sizes the groups. Step 2 fills the bins,
finds the links among the top pages, and picks the largest groups.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import LinkBlock
from mrgraph.dataflow import Dataset, Routed, run
from mrgraph.report import cell_text, ranking, top_rows
from mrgraph.report.digest import MOST_DRAWN, MOST_GROUPS, Digest, Group, Page
from mrgraph.report.histograms import SPECIAL, Bins, Extent, Histogram
from mrgraph.report.ranking import MOST_ROWS, Roles
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

_MOST_HISTOGRAMS = 4
_GROUP_SIZES = Bins.doubling(1, 2**62)

#: Numbers to make histograms of, by `(kind, name)`. The kind is "degrees" or "values".
Amounts = dict[tuple[str, str], np.ndarray]
#: `[key, [part, page number or position in the part], {column: cell}]`. The lowest are the best.
Candidate = list[Any]


class _PartSurvey(TypedDict):
    #: "pages" for a page block, or "rows" for a part of a result's rows.
    kind: str
    size: int
    best: list[Candidate]
    #: The kind and the name of each of its `Amounts`, and the fields of their `Extent`.
    extents: list[tuple[str, str, dict[str, Any]]]


class _Choice(TypedDict):
    #: The fields of `Digest` that are about the top rows.
    top: dict[str, Any]
    #: The fields of a `Page` for each top page, and the numbers of those that are drawn.
    pages: list[dict[str, Any]]
    drawn: list[int]
    #: The kind and the name of each histogram, and the fields of its `Bins`.
    bins: list[tuple[str, str, dict[str, Any]]]


class _GroupSizes(TypedDict):
    #: Minus the size, and the label, of the largest groups.
    largest: list[tuple[int, int]]
    #: How many groups fall in each of `_GROUP_SIZES`.
    sizes: np.ndarray


def gather(session: Session, result: PageValues | Rows) -> Digest:
    graph, roles = result.graph, Roles.of(result)
    parts = [("pages", block) for block in graph.page_blocks]
    parts += [("rows", part) for part in (result.parts if isinstance(result, Rows) else [])]
    work, numbers = _Gathering(result, roles), range(len(parts))

    choice = Dataset.of(numbers, lambda it: work.survey(*parts[it])).gather().map(work.choose)
    bins = choice.map(lambda _, it: it["bins"]).broadcast(numbers)
    drawn = choice.map(lambda _, it: it["drawn"]).broadcast(graph.link_blocks)
    labels = Dataset.of(graph.page_blocks if roles.label else [], work.labels)
    groups = labels.shuffle(work.to_reducers, len(graph.page_blocks)).map(_size_groups).gather()
    chosen, counted, links, largest = run(
        session,
        ["report: choose pages", "report: count"],
        choice.summarize(lambda _, it: it),
        bins.summarize(lambda it, wanted: work.count(*parts[it], wanted)),
        drawn.summarize(lambda block, pages: _links_among(graph.link_block(block), pages)),
        groups.summarize(work.largest_groups),
    )
    if not chosen:
        return Digest(roles)

    counts = np.sum(list(counted.values()), axis=0)
    histograms: dict[str, Any] = {"degrees": {}, "values": {}}
    for kind, name, fields in chosen[0]["bins"]:
        own, counts = np.split(counts, [len(fields["edges"]) - 1 + len(SPECIAL)])
        histograms[kind][name] = Histogram(Bins(**fields), own.astype(np.int64).tolist())
    pages = [Page(**page) for page in chosen[0]["pages"]]
    among = sorted(link for block in links.values() for link in block)
    digest = Digest(roles, pages, links=among, **histograms, **chosen[0]["top"])
    for found, sizes in largest.values():
        listed = [Group(*group) for group in found]
        digest = replace(digest, groups=listed, group_sizes=Histogram(_GROUP_SIZES, sizes))
    return digest


@dataclass(frozen=True)
class _Gathering:
    """The functions that the report's tasks run."""

    result: PageValues | Rows
    roles: Roles

    def survey(self, kind: str, part: int) -> _PartSurvey:
        best: list[Candidate] = []
        extents: dict[tuple[str, str], Extent] = defaultdict(Extent)
        first = end = self.result.graph.starts[part] if kind == "pages" else 0
        for values, amounts in self._read(kind, part):
            for key, numbers in amounts.items():
                extents[key] += Extent.of(numbers)
            if kind == "pages":
                degrees = amounts["degrees", "in"] + amounts["degrees", "out"]
            else:
                degrees = np.zeros(columns.length(values), np.int64)
            best = _best([*best, *self._candidates(values, degrees, part, end)])
            end += len(degrees)
        found = [(*key, asdict(extent)) for key, extent in extents.items()]
        return _PartSurvey(kind=kind, size=end - first, best=best, extents=found)

    def choose(self, _: int, surveys: list[_PartSurvey]) -> _Choice:
        best: dict[str, list[Candidate]] = {"pages": [], "rows": []}
        extents: dict[tuple[str, str], Extent] = defaultdict(Extent)
        for survey in surveys:
            best[survey["kind"]] = _best(best[survey["kind"]] + survey["best"])
            for kind, name, extent in survey["extents"]:
                extents[kind, name] += Extent(**extent)
        graph, page_valued = self.result.graph, self.result.page_valued

        rows = [row for _, _, row in best["rows"]]
        mentioned = top_rows.pages_in(rows, page_valued)
        names = top_rows.Names(graph, mentioned)
        chosen: dict[int, top_rows.Row] = {number: {} for number in mentioned[:MOST_ROWS]}
        chosen = chosen or {number: row for _, (_, number), row in best["pages"]}
        pages = top_rows.describe(graph, chosen, page_valued, self.roles.label)
        bins = _bins(extents)
        top = {
            "pages_from_rows": bool(mentioned),
            "rows": [names.with_ids(row, page_valued) for row in rows],
            "row_count": sum(survey["size"] for survey in surveys if survey["kind"] == "rows"),
            "ranked_by": next((n for _, n, _ in bins[2:] if n == self.roles.ranked_by), None),
        }
        drawn = list(chosen)[:MOST_DRAWN]
        return _Choice(top=top, pages=[vars(page) for page in pages], drawn=drawn, bins=bins)

    def count(self, kind: str, part: int, wanted: list[Any]) -> np.ndarray:
        """A part's counts in all histograms, one after another."""
        bins = {(source, name): Bins(**fields) for source, name, fields in wanted}
        counts = {key: bins[key].count(np.empty(0)) for key in bins}
        for _, amounts in self._read(kind, part):
            for key in bins.keys() & amounts.keys():
                counts[key] += bins[key].count(amounts[key])
        return np.concatenate(list(counts.values()))

    def labels(self, block: int) -> np.ndarray | None:
        """A page block's labels, if they are whole numbers."""
        assert isinstance(self.result, PageValues) and self.roles.label
        labels = ranking.numbers_in(self.result.read(block)[self.roles.label])
        if labels is None or labels.dtype.kind == "f":
            return None
        return labels[labels >= 0] if self.roles.label in self.result.page_valued else labels

    def to_reducers(self, _: int, labels: np.ndarray) -> Iterator[Routed[Columns]]:
        labels, sizes = np.unique(labels.astype(np.int64), return_counts=True)
        reducers = len(self.result.graph.page_blocks)
        yield Partitioner.by(labels % reducers, reducers, {"label": labels, "size": sizes})

    def largest_groups(self, _: int, parts: list[_GroupSizes]) -> tuple[list[Any], list[int]]:
        """The fields of a `Group` for each of the largest, and the histogram of all sizes."""
        largest = sorted(pair for part in parts for pair in part["largest"])[:MOST_GROUPS]
        name: Callable[[int], str] = str
        if self.roles.label in self.result.page_valued:
            name = top_rows.Names(self.result.graph, [label for _, label in largest]).both
        groups = [[label, name(label), -negated] for negated, label in largest]
        return groups, np.sum([part["sizes"] for part in parts], axis=0).tolist()

    def _read(self, kind: str, part: int) -> Iterator[tuple[Columns, Amounts]]:
        result, degrees = self.result, {}
        if kind == "pages":
            stored = result.graph.degrees(part)
            degrees = {("degrees", end): stored[f"{end}_degree"] for end in ("in", "out")}
        batches: Iterable[Columns] = [{}]
        if isinstance(result, PageValues):
            batches = [result.read(part)]
        elif kind == "rows":
            batches = result.read(part)
        for values in batches:
            found = {("values", n): ranking.numbers_in(values.get(n)) for n in self.roles.amounts}
            yield values, degrees | {key: n for key, n in found.items() if n is not None}

    def _candidates(
        self, values: Columns, degrees: np.ndarray, part: int, first: int
    ) -> Iterator[Candidate]:
        ranks = ranking.numbers_in(values.get(self.roles.ranked_by or ""))
        rows, keys = ranking.best_rows(ranks, self.roles.nearest, degrees)
        names = self.roles.shown if values else ()
        chosen = {name: cell_text.of_column(columns.take(values[name], rows)) for name in names}
        for index, row in enumerate(rows.tolist()):
            yield [keys[index], [part, first + row], {name: chosen[name][index] for name in names}]


def _size_groups(_: int, rows: Columns) -> _GroupSizes:
    groups = columns.sum_by(rows, "label")
    sizes = groups["size"].astype(np.int64)
    largest = np.argsort(-sizes, kind="stable")[:MOST_GROUPS]
    pairs = np.c_[-sizes[largest], groups["label"][largest]].tolist()
    return _GroupSizes(largest=pairs, sizes=_GROUP_SIZES.count(sizes))


def _links_among(links: LinkBlock, drawn: list[int]) -> list[Any]:
    """`[source, target, repeats]`, by positions in `drawn`. A link and its repeats lie in one
    block, so these are bounded in total."""
    found = []
    for source, row in enumerate(np.searchsorted(links.sources, drawn)):
        if row < len(links.sources) and links.sources[row] == drawn[source]:
            own = links.targets[links.target_rows[links.offsets[row] : links.offsets[row + 1]]]
            repeats = np.searchsorted(own, drawn, "right") - np.searchsorted(own, drawn)
            found += [[source, target, repeats[target]] for target in np.flatnonzero(repeats)]
    return found


def _best(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate[:2])[:MOST_ROWS]


def _bins(extents: dict[tuple[str, str], Extent]) -> list[Any]:
    """`[kind, name, bins]` for the two degrees, which share their bins, and then for the values."""
    degrees = sum((extent for key, extent in extents.items() if key[0] == "degrees"), Extent())
    values = [key for key in extents if key[0] == "values"][:_MOST_HISTOGRAMS]
    return [
        *(["degrees", end, asdict(Bins.fitting(degrees))] for end in ("in", "out")),
        *([*key, asdict(Bins.fitting(extents[key]))] for key in values),
    ]
