"""The report's job. In two steps it reduces a graph and a result, of any size, to a `Digest`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, PageValues, Rows
from mrgraph.report import cell_text, ranking, top_rows
from mrgraph.report.digest import MOST_DRAWN, MOST_GROUPS, Digest, Group, Page
from mrgraph.report.histograms import SPECIAL, Bins, Extent, Histogram
from mrgraph.report.ranking import MOST_ROWS, Roles
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

_MOST_HISTOGRAMS = 4
_GROUP_SIZES = Bins.doubling(1, 2**62)

#: Numbers to make histograms of, by `(kind, name)`. The kind is "degrees" or "values".
Amounts = dict[tuple[str, str], np.ndarray]
#: `[key, [part, page number or position in the part], {column: cell}]`. The lowest are the best.
Candidate = list[Any]


def gather(session: Session, result: PageValues | Rows) -> Digest:
    roles, graph = Roles.of(result), result.graph
    inputs = [(part, Record({}, kind)) for kind, part in _parts(result)]
    finished = session.run(
        MRGather,
        inputs,
        ["report: choose pages", "report: count"],
        reducers=max(len(inputs), len(graph.link_counts)),
        result=result,
        roles=roles,
    )
    session.release(finished)
    notes = finished.notes
    if not notes:
        return Digest(roles)
    (top,) = notes["top"]
    counts = np.sum([*notes.get("counts-pages", []), *notes.get("counts-rows", [])], axis=0)
    histograms: dict[str, Any] = {"degrees": {}, "values": {}}
    for kind, name, bins in top.pop("bins"):
        own, counts = np.split(counts, [len(bins["edges"]) - 1 + len(SPECIAL)])
        histograms[kind][name] = Histogram(Bins(**bins), own.astype(np.int64).tolist())
    pages = [Page(**page) for page in top.pop("pages")]
    links = sorted(link for note in notes.get("links", []) for link in note)
    digest = Digest(roles, pages, links=links, **histograms, **top)
    for note in notes.get("groups", []):
        groups = [Group(*group) for group in note["largest"]]
        sizes = Histogram(_GROUP_SIZES, note["sizes"])
        digest = replace(digest, groups=groups, group_sizes=sizes)
    return digest


def _parts(result: PageValues | Rows) -> list[tuple[str, int]]:
    rows = result.parts if isinstance(result, Rows) else []
    return [("pages", block) for block in result.graph.page_blocks] + [("rows", p) for p in rows]


class MRGather(BlockJob):
    """Step 1 chooses the top rows and the histograms' bins, and sizes the groups. Step 2 fills the
    bins, finds the links among the top pages, and picks the largest groups.

    A link and its repeats lie in one block, so the notes on links are bounded in total.
    """

    NAME = "gather"

    result: PageValues | Rows
    roles: Roles

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.survey, reducer=self.choose), MRStep(reducer=self.count)]

    def survey(self, part: int, record: Record) -> Pairs:
        best: list[Candidate] = []
        extents: dict[tuple[str, str], Extent] = defaultdict(Extent)
        first = end = self.result.graph.starts[part] if record.kind == "pages" else 0
        for values, amounts in self._read(record.kind, part):
            for key, numbers in amounts.items():
                extents[key] += Extent.of(numbers)
            if record.kind == "pages":
                degrees = amounts["degrees", "in"] + amounts["degrees", "out"]
            else:
                degrees = np.zeros(columns.length(values), np.int64)
            best = _best([*best, *self._candidates(values, degrees, part, end)])
            end += len(degrees)
            if self.roles.label in values:
                yield from self._send_labels(values[self.roles.label])
        found = [[*key, asdict(extent)] for key, extent in extents.items()]
        yield "top", Record({"best": best, "extents": found, "size": end - first}, record.kind)

    def choose(self, key: int | str, records: list[Record]) -> Pairs:
        return self._choose_top(records) if key == "top" else self._size_groups(records)

    def count(self, key: Any, records: list[Record]) -> None:
        if key == "groups":
            self._note_groups(records)
            return
        for record in records:
            if record.kind == "links":
                self.note("links", key, self._links_among(key, record["drawn"]))
            else:
                self._note_counts(record.kind, key, record["bins"])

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

    def _send_labels(self, column: columns.Column) -> Pairs:
        labels = ranking.numbers_in(column)
        if labels is None or labels.dtype.kind == "f":
            return
        if self.roles.label in self.result.page_valued:
            labels = labels[labels >= 0]
        labels, sizes = np.unique(labels.astype(np.int64), return_counts=True)
        reducers = len(self.result.graph.page_blocks)
        for key, rows in grouping.split_by(labels % reducers, reducers):
            yield key, {"label": labels[rows], "size": sizes[rows]}

    def _size_groups(self, records: list[Record]) -> Pairs:
        parts = columns.concat([record.values for record in records])
        labels, (rows,) = grouping.distinct(parts["label"])
        sizes = np.bincount(rows, parts["size"]).astype(np.int64)
        largest = np.argsort(-sizes, kind="stable")[:MOST_GROUPS]
        pairs = np.c_[-sizes[largest], labels[largest]].tolist()
        yield "groups", {"largest": pairs, "sizes": _GROUP_SIZES.count(sizes)}

    def _note_groups(self, records: list[Record]) -> None:
        largest = sorted(pair for record in records for pair in record["largest"])[:MOST_GROUPS]
        name: Callable[[int], str] = str
        if self.roles.label in self.result.page_valued:
            name = top_rows.Names(self.result.graph, [label for _, label in largest]).both
        groups = [[label, name(label), -negated] for negated, label in largest]
        sizes = np.sum([record["sizes"] for record in records], axis=0)
        self.note("groups", 0, {"largest": groups, "sizes": sizes})

    def _choose_top(self, records: list[Record]) -> Pairs:
        best: dict[str, list[Candidate]] = {"pages": [], "rows": []}
        extents: dict[tuple[str, str], Extent] = defaultdict(Extent)
        for record in records:
            best[record.kind] = _best(best[record.kind] + record["best"])
            for kind, name, extent in record["extents"]:
                extents[kind, name] += Extent(**extent)
        row_count = sum(record["size"] for record in records if record.kind == "rows")
        graph, page_valued = self.result.graph, self.result.page_valued

        rows = [row for _, _, row in best["rows"]]
        mentioned = top_rows.pages_in(rows, page_valued)
        names = top_rows.Names(graph, mentioned)
        chosen: dict[int, top_rows.Row] = {number: {} for number in mentioned[:MOST_ROWS]}
        chosen = chosen or {number: row for _, (_, number), row in best["pages"]}
        pages = top_rows.describe(graph, chosen, page_valued, self.roles.label)
        bins = _bins(extents)
        top = {
            "pages": [vars(page) for page in pages],
            "pages_from_rows": bool(mentioned),
            "rows": [names.spelled(row, page_valued) for row in rows],
            "row_count": row_count,
            "ranked_by": next((n for _, n, _ in bins[2:] if n == self.roles.ranked_by), None),
            "bins": bins,
        }
        self.note("top", 0, top)
        for kind, part in _parts(self.result):
            yield part, Record({"bins": bins}, kind)
        for block in graph.link_blocks:
            yield block, Record({"drawn": np.array(list(chosen)[:MOST_DRAWN])}, "links")

    def _note_counts(self, kind: str, part: int, wanted: list[Any]) -> None:
        """The note has the counts of all histograms, one after another."""
        bins = {(source, name): Bins(**fields) for source, name, fields in wanted}
        counts = {key: bins[key].count(np.empty(0)) for key in bins}
        for _, amounts in self._read(kind, part):
            for key in bins.keys() & amounts.keys():
                counts[key] += bins[key].count(amounts[key])
        self.note(f"counts-{kind}", part, np.concatenate(list(counts.values())))

    def _links_among(self, block: int, drawn: np.ndarray) -> list[Any]:
        links, found = self.result.graph.link_block(block), []
        position = {number: index for index, number in enumerate(drawn.tolist())}
        for source, row in zip(position, np.searchsorted(links.sources, drawn), strict=True):
            if row < len(links.sources) and links.sources[row] == source:
                own = links.targets[links.target_rows[links.offsets[row] : links.offsets[row + 1]]]
                repeats = np.searchsorted(own, drawn, "right") - np.searchsorted(own, drawn)
                found += [[position[source], t, repeats[t]] for t in np.flatnonzero(repeats)]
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
