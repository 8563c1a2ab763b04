"""Locks that allow one run at a time in an output folder. A killed run's lock is freed."""

from __future__ import annotations

import contextlib
import fcntl
import json
import os
import posixpath
import random
import socket
import threading
import time
from collections.abc import Callable, Iterator

from mrgraph.storage import files

_RENEW_SECONDS = 20
_LAPSE_SECONDS = 180
_ATTEMPTS = 3
#: The folders that this process has locked. POSIX locks do not keep out its other threads.
_held: set[str] = set()


class LockedError(Exception):
    pass


@contextlib.contextmanager
def hold(folder: str) -> Iterator[Callable[[], bool]]:
    """Make `folder` and lock it; remove it afterwards if nothing else is left in it.
    Gives a function that says whether the lock is still held."""
    if folder in _held:
        raise LockedError
    _held.add(folder)
    try:
        with (_lease if files.is_remote(folder) else _file_lock)(folder) as is_held:
            try:
                yield is_held
            finally:
                with contextlib.suppress(OSError):  # it would hide the error that ended the run
                    if [entry.name for entry in files.entries(folder)] == ["lock"] and is_held():
                        files.remove(folder)
    finally:
        _held.discard(folder)


@contextlib.contextmanager
def _file_lock(folder: str) -> Iterator[Callable[[], bool]]:
    """A local lock, by `lockf`: forked tasks inherit a `flock`, and may outlive the driver."""
    path = os.path.join(folder, "lock")
    os.makedirs(folder, exist_ok=True)
    with open(path, "a") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            current = os.path.samestat(os.fstat(file.fileno()), os.stat(path))
        except (BlockingIOError, PermissionError, FileNotFoundError):
            current = False
        if not current:  # held, or deleted just now by the run that held it
            raise LockedError
        yield lambda: True


@contextlib.contextmanager
def _lease(folder: str) -> Iterator[Callable[[], bool]]:
    """A lease, for HDFS and object stores, which have no locks but do have consistent listings. A
    run writes a claim file and then lists the others: of two runs, at least the later sees both."""
    claim = files.join(folder, "lock", files.unique_name())
    owner = json.dumps({"host": socket.gethostname(), "process": os.getpid()}).encode()
    released = threading.Event()

    def renew() -> None:
        while not released.wait(_RENEW_SECONDS):
            with contextlib.suppress(OSError):
                if files.stat(claim):
                    files.write(claim, [owner])

    renewing = threading.Thread(target=renew, daemon=True)
    for attempt in range(_ATTEMPTS):
        time.sleep(random.uniform(0, 0.3 * attempt))  # two runs may both have backed off
        files.write(claim, [owner])
        if _is_alone(claim):
            break
        files.remove(claim)
    else:
        raise LockedError
    renewing.start()
    try:
        yield lambda: files.stat(claim) is not None
    finally:
        released.set()
        renewing.join()
        with contextlib.suppress(OSError):  # it lapses by itself
            if files.stat(claim):
                files.remove(claim)


def _is_alone(claim: str) -> bool:
    """Whether no other claim is live; if so, the dead ones are deleted. Only the server's times are
    compared, as clocks may differ."""
    claims = {entry.path: entry for entry in files.visible(posixpath.dirname(claim))}
    ours = claims.pop(claim, None)
    if ours is None or any(_is_live(other, ours.modified) for other in claims.values()):
        return False
    for path in claims:
        files.remove(path)
    return True


def _is_live(claim: files.Entry, now: int) -> bool:
    if (now - claim.modified) / 1e9 > _LAPSE_SECONDS:
        return False
    try:
        owner = json.loads(bytes(files.read(claim.path)))
    except FileNotFoundError:
        return False
    if owner["host"] == socket.gethostname():
        try:
            os.kill(owner["process"], 0)
        except ProcessLookupError:
            return False
        except PermissionError:
            pass
    return True
