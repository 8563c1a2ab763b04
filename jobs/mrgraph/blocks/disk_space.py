"""Refusing a result that would not fit the disk, before it is made."""

from __future__ import annotations

import shutil
from dataclasses import dataclass

from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.runtime.session import Session
from mrgraph.storage import files

#: Where the free space is unknown, a larger result gets a warning.
_REMOTE_BYTES = 10**12


@dataclass(frozen=True)
class DiskSpace:
    session: Session
    #: The free bytes of the scratch folder; 0 if unknown.
    free: int

    @classmethod
    def of(cls, session: Session) -> DiskSpace:
        """The free space decides which jobs run, so the journal keeps it."""
        key = session.journal.next_key("free bytes")
        if (free := session.journal.get(key)) is None:
            free = 0
            if not files.is_remote(session.scratch):
                free = max(shutil.disk_usage(session.scratch).free, 1)
            session.journal.put(key, free)
        return cls(session, free)

    def holds(self, size: float) -> bool:
        return size <= (self.free or _REMOTE_BYTES)

    def check(self, rows: str, size: float, advice: str) -> None:
        """Refuse so many bytes if they do not fit, or only warn if the free space is unknown.
        `rows` begins the message, as in "the pattern has about 9 matches"."""
        if self.holds(size):
            return
        outlook = f"{rows}, which take about {size / 1e9:,.1f} GB"
        if self.free:
            raise UsageError(f"{outlook}, and {self.free / 1e9:,.1f} GB are free. {advice}")
        self.session.monitor.warn(f"{outlook}. {advice}")


def page_bytes(graph: StoredGraph) -> int:
    """What a page in a row takes. It is stored as a number, and then written as an id."""
    return 4 + max([len(str(graph.pages)), *(len(it.encode()) for it in graph.first_ids)]) + 1


def rounded(estimate: float) -> int:
    """To two digits."""
    return int(float(f"{min(estimate, 1e300):.2g}"))
