"""How much memory work may use. `--memory` sets it, and every size derives from it."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass

from mrgraph.errors import UsageError
from mrgraph.terms import flag

_MIB = 1 << 20
#: Python and the libraries, before any work.
_BASE = 130 * _MIB
#: The most that the engine's own work on a block takes for each of its links.
_LINK_BYTES = 120
#: What importing numba adds to a process.
COMPILER_BYTES = 100 * _MIB
_DEFAULT_CALL = 8_000_000 * _LINK_BYTES
#: With less than this each, fewer threads do better than smaller blocks.
_LEAST_CALL = 120 * _MIB
LEAST = 160 * _MIB
#: The least for work that imports numba.
LEAST_COMPILED = 256 * _MIB


@dataclass(frozen=True)
class Budget:
    """A task may use `task` bytes, and works on `threads` keys at once."""

    task: int
    threads: int = 1

    @classmethod
    def of(cls, memory: int | str | None, threads: int, available: int = sys.maxsize) -> Budget:
        """The budget for `--memory`. By default it has room for blocks of 8 million links, if so
        many bytes are `available`."""
        if memory is None:
            task = max(min(_BASE + threads * _DEFAULT_CALL, available), LEAST)
        else:
            task = parse_size(memory)
        return cls(task, max(min(threads, (task - _BASE) // _LEAST_CALL), 1))

    @property
    def call(self) -> int:
        """The bytes that one call of a mapper or reducer may use."""
        return (self.task - _BASE) // self.threads

    @property
    def alone(self) -> int:
        """The bytes for a call that is the only one of its step."""
        return self.task - _BASE

    @property
    def block_links(self) -> int:
        """The most links in a block."""
        return self.call // _LINK_BYTES

    @property
    def pass_bytes(self) -> int:
        """The bytes for the arrays of a call that works on many sources with compiled loops."""
        return max(self.call - COMPILER_BYTES // self.threads, self.call // 4)

    def with_kernels(self) -> Budget:
        """The budget that is left in a process that has imported numba."""
        return Budget(max(self.task - COMPILER_BYTES, min(self.task, LEAST)), self.threads)


def parse_size(size: int | str) -> int:
    """Bytes from `512M`, `1.5G` or `4GiB`. The units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])(?:i?B)?)?", str(size).strip(), re.I | re.A)
    if not match:
        raise UsageError(f"{flag('--memory')} takes a size such as 512M or 4G, not {size!r}")
    amount = int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))
    if amount < LEAST:
        raise UsageError(f"{flag('--memory')} must be at least {LEAST // _MIB}M, not {size}")
    return amount
