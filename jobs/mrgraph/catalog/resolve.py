"""Which options of `resolve` go together, on the command line and in Python."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from mrgraph.errors import UsageError
from mrgraph.terms import flag


def check(
    id_column: str,
    keys: Sequence[str],
    matches: Any,
    score_column: str | None,
    min_score: float | None,
) -> None:
    if not keys and matches is None:
        raise UsageError(f"resolve needs {flag('--key')} or {flag('--matches')} to join records")
    if id_column in keys:
        raise UsageError(f"{id_column!r} cannot be both {flag('--id-column')} and {flag('--key')}")
    if (score_column is None) != (min_score is None):
        raise UsageError(f"{flag('--score-column')} and {flag('--min-score')} go together")
    if min_score is not None and matches is None:
        raise UsageError(f"{flag('--min-score')} is for the pairs of {flag('--matches')}")
    if min_score is not None and not math.isfinite(min_score):
        raise UsageError(f"{flag('--min-score')} must be a finite number, not {min_score}")
