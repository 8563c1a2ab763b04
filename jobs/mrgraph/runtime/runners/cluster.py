"""The base of the Hadoop and Spark runners, whose tasks may run on machines with a bare Python."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable
from typing import Any

from mrjob.job import MRJob

from mrgraph.runtime import mrjob_private, plans
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.runners.base import QUICK_TASKS, REDUCERS, Runner
from mrgraph.storage import credentials, files, hadoop_settings, temporary

CODE, DEPENDENCIES = "mrgraph-code", "mrgraph-dependencies"
#: Variables that save Python over a gigabyte of virtual memory, which YARN also counts.
_LEAN_PYTHON = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "2",
    "OMP_NUM_THREADS": "1",
    "TOKIO_WORKER_THREADS": "2",
}
LEAN_JVM = "-XX:CompressedClassSpaceSize=128m -XX:ReservedCodeCacheSize=96m"
_RENEW_SECONDS = 3600


class Cluster(Runner):
    shares_disk = False
    carries = True
    _temporary_option: str

    def __init__(self, options: RunOptions) -> None:
        super().__init__(options)
        self._uploads: dict[str, str] = {}
        self._renewed = -math.inf
        self._given = {key.removeprefix("spark.hadoop."): it for key, it in self.jobconf.items()}
        hadoop_settings.adopt(self._given)
        self._ending = contextlib.ExitStack()

    @property
    def slots(self) -> int:
        return max(int(self.jobconf.get(REDUCERS, 1)), 1)

    def scratch_parent(self) -> str:
        folder = self.options[self._temporary_option] or "tmp/mrjob"
        if files.is_remote(folder):
            return files.absolute(folder)
        from mrgraph.storage import hdfs

        return hdfs.on_default(folder)

    def job_args(self, scratch: str, jobconf: dict[str, Any], reducers: int) -> list[str]:
        if REDUCERS not in self.jobconf:
            jobconf = {**jobconf, REDUCERS: reducers}
        flag = "--" + self._temporary_option.replace("_", "-")
        args = [*super().job_args(scratch, jobconf, reducers), flag, scratch]
        return args if self.shares_disk else [*args, "--local-tmp-dir", self._local_folder]

    @functools.cached_property
    def _local_folder(self) -> str:
        """A local folder for mrjob's files, which the next run deletes if this one is killed."""
        return self._ending.enter_context(temporary.Folder(Runner.scratch_parent(self)))

    def close(self) -> None:
        self._ending.close()
        if dict(hadoop_settings.adopted()) == hadoop_settings.for_client(self._given):
            hadoop_settings.adopt({})

    def uploads(self) -> dict[str, str]:
        """The archives in the scratch space, by the name that a task sees. Runs share them."""
        if time.time() - self._renewed > _RENEW_SECONDS:
            from mrgraph.runtime import archive_cache, environment

            code = environment.code_archive()
            wanted: dict[str, Callable[[], str]] = {os.path.basename(code): lambda: code}
            if self.ships_dependencies:
                wanted[environment.archive_name()] = environment.dependency_archive
            folder = files.join(self.scratch_parent(), "mrgraph-archives")
            archive_cache.provide(folder, wanted)
            for name in wanted:
                archive_cache.mark(os.path.dirname(code), name)
            archive_cache.prune(os.path.dirname(code))
            paths = (files.join(folder, name) for name in wanted)
            self._uploads = dict(zip((CODE, DEPENDENCIES), paths, strict=False))
            self._renewed = time.time()
        return self._uploads

    def shipping_args(self) -> list[str]:
        """The tasks' environment. How the archives get there is up to each runner."""
        given = self.options["cmdenv"]
        variables = {name: value for name, value in _LEAN_PYTHON.items() if name not in given}
        variables |= credentials.for_nodes(given)
        variables["PYTHONPATH"] = ":".join(filter(None, [*self.uploads(), given.get("PYTHONPATH")]))
        return [*QUICK_TASKS, *(f"--cmdenv={name}={value}" for name, value in variables.items())]

    def _reducers(self, job: MRJob) -> tuple[int, int]:
        """How many reduce tasks a job asks for, and how many of them can get any work."""
        asked = max(int({**self.jobconf, **job.options.jobconf}[REDUCERS]), 1)
        args = mrjob_private.arguments_of(job)
        groups = plans.load(plans.path_in(args)).groups.count if plans.FLAG in args else asked
        return asked, min(asked, groups)

    def _secured_systems(self) -> str:
        """The Kerberos-secured HDFS roots in use, joined by commas. Tasks read inputs themselves,
        so Hadoop cannot see which delegation tokens they will need."""
        if not hadoop_settings.is_secured(hadoop_settings.read()):
            return ""
        from mrgraph.storage import hdfs

        return ",".join(hdfs.connected())
