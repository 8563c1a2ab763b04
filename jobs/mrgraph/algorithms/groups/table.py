"""The table of groups: their measures under their labels, largest first."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mrgraph.algorithms.groups.measures import measure
from mrgraph.algorithms.groups.numbering import Groups
from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.operators.numbered import NumberedColumns
from mrgraph.blocks.results import DeclaredType, Rows
from mrgraph.catalog.groups import COLUMNS
from mrgraph.dataflow import collect, run, sorting
from mrgraph.runtime.session import Session

#: How many pages are not in a group, which ascends as groups get smaller; and its number.
_ORDER = ("others", "label")
#: The rows that are given their labels and ids at once.
_BATCH_ROWS = 1 << 16


def largest_first(session: Session, groups: Groups, weighted: bool, twin_loops: bool) -> Rows:
    graph, budget = groups.of_pages.graph, session.budget
    measures = measure(session, groups.of_pages, weighted, twin_loops)
    rows = measures.dataset().map(lambda _, it: it | {"others": graph.pages - it["pages"]})

    def sample(part: int, own: Columns) -> Columns:
        drawn = sorting.sample(np.ones(len(own["label"])), np.random.default_rng(part), budget)
        return {name: own[name][drawn].tolist() for name in _ORDER}

    fits = groups.as_pages.pages <= sorting.part_rows(budget)
    samples = [] if fits else collect(session, "sample groups", rows.map(sample))
    ordered = run(session, "sort groups", sorting.Ranges.of(samples, _ORDER).sort(rows).save())
    measures.release(session)
    labels = NumberedColumns.of(groups.as_pages.bounds, {"group": groups.labels}).fetching(
        session, ["group"], ordered.partitions, lambda part: [ordered(part)["label"]]
    )

    def read(part: int) -> Iterator[Columns]:
        whole = ordered(part)
        for start in range(0, len(whole["label"]), _BATCH_ROWS):
            batch = columns.take(whole, slice(start, start + _BATCH_ROWS))
            is_member, conductance = batch["top"] >= 0, batch["conductance"]
            yield batch | {
                "group": labels.get(part, "group", batch["label"]),
                "conductance": arrow.from_numpy(conductance, ~np.isnan(conductance)),
                "top": Lists(grouping.offsets_of(is_member.sum(axis=1)), batch["top"][is_member]),
            }

    counts: dict[str, DeclaredType] = dict.fromkeys(("inner_links", "outer_links"), "int64")
    types = {"group": groups.labels.type, "pages": "int64", "top": "list"}
    return Rows(
        graph=graph,
        names=COLUMNS,
        parts=ordered.partitions,
        read=read,
        page_valued=("top",),
        types=types if weighted else types | counts,
        ranked_by="pages",
        facts={"groups": groups.as_pages.pages},
    )
