"""Identity resolution: records that share a key, or that a pair matches, form a cluster.

The records are numbered in the order of their ids, keys and matches become links between them, and
the clusters are the components of those.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrgraph.algorithms.resolve import (
    clusters,
    keys,
    matches,
    numbering,
    previous,
    records,
    results,
)
from mrgraph.algorithms.resolve.chunks import Chunks
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import cuts
from mrgraph.blocks.load.checked import SkippedLines
from mrgraph.blocks.load.record_tables import HIGHEST, InputTable
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Saved, run
from mrgraph.runtime.session import Session

#: In a page block, so many bytes of ids take the memory of one link.
_ID_BYTES = 25
_LOOKUP = ("number clusters", "collect clusters")


@dataclass(frozen=True)
class Resolved:
    #: Rows `id, cluster, size`, in the order of the ids.
    rows: Rows
    #: Rows `key, value, records`, if there was a limit on them.
    common_keys: Rows | None
    #: Rows `change, previous, cluster, records`, if there was a previous result.
    changes: Rows | None
    skipped: SkippedLines
    #: Gives the same as values of a graph's pages, for a report. That takes a job.
    as_graph: Callable[[], PageValues]


def resolve(
    session: Session,
    table: InputTable,
    max_key_size: int | None = None,
    matched: InputTable | None = None,
    earlier: InputTable | None = None,
    shape: Shape | None = None,
) -> Resolved:
    """The clusters of a table's records, by the keys in its `options.records`."""
    shape, names = shape or Shape(), records.key_names(table)
    parsed = records.parse(session, table)
    pairs = matches.parse(session, matched) if matched else None
    before = previous.parse(session, earlier) if earlier else None
    other_rows = (2 * pairs.rows if pairs else 0) + (before.chunks.rows if before else 0)
    blocks = shape.partitions or _blocks_for(session, parsed, other_rows)
    numbered = numbering.number(session, parsed, records.order_of(parsed, table), blocks)
    graph = numbered.graph

    shared = keys.link(session, parsed, numbered.of_chunks(), names, max_key_size, shape.partitions)
    parsed.release(session)
    links, skipped = clusters.RecordLinks(graph, (shared.links,), shared.count), parsed.skipped
    facts: dict[str, Any] = {"records": graph.pages}
    if max_key_size:
        facts["common keys"] = shared.common_count
    if pairs and matched:
        found, facts["matches"] = matches.link(session, pairs, graph, matched.name)
        links = clusters.RecordLinks(graph, (shared.links, found), shared.count + facts["matches"])
        skipped += pairs.skipped
    labels = clusters.labelled(session, links, shape)

    if before:
        values, changes = _renumbered(session, graph, labels, before, blocks, facts)
    else:
        values, changes = _numbered(session, graph, labels, facts), None
    common = results.of_common_keys(graph, shared.common, shared.common_count)
    rows = results.of_records(graph, table.id_type, values, facts)

    def as_graph() -> PageValues:
        placed = links.placed(session, replace(shape, undirected=True))
        types = {name: rows.types[name] for name in ("size", "cluster")}
        return PageValues(graph=placed, names=(*types,), read=values, types=types, facts=facts)

    return Resolved(rows, common if max_key_size else None, changes, skipped, as_graph)


def _blocks_for(session: Session, parsed: Chunks[records.About], other_rows: int) -> int:
    """How many page blocks hold the records with their links, and so many rows of other tables."""
    size = parsed.rows + other_rows
    for about in parsed.about:
        size += about["id_bytes"] // _ID_BYTES + sum(key["rows"] for key in about["keys"])
    return cuts.partition_count(size, session.slots, session.budget.block_links)


def _numbered(
    session: Session, graph: StoredGraph, labels: Dataset[np.ndarray], facts: dict[str, Any]
) -> Saved[Columns]:
    """Each record's "cluster" and "size", with clusters numbered from 1. It adds to `facts`."""
    sized = clusters.sized(graph, labels)
    saved, counts = run(
        session, "count clusters", sized.save(), sized.summarize(clusters.counts_of)
    )
    facts |= _facts(counts, 0)
    numbered = clusters.numbered(saved.dataset(), counts, 0)
    return run(session, _LOOKUP, clusters.of_records(graph, labels, numbered).save())


def _renumbered(
    session: Session,
    graph: StoredGraph,
    labels: Dataset[np.ndarray],
    before: previous.Previous,
    partitions: int,
    facts: dict[str, Any],
) -> tuple[Saved[Columns], Rows]:
    """As `_numbered`, for clusters that keep their previous numbers; and the changes."""
    sized = clusters.sized(graph, labels)
    saved, counts, overlaps = previous.pass_on(session, graph, labels, sized, before, partitions)
    numbered = clusters.numbered(saved.dataset(), counts, before.highest)
    changed = previous.changes(graph, overlaps, partitions, numbered)
    values, listed, tallies = run(
        session,
        _LOOKUP,
        clusters.of_records(graph, labels, numbered).save(),
        changed.save(),
        changed.summarize(previous.count_changes),
    )
    totals = np.sum([[0] * len(previous.CHANGES), *tallies.values()], axis=0).tolist()
    facts |= _facts(counts, before.highest) | dict(
        zip(previous.CHANGES.values(), totals, strict=True)
    )
    return values, results.of_changes(graph, listed, sum(totals))


def _facts(counts: dict[int, clusters.Counts], highest: int) -> dict[str, int]:
    return {
        "clusters": sum(it["clusters"] for it in counts.values()),
        "largest cluster": max((it["largest"] for it in counts.values()), default=0),
        HIGHEST: highest + sum(it["unnumbered"] for it in counts.values()),
    }
