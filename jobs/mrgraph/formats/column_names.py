"""Finding a column by a name that the user or a table gives, whatever its letter case."""

from __future__ import annotations

from collections.abc import Iterable


def lookup(names: Iterable[str], wanted: str) -> str | None:
    """The name that is `wanted`, or else the first that differs from it only in case."""
    names = list(names)
    if wanted in names:
        return wanted
    return next((name for name in names if name.lower() == wanted.lower()), None)
