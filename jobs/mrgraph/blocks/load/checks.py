"""Warnings that need the whole input, or the loaded graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mrgraph.arrays import arrow
from mrgraph.blocks import ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.model import ReadOptions
from mrgraph.terms import LINK, LINKS, flag

if TYPE_CHECKING:
    from mrgraph.formats.layout import Split

#: The options for parsing, which have no effect on a stored graph.
_PARSING = (
    "format encoding delimiter header source_column target_column weight_column bipartite null "
    "member column_types"
)


def of_stored_graph(options: ReadOptions, path: str) -> Iterator[str]:
    for name in _PARSING.split():
        if (value := getattr(options, name)) != getattr(ReadOptions, name):
            given = ("--no-" if value is False else "--") + name.removesuffix("s").replace("_", "-")
            yield f"{flag(given)} has no effect: {path} is a stored graph, and is not parsed again"


def of_filter(graph: StoredGraph, options: ReadOptions) -> Iterator[str]:
    if options.where and not graph.links:
        yield f"no {LINK} passes the filter {options.where.text!r}"


def of_id_type(graph: StoredGraph, options: ReadOptions, splits: Sequence[Split]) -> Iterator[str]:
    typed = next((split for split in splits if split.layout.text_ids), None)
    if typed and graph.pages and graph.order == "integer" and not options.id_type:
        yield (
            f"{typed.name}: the ids are typed as text, but all look like integers and are read as "
            "such; for a type that does not depend on the values, use "
            f"{flag('--id-type', 'text')}, or {flag('--id-type', 'integer')}"
        )


def of_weights(graph: StoredGraph) -> Iterator[str]:
    """A warning of missing weights, for an algorithm that uses weights."""
    if missing := graph.counts.get("missing_weights"):
        yield (
            f"the weight is blank or missing for {missing:,} of {graph.links:,} {LINKS}, and "
            f"counts as 1 there; fill it in, or leave those {LINKS} out"
        )


def of_missing_ids(graph: StoredGraph, null: Sequence[str]) -> Iterator[str]:
    """Warnings of ids that databases and R write for null. The sampled rows may have had none."""
    from mrgraph.formats.text import oddities

    if graph.order != "text" or not graph.pages:
        return
    texts = arrow.texts(oddities.MISSING[:3])
    blocks = ids.block_of(texts, ids.parse(graph.first_ids[1:], "text"), "text")
    found = []
    for block in sorted({*blocks.tolist()}):
        stored = graph.ids(block)
        found += arrow.take(stored, (ids.block_of(texts, stored, "text") - 1).clip(0)).to_pylist()
    yield from oddities.of_missing([*found, graph.first_ids[0]], null)
