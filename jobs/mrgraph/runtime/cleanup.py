"""Deleting scratch files in a thread while the next job runs: a gigabyte takes half a second."""

from __future__ import annotations

import contextlib
import threading

from mrgraph.storage import files

#: How the folders start whose files are being deleted.
DELETING = "spent-"
_LARGE_BYTES = 64 << 20


class Cleaner:
    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        self._thread: threading.Thread | None = None

    def remove(self, *paths: str) -> None:
        """Files or folders of the scratch folder. They are gone from their paths on return."""
        is_local = not files.is_remote(self._scratch)
        if not is_local or sum(map(_size, paths)) < _LARGE_BYTES:
            for path in paths:
                files.remove(path)
            return
        swept = files.join(self._scratch, DELETING + files.unique_name())
        files.make_folder(swept)
        for index, path in enumerate(paths):
            with contextlib.suppress(FileNotFoundError):
                files.rename(path, files.join(swept, str(index)))
        self._thread = threading.Thread(target=_after, args=(self._thread, swept))
        self._thread.start()

    def wait(self) -> None:
        if self._thread:
            self._thread.join()


def _after(earlier: threading.Thread | None, path: str) -> None:
    if earlier:
        earlier.join()
    files.remove(path)


def _size(path: str) -> int:
    entry = files.stat(path)
    if entry and entry.is_folder:
        return sum(found.size for found in files.tree(path).values())
    return entry.size if entry else 0
