"""Input that can be read only once, saved so that tasks can read it."""

from __future__ import annotations

import os
import shutil
import stat
import sys


def spool(path: str, folder: str) -> str:
    """A file with the bytes of standard input or a pipe, which can be read only once.
    Any other path is returned as it is."""
    if path != "-" and not _is_stream(path):
        return path
    os.makedirs(folder, exist_ok=True)
    copy = os.path.join(folder, "standard input" if path == "-" else os.path.basename(path))
    with (
        open(copy, "ab") as file,
        open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as source,
    ):
        shutil.copyfileobj(source, file, 1 << 20)
    return copy


def _is_stream(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False
    return (
        stat.S_ISFIFO(mode)
        or stat.S_ISCHR(mode)
        or (path.startswith(("/dev/", "/proc/self/")) and not path.startswith("/dev/shm/"))
    )
