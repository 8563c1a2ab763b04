"""What mrgraph needs to know of one of mrjob's runners."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

from mrjob.job import MRJob
from mrjob.step import MRStep

import mrgraph
from mrgraph.arrays.kernel_store import KernelStore
from mrgraph.errors import UsageError
from mrgraph.runtime import machine, mrjob_private
from mrgraph.runtime.budget import LEAST, Budget
from mrgraph.runtime.monitor import JobLog, Monitor
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.shuffle.groups import Groups
from mrgraph.storage import credentials, files

REDUCERS = "mapreduce.job.reduces"
#: Variables that shorten the start of tasks that are processes of their own. Without the second,
#: mrjob's import of distutils brings in all of setuptools.
QUICK_TASKS = {"OPENBLAS_NUM_THREADS": "1", "SETUPTOOLS_USE_DISTUTILS": "stdlib"}


class _Probe(mrjob_private.QuickStartJob):
    """A job that is never run. It only makes mrjob read its configuration files and flags."""

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.mapper)]


def probe(args: list[str]) -> Any:
    """mrjob's runner for these flags, which has merged them with its configuration files."""
    try:
        with JobLog(Monitor(), []):
            return _Probe(args).make_runner()
    except (ValueError, OSError) as error:
        raise UsageError(f"mrjob refuses its options: {error}") from error


class Runner:
    """Where a runner keeps scratch files, how mrgraph reaches its tasks, and how it runs a job."""

    #: Whether tasks see the driver's files.
    shares_disk = True
    #: Whether the shuffle carries packets, rather than references to them.
    carries = False
    #: Whether the shuffle takes any bytes, of any length, and not only lines of text.
    binary = False
    #: The most iterations in one job. The runner keeps every step's files until the job ends.
    batch = 10
    #: The iterations in a job when convergence may come at any of them.
    blind_batch = 2
    #: Whether tasks run in the driver's process, with a thread for each core.
    threaded = False

    def __init__(self, options: RunOptions) -> None:
        self.args = ["-r", options.runner, *options.args]
        self.probe = probe(self.args)
        self.options = mrjob_private.options_of(self.probe)
        self.jobconf: dict[str, Any] = self.options["jobconf"]
        self.cores: int = self.options.get("num_cores") or _default_cores()
        if self.cores < 1:
            raise UsageError(f"--num-cores must be at least 1, not {self.cores}")
        self._memory = options.memory

    @cached_property
    def budget(self) -> Budget:
        """By default, the tasks that run on this machine share half of its memory."""
        threads, processes = (self.cores, 1) if self.threaded else (1, self.slots)
        return Budget.of(self._memory, threads, machine.memory() // 2 // processes)

    @property
    def slots(self) -> int:
        """How many tasks a graph is cut into blocks for. It is never a cluster's present size, on
        which no result should depend."""
        return self.cores

    @property
    def wave(self) -> int | None:
        """How many tasks run at once for a job, if that is known."""
        return self.cores

    def groups(self, keys: int, seconds: Sequence[float] | None = None) -> Groups:
        """How to partition `keys` keys among reducers: into few enough groups that each task spills
        few segments, and enough to keep all tasks busy. `seconds` is as for `Session.launch`."""
        if chosen := max(int(self.jobconf.get(REDUCERS, 0)), 0):
            return Groups(keys, min(keys, chosen), chosen)
        count = min(keys, self._tasks(keys, seconds))
        return Groups(keys, count, count)

    def _tasks(self, keys: int, seconds: Sequence[float] | None) -> int:
        return 1 if self.threaded else 2 * self.slots

    def facts(self) -> Iterator[tuple[str, str]]:
        """What `mrgraph doctor` says of the runner, as subjects and findings."""
        yield "runner", f"{self.args[1]}, on this machine"

    def kernel_store(self) -> KernelStore | None:
        return None

    @property
    def scratch_flag(self) -> str:
        return "--local-tmp-dir"

    def scratch_parent(self) -> str:
        return files.absolute(self.options["local_tmp_dir"] or tempfile.gettempdir())

    def job_args(self, scratch: str, jobconf: dict[str, Any], reducers: int) -> list[str]:
        args = [*self.args, "--no-check-input-paths"]
        if self.shares_disk:
            args += ["--local-tmp-dir", scratch]
        return args + [
            word for name, value in jobconf.items() for word in ("-D", f"{name}={value}")
        ]

    def shipping_args(self) -> list[str]:
        """mrjob's flags that make mrgraph's code and environment available to a task."""
        return []

    def run(self, job: MRJob, names: list[str]) -> list[dict[str, dict[str, int]]]:
        """Run a job whose steps have these names to its end, and return each step's counters."""
        runner = job.make_runner()
        self.prepare(runner)
        try:
            self.execute(runner, job, names)
        finally:
            runner.cleanup(["ALL"])
        return runner.counters()

    def prepare(self, runner: Any) -> None:
        """Adjust mrjob's runner before it starts."""

    def execute(self, runner: Any, job: MRJob, names: list[str]) -> None:
        runner.run()

    def batch_for(self, blocks: int) -> int:
        """The most iterations in one job, for a graph of so many blocks."""
        return self.batch

    def kill(self, job_id: str) -> None:
        """Stop a job that would outlive the driver."""

    def close(self) -> None:
        """Release what outlives one job, such as a Spark application."""


def local_task_variables(given: Collection[str]) -> dict[str, str]:
    """The environment of tasks on this machine, besides the `given` variables. It has PYTHONPATH if
    mrgraph is a checkout that is not installed."""
    variables = {
        name: it for name, it in credentials.for_local_tasks().items() if name not in given
    }
    root = os.path.dirname(os.path.dirname(os.path.abspath(mrgraph.__file__)))
    if not root.endswith("-packages"):
        variables["PYTHONPATH"] = root
    return QUICK_TASKS | variables


def task_args(variables: dict[str, str]) -> list[str]:
    """mrjob's flags for tasks that are processes of their own, with this environment."""
    return ["--no-bootstrap-mrjob", *(f"--cmdenv={name}={it}" for name, it in variables.items())]


def _default_cores() -> int:
    """All that there are, unless half of the memory is too little for a task on each."""
    return max(min(machine.cores(), machine.memory() // 2 // LEAST), 1)
