"""Where a cluster's tasks share compiled code. The runtime sets it, without importing numba."""

from __future__ import annotations

from typing import Protocol


class KernelStore(Protocol):
    """Files by name, for one version of mrgraph's code. Both calls may raise OSError."""

    def read(self, name: str) -> bytes: ...

    def write(self, name: str, data: bytes) -> None: ...


#: None where tasks see the driver's disk, and so use numba's own cache.
shared: KernelStore | None = None
