"""Whether the scratch files that a journal names can be trusted.

They are not synced as they are written, since most are deleted before they would reach the disk.
That is safe until the machine stops: after a power cut, a file may be there with the wrong bytes.
So a journal says in which boot it was written, and from any other it counts only with a
checkpoint: the list, `synced.json` in the scratch folder, of the files that were synced for it.
"""

from __future__ import annotations

import contextlib
import functools
import subprocess
import threading

from mrgraph.errors import InputError
from mrgraph.runtime import sweeping
from mrgraph.storage import checksums, files

_LIST = "synced.json"
_VERSION = 2


@functools.cache
def boot() -> str:
    """A name for the time since this machine last started."""
    with contextlib.suppress(OSError), open("/proc/sys/kernel/random/boot_id") as file:
        return file.read().strip()
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        return subprocess.check_output(["sysctl", "-n", "kern.boottime"], text=True).strip()
    return files.unique_name()


class Checkpoint:
    """Syncs a scratch folder as it is now, and its journal, on a thread."""

    def __init__(self, scratch: str, journal: str, checksum: str) -> None:
        self._scratch, self._journal, self._checksum = scratch, journal, checksum
        self._files = _state(scratch)
        self._abandoned = False
        self._finishing = threading.Lock()
        self._thread = threading.Thread(target=self._sync, daemon=True)
        self._thread.start()

    def wait(self) -> None:
        self._thread.join()

    def abandon(self) -> None:
        """From now on, this writes nothing."""
        with self._finishing:
            self._abandoned = True

    def _sync(self) -> None:
        listed = {"version": _VERSION, "journal": self._checksum, "files": self._files}
        with contextlib.suppress(OSError):  # then there is no checkpoint, which is safe
            for name in [*self._files, *files.folders_of(self._files), self._journal, ".."]:
                if self._abandoned:
                    return
                with contextlib.suppress(FileNotFoundError):  # spent since
                    files.sync(files.join(self._scratch, name))
            with self._finishing:
                if not self._abandoned:
                    files.write_durably(files.join(self._scratch, _LIST), checksums.dumps(listed))


def restore(scratch: str, journal: str) -> bool:
    """Take a scratch folder back to this journal's checkpoint. False if it has none."""
    try:
        listed = checksums.read(files.join(scratch, _LIST), _VERSION, "checkpoint")
    except (OSError, InputError):
        return False
    synced, present = listed["files"], _state(scratch)
    changed = any(synced.get(name, state) != state for name, state in present.items())
    if changed or listed["journal"] != journal:
        return False
    for name in present.keys() - synced.keys():
        files.remove(files.join(scratch, name))
    return True


def _state(scratch: str) -> dict[str, list[int]]:
    found = files.tree(scratch).items()
    return {
        name: [entry.size, entry.modified]
        for name, entry in found
        if not name.startswith((_LIST, sweeping.SPENT))
    }
