"""What a run ships to a cluster's tasks: mrgraph's code, and its requirements or a whole Python."""

from __future__ import annotations

import hashlib
import math
import os
import sys
import time
from collections.abc import Callable

from mrgraph.errors import UsageError
from mrgraph.runtime import archive_cache, conda, environment
from mrgraph.runtime.archive_cache import KernelFolder
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.task import mrgraph_task
from mrgraph.storage import files
from mrgraph.terms import flag

#: The folders that a task finds the archives in.
CODE, DEPENDENCIES = "mrgraph-code", "mrgraph-dependencies"
_RENEW_SECONDS = 3600


class Shipment:
    """The archives of one run. They are uploaded to `folder`, where runs share them."""

    def __init__(self, options: RunOptions, folder: str, on_nodes_python: bool) -> None:
        """`on_nodes_python` says that the user has named a Python for tasks."""
        self._folder = folder
        self._uploads: dict[str, str] = {}
        self._renewed = -math.inf
        self._packed = _checked(options.environment) if options.environment else None
        self._has_requirements = options.ship_dependencies and not self._packed
        self._has_conda = self._has_requirements and conda.is_in_use() and not on_nodes_python
        #: The Python in the archives, as a task finds it, if there is one.
        self.python = f"./{DEPENDENCIES}/bin/python" if self._packed or self._has_conda else None

    @property
    def description(self) -> str:
        if self._packed:
            return f"mrgraph, and the environment {self._packed.path}"
        if self._has_conda:
            return f"mrgraph, and the conda environment {conda.PREFIX}"
        if self._has_requirements:
            return "mrgraph and its requirements, for the nodes' own Python"
        return "mrgraph alone; its requirements must be on the nodes"

    @property
    def import_paths(self) -> list[str]:
        return [CODE, DEPENDENCIES] if self._has_requirements and not self.python else [CODE]

    @property
    def variables(self) -> dict[str, str]:
        variables = {mrgraph_task.DRIVERS_PYTHON: str(sys.version_info.minor)}
        if self.python:
            variables["PYTHONNOUSERSITE"] = "1"
            # conda's OpenSSL would look for certificates where the environment was made.
            variables["SSL_CERT_FILE"] = f"{DEPENDENCIES}/ssl/cacert.pem"
        return variables

    def archives(self) -> list[str]:
        """The archives as Hadoop and Spark take them: `PATH#FOLDER`."""
        return [f"{path}#{name}" for name, path in self._uploaded().items()]

    def kernel_store(self) -> KernelFolder:
        return KernelFolder(self._uploaded()[CODE] + archive_cache.KERNELS)

    def _uploaded(self) -> dict[str, str]:
        if time.time() - self._renewed > _RENEW_SECONDS:
            code = environment.code_archive()
            wanted: dict[str, Callable[[], str]] = {os.path.basename(code): lambda: code}
            if self._has_requirements:
                name = environment.archive_name(self._has_conda)
                wanted[name] = lambda: environment.dependency_archive(self._has_conda)
            built_here = list(wanted)
            if packed := self._packed:
                # Under a name of ours, since Hadoop reads a user's as a pattern or a list.
                digest = hashlib.sha256(repr(packed).encode(errors="replace")).hexdigest()
                wanted[f"dependencies-packed-{digest[:16]}.tar.gz"] = lambda: packed.path
            archive_cache.provide(self._folder, wanted)
            for name in built_here:
                archive_cache.mark(os.path.dirname(code), name)
            archive_cache.prune(os.path.dirname(code))
            paths = (files.join(self._folder, name) for name in wanted)
            self._uploads = dict(zip((CODE, DEPENDENCIES), paths, strict=False))
            self._renewed = time.time()
        return self._uploads


def _checked(path: str) -> files.Entry:
    """A user's packed environment. It is large, so other faults are left for tasks to find."""
    entry = files.stat(files.absolute(path))
    if not entry or entry.is_folder or bytes(files.read(entry.path, 0, 2)) != b"\x1f\x8b":
        cause = "is no .tar.gz file" if entry else "does not exist"
        raise UsageError(
            f"{flag('--environment')}: {path} {cause}. `conda pack` makes one from an environment"
        )
    return entry
