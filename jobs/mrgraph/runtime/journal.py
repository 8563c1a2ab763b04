"""What a run has finished, so that it can go on after a crash.

A resumed run makes the same calls in the same order, and those that finished return at once with
what they recorded.
"""

from __future__ import annotations

import contextlib
import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from mrgraph.errors import InputError
from mrgraph.runtime import files

VERSION = 1


class Journal:
    """Entries are JSON values. Without a `path` nothing is kept."""

    def __init__(self, path: str | None = None, command: dict[str, Any] | None = None) -> None:
        self.path = path
        self.command = command or {}
        self.scratch: str | None = None
        self._entries: dict[str, Any] = {}
        self._calls: Counter[str] = Counter()

    @classmethod
    def open(cls, path: str) -> Journal:
        try:
            stored = json.loads(bytes(files.read(path)))
        except ValueError as error:
            raise InputError(f"damaged file: {error}", path) from error
        if stored["version"] > VERSION:
            raise InputError("this run was started by a newer mrgraph", path)
        journal = cls(path, stored["command"])
        journal.scratch, journal._entries = stored["scratch"], stored["entries"]
        return journal

    def next_key(self, label: str) -> str:
        self._calls[label] += 1
        return f"{label} #{self._calls[label]}"

    def get(self, key: str) -> Any:
        return self._entries.get(key)

    def put(self, key: str, value: Any) -> None:
        if self.path:
            self._entries[key] = value
            self.save()

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """For jobs that a resumed run may not come to again, which would upset the order."""
        kept = self.path, self._entries, self._calls
        self.path, self._entries, self._calls = None, {}, Counter()
        try:
            yield
        finally:
            self.path, self._entries, self._calls = kept

    def save(self) -> None:
        if self.path:
            stored = {
                "version": VERSION,
                "command": self.command,
                "scratch": self.scratch,
                "entries": self._entries,
            }
            files.write(self.path, [json.dumps(stored).encode()])
