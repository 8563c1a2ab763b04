"""Task summaries: small values that tasks leave for the driver, like Spark's accumulators.

They travel as lines, through every later step into the job's output. A task may run twice, and
only the attempt whose output was committed may count.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from mrgraph.runtime import records
from mrgraph.runtime.records import Line, Record, Writer
from mrgraph.storage import files

KEY = b"~notes"
#: The name under which a task in another process passes on what users' code printed or warned of.
CAPTURED = "~heard"


class Summaries:
    """The summaries that one task adds to its output."""

    def __init__(self) -> None:
        self._entries: list[tuple[str, int, str]] = []
        #: The summary lines of earlier steps, to be passed on unchanged.
        self.passing: list[Line] = []

    def add(self, name: str, block: int, value: Any) -> None:
        text = json.dumps(value, default=lambda item: item.tolist())
        self._entries.append((name, int(block), text))

    def lines(self, writer: Writer, order: str) -> Iterator[Line]:
        entries, passing, self._entries, self.passing = self._entries, self.passing, [], []
        yield from passing
        yield from writer.lines([(KEY, order, Record({"notes": entries}))] if entries else [])


def read(output: str, root: str) -> dict[str, list[Any]]:
    """The task summaries in a job's output by name, in the order of their blocks."""

    def of_part(entry: files.Entry) -> list[Record]:
        lines = bytes(files.read(entry.path)).splitlines()
        return [records.read(line[len(KEY) + 1 :], root) for line in lines if line.startswith(KEY)]

    parts = [entry for entry in files.visible(output) if entry.size]
    if files.is_remote(output):
        with ThreadPoolExecutor(16) as pool:
            found = list(pool.map(of_part, parts))
    else:
        found = list(map(of_part, parts))
    left = sorted((record for part in found for record in part), key=lambda record: record.order)
    entries = [entry for record in left for entry in record["notes"]]
    summaries: dict[str, list[Any]] = {}
    latest = {(name, block): text for name, block, text in entries if name != CAPTURED}
    for (name, _), text in sorted(latest.items()):
        summaries.setdefault(name, []).append(json.loads(text))
    if captured := [json.loads(text) for name, _, text in entries if name == CAPTURED]:
        summaries[CAPTURED] = captured
    return summaries
