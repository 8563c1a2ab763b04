"""Getting a run's scratch files onto the disk, so that it can be resumed after a power cut.

They are not synced as they are written, since most are deleted before they would reach the disk.
"""

from __future__ import annotations

import contextlib
import functools
import subprocess
import threading
from collections.abc import Collection

from mrgraph.errors import InputError
from mrgraph.storage import checksums, files

_SYNCED = "synced.json"


class Checkpoint:
    """Syncs some files of a scratch folder, and then its journal, on a thread."""

    def __init__(self, scratch: str, names: Collection[str], journal: str) -> None:
        ordered = (*names, *files.folders_of(names), journal, "..")
        self._paths = [files.join(scratch, name) for name in ordered]
        self._abandoned = False
        self._thread = threading.Thread(target=self._sync, daemon=True)
        self._thread.start()

    def wait(self) -> None:
        self._thread.join()

    def abandon(self) -> None:
        self._abandoned = True

    def _sync(self) -> None:
        for path in self._paths:
            if self._abandoned:
                return
            with contextlib.suppress(OSError):  # deleted since; or else `--resume` will notice
                files.sync(path)


def restore_unchecked(scratch: str, written_in: str | None, journal: str) -> bool:
    """Whether the files of a journal from before version 3, which has no checksums, can be used.

    They can if the machine has not restarted since the boot `written_in`. Otherwise only the files
    in `synced.json`, its last checkpoint, can, and the rest are deleted. `journal` is its checksum.
    """
    if files.is_remote(scratch) or written_in in (None, boot()):
        return files.stat(scratch) is not None
    try:
        listed = checksums.read(files.join(scratch, _SYNCED), 2, "checkpoint")
    except (OSError, InputError):
        return False
    synced = listed["files"]
    present = {
        name: [entry.size, entry.modified]
        for name, entry in files.tree(scratch).items()
        if not name.startswith(_SYNCED)
    }
    changed = any(synced.get(name, state) != state for name, state in present.items())
    if changed or listed["journal"] != journal:
        return False
    for name in present.keys() - synced.keys():
        files.remove(files.join(scratch, name))
    return True


@functools.cache
def boot() -> str:
    """An id of the machine's current boot."""
    with contextlib.suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip()
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.check_output(["sysctl", "-n", "kern.boottime"], text=True).strip()
    return files.unique_name()
