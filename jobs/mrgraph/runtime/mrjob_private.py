"""Every use of mrjob's private parts, each with its reason. mrjob's version is pinned for this."""

from __future__ import annotations

import argparse
import contextlib
import contextvars
import functools
import os
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from mrjob import compat
from mrjob.job import MRJob

from mrgraph.storage import files

_JOBCONF: contextvars.ContextVar[dict[str, str]] = contextvars.ContextVar("jobconf")


class QuickStartJob(MRJob):
    """An MRJob that starts quickly. Building mrjob's parser of some 150 options costs more than a
    small block's work, so tasks do without it, and a driver's jobs share one."""

    def __init__(self, args: list[str]) -> None:
        self._is_task = "--mapper" in args or "--reducer" in args
        super().__init__(args)

    def configure_args(self) -> None:
        if not self._is_task:
            self.configure_driver_args()

    def configure_driver_args(self) -> None:
        """Add options, as `configure_args` would. Tasks get them unparsed."""

    def load_args(self, args: list[str]) -> None:
        if not self._is_task:
            own, others = self.arg_parser.parse_known_args(args)
            self.options = _mrjobs_parser().parse_args(others, own)
            return
        step = next(arg for arg in args if arg.startswith("--step-num="))
        self.options = argparse.Namespace(
            args=[],
            step_num=int(step.partition("=")[2]),
            run_mapper="--mapper" in args,
            run_reducer="--reducer" in args,
            run_combiner=False,
            run_spark=False,
        )

    def _steps_desc(self) -> list[dict[str, Any]]:
        """A step without a reducer gets no reduce tasks, whatever the job as a whole asks for."""
        none = {"jobconf": {"mapreduce.job.reduces": 0}}
        return [step if "reducer" in step else step | none for step in super()._steps_desc()]


@functools.cache
def _mrjobs_parser() -> argparse.ArgumentParser:
    return MRJob([]).arg_parser


def runner_flags() -> dict[str, bool]:
    """The flags of mrjob's runners, and whether each takes a value. No public call lists them."""
    from mrjob.options import _RUNNER_OPTS

    return {
        flag: keywords.get("action") not in ("store_true", "store_false")
        for option in _RUNNER_OPTS.values()
        for flags, keywords in option.get("switches", ())
        for flag in flags
    }


def options_of(runner: Any) -> dict[str, Any]:
    """A runner's options, merged from configuration files and flags. `get_opts` logs a warning."""
    return runner._opts


def cut_phases(runner: Any, tasks: int) -> None:
    """Have the inline or local runner cut a phase into this many tasks, not two for each core.

    The inline runner runs tasks in turn, so only threads within one task can use the cores. The
    local runner starts a Python for each task.
    """
    runner._num_mappers = runner._num_reducers = lambda step: tasks / 2


def fork_local_workers() -> None:
    """Have the local runner fork the workers that start its tasks. Python's other ways, which are
    the default from 3.14 and on macOS, would run the user's script again in each."""
    import multiprocessing

    from mrjob import local

    local.Pool = multiprocessing.get_context("fork").Pool


def leave_process_alone(runner: Any) -> None:
    """Have the inline runner hand a task its streams and its job configuration.

    By itself it swaps the process's streams, environment, import path and working directory, so
    that a `print` spoils a task's output and no other thread can work meanwhile.
    """

    def invoker(task_type: str, step_num: int, _: int) -> Callable[..., None]:
        def invoke(
            stdin: Any, stdout: Any, stderr: Any, _: str, environment: dict[str, str]
        ) -> None:
            def run() -> None:
                _JOBCONF.set(environment)
                task = runner._mrjob_cls(runner._args_for_task(step_num, task_type))
                task.sandbox(stdin, stdout, stderr).execute()

            with variables(runner._opts["cmdenv"]):
                contextvars.copy_context().run(run)

        return invoke

    def environment(_: str, step_num: int, *__: Any) -> dict[str, str]:
        jobconf = runner._jobconf_for_step(step_num)
        return {name.replace(".", "_"): str(value) for name, value in jobconf.items()}

    compat.os = _OsWithJobconf()
    runner._invoke_task_func, runner._env_for_task = invoker, environment
    runner._create_dist_cache_dir = lambda step_num: None
    runner._setup_working_dir = lambda *task: runner.fs.mkdir(runner._task_dir(*task))


class _OsWithJobconf:
    """The `os` in which `jobconf_from_env` finds the configuration of the task that calls it."""

    @property
    def environ(self) -> Mapping[str, str]:
        jobconf = _JOBCONF.get(None)
        return os.environ if jobconf is None else ChainMap(jobconf, os.environ)


@contextlib.contextmanager
def variables(given: dict[str, str]) -> Iterator[None]:
    """Set these in the real environment for a time, as any code may look for `--cmdenv`'s."""
    before = {name: os.environ.get(name) for name in given}
    os.environ.update(given)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def spare_jvm_starts(runner: Any, hadoop_version: str) -> None:
    """Give the Hadoop runner file calls that start no JVM; `hadoop fs` starts one for each."""
    hadoop = runner.fs.hadoop
    hadoop._hadoop_version = hadoop_version
    hadoop.mkdir = lambda path: files.make_folder(files.absolute(path))
    hadoop.put = lambda source, path: files.copy(source, files.absolute(path))
    hadoop.rm = lambda path: files.remove(files.absolute(path))


def name_steps(runner: Any, names: Sequence[str]) -> None:
    """Give each step's Hadoop job a name, unless the user has. Only a job's own class can give a
    step settings, and a plain job knows nothing of the command."""
    of_step = runner._jobconf_for_step
    runner._jobconf_for_step = lambda step: {"mapreduce.job.name": names[step], **of_step(step)}


class HadoopSteps:
    """Has the Hadoop runner call `run_step` to run each step's client. By itself it starts a step
    only when the one before has ended."""

    def __init__(self, runner: Any, run_step: Callable[..., tuple[int, dict]]) -> None:
        self._runner, runner._run_hadoop = runner, run_step

    def command(self, step: int, input_for: Callable[[str], str] | None) -> tuple[list[str], dict]:
        """A step's command line and environment. `input_for` maps its input path to another."""
        args = self._runner._args_for_step(step)
        if input_for:
            (given,) = self._runner._step_input_uris(step)
            args[args.index(given)] = input_for(given)
        return args, {name: str(it) for name, it in self._runner._env_for_step(step).items()}

    def follow(self, lines: Iterable[bytes], on_record: Callable[[dict], None]) -> dict:
        """Parse a Hadoop client's output as the runner does, with a callback for each record."""
        from mrjob.logs.step import _interpret_hadoop_jar_command_stderr

        return _interpret_hadoop_jar_command_stderr(lines, on_record)


def arguments_of(job: MRJob) -> list[str]:
    """The arguments that a job was made from, to make it again in a Spark task."""
    return list(job._cl_args)


def spark_submission(job: MRJob, ending: contextlib.ExitStack) -> tuple[list[str], dict[str, str]]:
    """spark-submit's command and variables for a job's one step, with its files in place.

    `run` would wait for the application to end, and offers no way to stop it.
    """
    runner = job._runner_class()(**job._runner_kwargs() | {"mr_job_script": None})
    spare_jvm_starts(runner, "")
    ending.callback(runner.cleanup, ["LOCAL_TMP"])
    runner._create_setup_wrapper_scripts()
    if runner._upload_mgr and runner._working_dir_mgr.paths():
        ending.callback(files.remove, runner._spark_tmp_dir)
        runner._upload_local_files()
    return runner._args_for_spark_step(0), runner._spark_cmdenv(0)
