"""mrjob's four runners: where each keeps scratch files, and how mrgraph reaches its tasks."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from typing import Any

from mrjob.job import MRJob
from mrjob.step import MRStep

import mrgraph
from mrgraph.errors import UsageError
from mrgraph.runtime import files, mrjob_private
from mrgraph.runtime.monitor import JobLog, Monitor

REDUCERS = "mapreduce.job.reduces"
_SOURCE_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(mrgraph.__file__)))
_CODE, _DEPENDENCIES = "mrgraph-code.zip", "mrgraph-dependencies"
_QUICK_TASKS = (
    "--no-bootstrap-mrjob",
    "--cmdenv=OPENBLAS_NUM_THREADS=1",
    # Otherwise mrjob's import of distutils brings in all of setuptools.
    "--cmdenv=SETUPTOOLS_USE_DISTUTILS=stdlib",
)


@dataclass(frozen=True)
class RunOptions:
    """Where jobs run. `args` are mrjob's own flags, such as `("-c", "hadoop.conf")`."""

    runner: str = "inline"
    args: tuple[str, ...] = ()
    #: Iterations per MRJob; None lets the driver choose. Results do not depend on it.
    batch: int | None = None
    #: False if the cluster's Python has mrgraph's dependencies already.
    ship_dependencies: bool = True
    #: Whether the shuffle carries large records itself; by default, on Hadoop and Spark.
    carry: bool | None = None
    #: How much of a file one mapper call parses; None lets the driver choose.
    split_bytes: int | None = None


class _Probe(MRJob):
    """Never run: it makes mrjob read its configuration files and flags."""

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.mapper)]


class Inline:
    """Tasks run in the driver's process, one at a time, each with a thread per core."""

    shares_disk = True
    carries = False
    #: The most iterations in one job. The runner keeps every step's files until the job ends.
    batch = 10
    #: The iterations in a job when convergence may come at any of them.
    blind_batch = 4

    def __init__(self, options: RunOptions) -> None:
        self.args = ["-r", options.runner, *options.args]
        self.ships_dependencies = options.ship_dependencies
        try:
            with JobLog(Monitor(), []):
                self.probe = _Probe(self.args).make_runner()
        except (ValueError, OSError) as error:
            raise UsageError(f"mrjob refuses its options: {error}") from error
        self.options = mrjob_private.options_of(self.probe)
        self.jobconf: dict[str, Any] = self.options["jobconf"]
        self.cores: int = self.options.get("num_cores") or _usable_cores()
        if self.cores < 1:
            raise UsageError(f"--num-cores must be at least 1, not {self.cores}")

    @property
    def threads(self) -> int:
        return self.cores

    @property
    def slots(self) -> int:
        """How many tasks are known to be able to run at once."""
        return self.cores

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
        """What brings mrgraph to a task."""
        return []

    def prepare(self, runner: Any) -> None:
        mrjob_private.cut_phases(runner, self.cores // self.threads)

    def kill(self, job_id: str) -> None:
        """Stop a job that would outlive the driver."""


class Local(Inline):
    """Each task is a process of the driver's Python."""

    threads = 1
    blind_batch = 2

    def shipping_args(self) -> list[str]:
        args = [*_QUICK_TASKS]
        if not _SOURCE_ROOT.endswith("-packages"):  # a checkout, which may not be installed
            args += ["--cmdenv", f"PYTHONPATH={_SOURCE_ROOT}"]
        return args


class _Cluster(Local):
    """Tasks may be on other machines, with a bare Python."""

    shares_disk = False
    carries = True
    _temporary_option: str
    _uploads: dict[str, str] | None = None

    @property
    def slots(self) -> int:
        return max(int(self.jobconf.get(REDUCERS, 1)), 1)

    def scratch_parent(self) -> str:
        from mrgraph.runtime import hdfs

        folder = self.options[self._temporary_option] or "tmp/mrjob"
        if files.is_remote(folder):
            return files.absolute(folder)
        return files.absolute("hdfs://" + folder) if folder[0] == "/" else f"{hdfs.home()}/{folder}"

    def job_args(self, scratch: str, jobconf: dict[str, Any], reducers: int) -> list[str]:
        if REDUCERS not in self.jobconf:
            jobconf = {**jobconf, REDUCERS: reducers}
        flag = "--" + self._temporary_option.replace("_", "-")
        return [*super().job_args(scratch, jobconf, reducers), flag, scratch]

    def prepare(self, runner: Any) -> None:
        pass

    def uploads(self) -> dict[str, str]:
        """The archives on HDFS, by the name a task sees. Each is uploaded once, then reused."""
        if self._uploads is None:
            from mrgraph.runtime import environment

            code = environment.code_archive()
            wanted = {_CODE: (os.path.basename(code), lambda: code)}
            if self.ships_dependencies:
                wanted[_DEPENDENCIES] = environment.archive_name(), environment.dependency_archive
            uploads = {}
            for seen_as, (name, build) in wanted.items():
                uploads[seen_as] = files.join(self.scratch_parent(), "mrgraph-archives", name)
                if files.stat(uploads[seen_as]) is None:
                    files.copy(build(), uploads[seen_as])
            self._uploads = uploads
        return self._uploads

    def _task_path_args(self) -> list[str]:
        path = ":".join(self.uploads())
        return [*_QUICK_TASKS, "--cmdenv", f"PYTHONPATH={path}"]


class Hadoop(_Cluster):
    """Each step is a Hadoop Streaming job."""

    batch = 5
    blind_batch = 1
    _temporary_option = "hadoop_tmp_dir"

    def __init__(self, options: RunOptions) -> None:
        super().__init__(options)
        self.command = self.probe.get_hadoop_bin()
        if not shutil.which(self.command[0]):
            raise UsageError(
                f"cannot find the command {self.command[0]!r}: set HADOOP_HOME, or --hadoop-bin"
            )
        with JobLog(Monitor(), []):
            jar = self.probe.get_hadoop_streaming_jar()
        if not jar or not (files.is_remote(jar) or os.path.isfile(jar)):
            raise UsageError(
                f"cannot find {jar or 'the Hadoop Streaming jar'}: "
                "set HADOOP_HOME, or --hadoop-streaming-jar"
            )
        try:
            self.version = self.probe.get_hadoop_version()
        except (subprocess.CalledProcessError, OSError) as error:
            raise UsageError(f"Hadoop does not start ({error}); see --hadoop-bin") from error
        self.args += ["--hadoop-streaming-jar", jar, "--no-read-logs"]

    def shipping_args(self) -> list[str]:
        args = self._task_path_args()
        for name, path in self.uploads().items():
            args += ["--files" if name == _CODE else "--archives", f"{path}#{name}"]
        return args

    def prepare(self, runner: Any) -> None:
        mrjob_private.spare_jvm_starts(runner, self.version)

    def kill(self, job_id: str) -> None:
        subprocess.run([*self.command, "job", "-kill", job_id], capture_output=True, check=False)


class Spark(_Cluster):
    """Each job is one Spark application, whose stages are the steps."""

    batch = 20
    blind_batch = 10
    _temporary_option = "spark_tmp_dir"

    def __init__(self, options: RunOptions) -> None:
        super().__init__(options)
        if not shutil.which(self.probe.get_spark_submit_bin()[0]):
            raise UsageError(
                "cannot find spark-submit: install mrgraph's `spark` extra, "
                "or set SPARK_HOME or --spark-submit-bin"
            )
        self.shares_disk = (self.options["spark_master"] or "local").startswith("local")
        if not self.options["python_bin"]:
            self.args += ["--python-bin", shlex.quote(sys.executable)]
            if not self.shares_disk and not self.options["task_python_bin"]:
                self.args += ["--task-python-bin", "python3"]

    @property
    def slots(self) -> int:
        return max(super().slots, self.cores if self.shares_disk else 1)

    def scratch_parent(self) -> str:
        return Inline.scratch_parent(self) if self.shares_disk else super().scratch_parent()

    def job_args(self, scratch: str, jobconf: dict[str, Any], reducers: int) -> list[str]:
        # Streaming hands job configuration to tasks as environment variables; Spark does not.
        environment = [f"--cmdenv={name}={value}" for name, value in jobconf.items()]
        if self.shares_disk:
            private = {"ui.enabled": "false", "driver.host": "127.0.0.1"}
            defaults = {f"spark.{name}": value for name, value in private.items()}
            jobconf = {k: v for k, v in defaults.items() if k not in self.jobconf} | jobconf
        return super().job_args(scratch, jobconf, reducers) + environment

    def shipping_args(self) -> list[str]:
        if self.shares_disk:
            return super().shipping_args()
        args = self._task_path_args()
        for name, path in self.uploads().items():
            args.append(
                f"--spark-args={'--files' if name == _CODE else '--archives'} {path}#{name}"
            )
        return args


RUNNERS: dict[str, type[Inline]] = {
    "inline": Inline,
    "local": Local,
    "hadoop": Hadoop,
    "spark": Spark,
}


def choose(options: RunOptions) -> Inline:
    """The runner, checked: what is missing is named before anything is uploaded."""
    if options.runner not in RUNNERS:
        raise UsageError(f"the runner is one of {', '.join(RUNNERS)}, not {options.runner!r}")
    return RUNNERS[options.runner](options)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
