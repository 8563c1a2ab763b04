"""Link directions and declared counts, which depend on all of the input's splits together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mrgraph.errors import InputError
from mrgraph.formats.layout import DeclaredCount, Split


def directed(splits: Sequence[Split], asked: bool) -> tuple[list[Split], bool]:
    """The splits with their `ways` set, and whether the load job is to add each link's reverse.

    `asked` is `--undirected`. However a link comes to go both ways, it does so only once.
    """
    kinds = {split.layout.direction for split in splits if not split.vertices}
    if "symmetric" not in kinds and (asked or kinds == {"undirected"}):
        return [replace(split, ways="one") for split in splits], True
    if not asked:
        return [*splits], False
    mirrored = [s if s.layout.direction == "symmetric" else replace(s, ways="both") for s in splits]
    return mirrored, False


def are_undirected(read: Iterable[tuple[Split, int]]) -> bool:
    """Whether every file has said, of itself or of each link, that it is undirected.

    Each split comes with the sum of its `Batch.entries`.
    """
    said = [
        bool(split.layout.direction) or (split.layout.columns.direction is not None and not entries)
        for split, entries in read
        if not split.vertices
    ]
    return bool(said) and all(said)


def miscounts(read: Iterable[tuple[Split, int]]) -> Iterator[tuple[InputError, bool]]:
    """An error for each file whose entries are not as many as it declares, and if it is strict."""
    found: Counter[DeclaredCount] = Counter()
    names: dict[DeclaredCount, str] = {}
    for split, entries in dict(read).items():  # a file may be given twice
        if declared := split.layout.declared:
            found[declared] += entries
            names.setdefault(declared, split.name)
    for declared, entries in found.items():
        if entries != declared.entries:
            hint = "it may be cut short" if entries < declared.entries else declared.advice
            cause = f"it declares {declared.entries:,} {declared.what} and has {entries:,}; {hint}"
            yield InputError(cause, names[declared]), declared.strict
