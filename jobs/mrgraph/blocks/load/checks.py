"""Warnings that need the whole input, or the loaded graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mrgraph.arrays import arrow
from mrgraph.blocks import ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.model import ReadOptions

if TYPE_CHECKING:
    from mrgraph.formats.layout import Split

#: The layouts whose rows have a delimiter, and may have a header.
_DELIMITED = ("edges", "adjacency", "matrix", "python_edges")
#: The options that a stored graph is past needing.
_PARSING = (
    "format encoding delimiter header source_column target_column weight_column bipartite null "
    "member column_types"
)


def unused_on_files(options: ReadOptions, splits: Sequence[Split]) -> Iterator[str]:
    """For the options that mean nothing to these files."""
    formats = {split.layout.format for split in splits if not split.vertices}
    unused = []
    if formats and formats.isdisjoint(_DELIMITED):
        unused += ["delimiter", "header"]
    if {split.layout.format for split in splits} == {"parquet"}:
        unused.append("encoding")
    if splits and not any(split.is_member for split in splits):
        unused.append("member")
    for flag in _given(options, unused):
        yield f"{flag} has no effect, as the input's format has no use for it"
    if options.column_types and not options.attributes:
        yield "--column-type has no effect, as this command reads no attributes"


def unused_on_stored(options: ReadOptions, path: str) -> Iterator[str]:
    for flag in _given(options, _PARSING.split()):
        yield f"{flag} has no effect: {path} is a stored graph, which was parsed when it was stored"


def _given(options: ReadOptions, names: Sequence[str]) -> Iterator[str]:
    """The flags, among these options, that the user gave."""
    for name in names:
        if (value := getattr(options, name)) != getattr(ReadOptions, name):
            flag = name.removesuffix("s").replace("_", "-")
            yield f"--no-{flag}" if value is False else f"--{flag}"


def of_id_type(graph: StoredGraph, options: ReadOptions, splits: Sequence[Split]) -> Iterator[str]:
    typed = next((split for split in splits if split.layout.text_ids), None)
    if typed and graph.pages and graph.order == "integer" and not options.id_type:
        yield (
            f"{typed.name}: the ids are typed as text, but all look like integers and are read as "
            "such; for a type that does not depend on the values, use --id-type text, "
            "or --id-type integer"
        )


def of_weights(graph: StoredGraph) -> Iterator[str]:
    """For an algorithm that uses them."""
    if missing := graph.counts.get("missing_weights"):
        yield (
            f"the weight is blank or missing for {missing:,} of {graph.links:,} links, and counts "
            "as 1 there; fill it in, or leave those links out"
        )


def of_missing_ids(graph: StoredGraph, null: Sequence[str]) -> Iterator[str]:
    """What databases and R write for no value may first come far below the sampled rows."""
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
