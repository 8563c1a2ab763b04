"""The report's job. In two steps it reduces a graph and a result, of any size, to a `Digest`.

Step 1 chooses the top rows and the histograms' bins. Step 2 fills the bins, and finds the links
among the top pages. For a result of labels, `group_gathering` shares those steps and adds a third.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays import columns, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, run
from mrgraph.report import cell_text, group_gathering, ranking, top_rows
from mrgraph.report.digest import MOST_DRAWN, Digest, Link, Page
from mrgraph.report.histograms import SPECIAL, Bins, Extent, Histogram
from mrgraph.report.ranking import MOST_ROWS, Roles
from mrgraph.runtime.session import Session

_MOST_HISTOGRAMS = 4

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


def gather(
    session: Session, result: PageValues | Rows, twin_loops: bool, most_drawn: int = MOST_DRAWN
) -> Digest:
    """`twin_loops` is that of `symmetry.one_way`."""
    graph, roles = result.graph, Roles.of(result)
    parts = [("pages", block) for block in graph.page_blocks]
    parts += [("rows", part) for part in (result.parts if isinstance(result, Rows) else [])]
    work, numbers = _Gathering(result, roles, most_drawn), range(len(parts))

    choice = Dataset.of(numbers, lambda it: work.survey(*parts[it])).gather().map(work.choose)
    bins = choice.map(lambda _, it: it["bins"]).broadcast(numbers)
    drawn = choice.map(lambda _, it: it["drawn"]).broadcast(graph.link_blocks)
    with group_gathering.dataset(session, result, roles.label, twin_loops) as groups:
        steps = ["report: choose pages", "report: count", "report: describe groups"]
        chosen, counted, links, mapped = run(
            session,
            steps[: max(groups.depth, 2)],
            choice.summarize(lambda _, it: it),
            bins.summarize(lambda it, wanted: work.count(*parts[it], wanted)),
            drawn.summarize(lambda block, pages: _links_among(graph, block, pages, twin_loops)),
            groups.summarize(lambda _, it: it),
        )
    if not chosen:
        return Digest(roles)

    counts = np.sum(list(counted.values()), axis=0)
    histograms: dict[str, Any] = {"degrees": {}, "values": {}}
    for kind, name, fields in chosen[0]["bins"]:
        own, counts = np.split(counts, [len(fields["edges"]) - 1 + len(SPECIAL)])
        histograms[kind][name] = Histogram(Bins(**fields), own.astype(np.int64).tolist())
    pages = [Page(**page) for page in chosen[0]["pages"]]
    among = sorted(Link(*link) for block in links.values() for link in block)
    digest = Digest(roles, pages, **histograms, **chosen[0]["top"])
    digest = replace(digest, drawn=pages[:most_drawn], links=among, has_weights=_has_weights(graph))
    return group_gathering.added_to(digest, mapped[0]) if mapped else digest


@dataclass(frozen=True)
class _Gathering:
    """The functions that the report's tasks run."""

    result: PageValues | Rows
    roles: Roles
    most_drawn: int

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
        drawn = list(chosen)[: self.most_drawn]
        return _Choice(top=top, pages=[vars(page) for page in pages], drawn=drawn, bins=bins)

    def count(self, kind: str, part: int, wanted: list[Any]) -> np.ndarray:
        """A part's counts in all histograms, one after another."""
        bins = {(source, name): Bins(**fields) for source, name, fields in wanted}
        counts = {key: bins[key].count(np.empty(0)) for key in bins}
        for _, amounts in self._read(kind, part):
            for key in bins.keys() & amounts.keys():
                counts[key] += bins[key].count(amounts[key])
        return np.concatenate(list(counts.values()))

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


def _has_weights(graph: StoredGraph) -> bool:
    column = graph.link_columns.get("weight")
    return column is not None and kinds.is_number(column.type)


def _links_among(graph: StoredGraph, block: int, drawn: list[int], twin_loops: bool) -> list[Link]:
    """A link and its repeats lie in one block, so these are bounded in total."""
    links, found = graph.link_block(block), []
    weights = graph.weights(block) if _has_weights(graph) else np.broadcast_to(1.0, len(links))
    for source, row in enumerate(np.searchsorted(links.sources, drawn)):
        if row < len(links.sources) and links.sources[row] == drawn[source]:
            own = slice(links.offsets[row], links.offsets[row + 1])
            targets = links.targets[links.target_rows[own]]
            starts, ends = np.searchsorted(targets, drawn), np.searchsorted(targets, drawn, "right")
            for target in np.flatnonzero(ends > starts).tolist():
                repeated = weights[own][starts[target] : ends[target]].tolist()
                if source == target and graph.undirected and twin_loops:
                    repeated = sorted(repeated)[::2]
                found.append(Link(source, target, len(repeated), sum(repeated)))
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
