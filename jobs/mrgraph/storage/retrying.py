"""Trying again when a server is busy or a connection drops."""

from __future__ import annotations

import errno
import random
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

#: How long a server may go on failing.
PATIENCE_SECONDS = 90.0
#: The same for a refused connection, which is more often a wrong address than a restart.
_UNREACHABLE_SECONDS = 3.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 10.0


def patiently(call: Callable[[], T]) -> T:
    """The call's result, retried with exponential backoff on EAGAIN and, briefly, ECONNREFUSED."""
    pause, since = _FIRST_PAUSE, None
    while True:
        try:
            return call()
        except OSError as error:
            since = since or time.monotonic()
            limits = {errno.EAGAIN: PATIENCE_SECONDS, errno.ECONNREFUSED: _UNREACHABLE_SECONDS}
            if time.monotonic() - since >= limits.get(error.errno or 0, 0):
                raise
        time.sleep(random.uniform(pause / 2, pause))
        pause = min(2 * pause, _LONGEST_PAUSE)
