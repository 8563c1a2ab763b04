"""The base of the Hadoop and Spark runners, whose tasks may run on machines with a bare Python."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mrjob.job import MRJob

from mrgraph.arrays.kernel_store import KernelStore
from mrgraph.errors import UsageError
from mrgraph.runtime import mrjob_private, plans, task_sizes
from mrgraph.runtime.budget import LEAST, Budget
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.runners.base import QUICK_TASKS, REDUCERS, Runner, task_args
from mrgraph.storage import credentials, files, hadoop_settings, temporary
from mrgraph.terms import counted, flag

if TYPE_CHECKING:
    from mrgraph.runtime.runners.yarn import Capacity
    from mrgraph.runtime.shipping import Shipment

#: Variables that save Python over a gigabyte of virtual memory, which YARN also counts.
_LEAN_PYTHON = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "2",
    "OMP_NUM_THREADS": "1",
    "TOKIO_WORKER_THREADS": "2",
}
LEAN_JVM = "-XX:CompressedClassSpaceSize=128m -XX:ReservedCodeCacheSize=96m"


class Cluster(Runner):
    shares_disk = False
    carries = True
    _temporary_option: str
    #: The least work, in seconds on one core, that is worth the start of a task.
    _task_seconds: float

    def __init__(self, options: RunOptions) -> None:
        super().__init__(options)
        self._run_options = options
        #: Why YARN's size is not known, if it was asked.
        self._unanswered = ""
        self._given = {key.removeprefix("spark.hadoop."): it for key, it in self.jobconf.items()}
        hadoop_settings.adopt(self._given)
        self._ending = contextlib.ExitStack()

    @property
    def slots(self) -> int:
        return max(int(self.jobconf.get(REDUCERS, 1)), 1)

    @functools.cached_property
    def budget(self) -> Budget:
        """By default a task has less memory than usual if YARN has no larger container."""
        if self.shares_disk:
            return super().budget
        budget = Budget.of(self._memory, 1)
        if not self.yarn:
            return budget
        largest, wanted = self.yarn.largest_container, budget.task >> 20
        sizes = range(wanted, (LEAST >> 20) - 1, -1)
        most = next((size for size in sizes if self._container(size) <= largest), None)
        if most == wanted:
            return budget
        if most and self._memory is None:
            return Budget(most << 20)
        cure = f"give at most {flag('--memory', f'{most}M')}" if most else "it must be larger"
        raise UsageError(
            f"a task of {wanted:,} MiB needs a container of {self._container(wanted):,} MiB, and "
            f"YARN's largest has {largest:,} (yarn.scheduler.maximum-allocation-mb); {cure}"
        )

    def _container(self, python: int) -> int:
        """The MiB of the least container in which a task's Python gets `python` MiB."""
        raise NotImplementedError

    @functools.cached_property
    def yarn(self) -> Capacity | None:
        """The capacity of the run's queue, if it runs on YARN and that answers."""
        from mrgraph.runtime.runners import yarn

        if (queue := self._queue()) is None:
            return None
        try:
            return yarn.ask(hadoop_settings.read(hadoop_settings.ALL_SITES) | self._given, queue)
        except yarn.NoAnswerError as error:
            self._unanswered = str(error)
            return None

    def _queue(self) -> str | None:
        """The YARN queue that jobs go to; None if they do not run on YARN."""
        raise NotImplementedError

    def _tasks(self, keys: int, seconds: Sequence[float] | None) -> int:
        if self.shares_disk:
            return super()._tasks(keys, seconds)
        worth = None if seconds is None else sum(seconds) / self._task_seconds
        return task_sizes.count(keys, self.wave, worth)

    def facts(self) -> Iterator[tuple[str, str]]:
        if self.yarn:
            nodes, largest = counted(len(self.yarn.nodes), "node"), self.yarn.largest_container
            yield "YARN", f"{nodes}, with containers of up to {largest:,} MiB"
            yield "queue", f"{self._queue()}, where a job may take {self.yarn.share:.0%} of them"
        elif self._unanswered:
            yield "YARN", f"its size is not known ({self._unanswered})"
            yield "", f"-D {REDUCERS}=N says how many tasks it runs at once"
        if not self.shares_disk:
            yield "ships", self.shipment.description

    @property
    def scratch_flag(self) -> str:
        return super().scratch_flag if self.shares_disk else self._temporary_flag

    @property
    def _temporary_flag(self) -> str:
        return "--" + self._temporary_option.replace("_", "-")

    def scratch_parent(self) -> str:
        folder = self.options[self._temporary_option] or "tmp/mrjob"
        if files.is_remote(folder):
            return files.absolute(folder)
        from mrgraph.storage import hdfs

        return hdfs.on_default(folder)

    def job_args(self, scratch: str, jobconf: dict[str, Any], reducers: int) -> list[str]:
        if REDUCERS not in self.jobconf:
            jobconf = {**jobconf, REDUCERS: reducers}
        args = [*super().job_args(scratch, jobconf, reducers), self._temporary_flag, scratch]
        return args if self.shares_disk else [*args, "--local-tmp-dir", self._local_folder]

    @functools.cached_property
    def _local_folder(self) -> str:
        """A local folder for mrjob's files, which the next run deletes if this one is killed."""
        return self._ending.enter_context(temporary.Folder(Runner.scratch_parent(self)))

    def close(self) -> None:
        self._ending.close()
        if dict(hadoop_settings.adopted()) == hadoop_settings.for_client(self._given):
            hadoop_settings.adopt({})

    @functools.cached_property
    def shipment(self) -> Shipment:
        from mrgraph.runtime.shipping import Shipment

        folder = files.join(self.scratch_parent(), "mrgraph-archives")
        is_named = bool(self.options["task_python_bin"] or self.options["python_bin"])
        return Shipment(self._run_options, folder, on_nodes_python=is_named)

    def kernel_store(self) -> KernelStore | None:
        return None if self.shares_disk else self.shipment.kernel_store()

    def shipping_args(self) -> list[str]:
        """The tasks' Python and its variables. How the archives get there is up to each runner."""
        args = task_args(self._task_variables())
        python = self.shipment.python or (None if self.options["python_bin"] else "python3")
        if python and not self.options["task_python_bin"]:
            args += ["--task-python-bin", python]
        return args

    def _task_variables(self) -> dict[str, str]:
        given, shipment = self.options["cmdenv"], self.shipment
        variables = _LEAN_PYTHON | shipment.variables
        variables = {name: value for name, value in variables.items() if name not in given}
        variables |= credentials.for_nodes(given)
        paths = [*shipment.import_paths, given.get("PYTHONPATH")]
        return QUICK_TASKS | variables | {"PYTHONPATH": ":".join(filter(None, paths))}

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


def python_advice() -> str:
    """What to do if tasks have no Python, or one of another version than the driver's."""
    return (
        f"Tasks need a Python 3.{sys.version_info.minor}, as the driver has. Name one on the nodes "
        f"with --task-python-bin, or bring one with {flag('--environment')}."
    )
