"""The Spark runner. One application runs all of a session's jobs, so its processes stay warm."""

from __future__ import annotations

import logging
import pickle
import posixpath
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mrjob.job import MRJob

from mrgraph.errors import UsageError
from mrgraph.runtime import mrjob_private, plans
from mrgraph.runtime.failures import RunnerError
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.runners.base import REDUCERS, Runner, local_task_variables, task_args
from mrgraph.runtime.runners.cluster import LEAN_JVM, Cluster, python_advice
from mrgraph.runtime.runners.spark import spark_stages
from mrgraph.runtime.task import mrgraph_spark, mrgraph_task
from mrgraph.storage import files, hadoop_settings
from mrgraph.terms import flag

if TYPE_CHECKING:
    from mrgraph.runtime.runners.spark.application import Application

#: Spark's own allowance for a JVM's memory outside its heap, and the parent of the Python workers.
_JVM_MIB = 384 + 128
_log = logging.getLogger("mrjob.spark")


class Spark(Cluster):
    batch = 20
    blind_batch = 4
    binary = True
    _temporary_option = "spark_tmp_dir"
    _task_seconds = 0.5  # its Python workers are reused

    def __init__(self, options: RunOptions) -> None:
        super().__init__(options)
        self._check_installed()
        master = self.options["spark_master"] or "local[*]"
        self.shares_disk = master.startswith("local")
        self.carries = not self.shares_disk
        if threads := re.match(r"local(?:$|\[(\d+))", master):
            self.cores = int(threads[1] or 1)
        if not self.options["spark_master"]:
            self.args += ["--spark-master", f"local[{self.cores}]"]
        if not self.options["python_bin"]:
            self.args += ["--python-bin", shlex.quote(sys.executable)]
        self._application: Application | None = None

    def _check_installed(self) -> None:
        if not shutil.which(self.probe.get_spark_submit_bin()[0]):
            raise UsageError(
                "cannot find spark-submit: install mrgraph's `spark` extra, "
                "or set SPARK_HOME or --spark-submit-bin"
            )

    @property
    def slots(self) -> int:
        if self.shares_disk:
            return max(super().slots, self.cores)
        setting = self.jobconf.get
        executors = int(setting("spark.executor.instances", 2))  # Spark's default
        cores = setting("spark.cores.max", executors * int(setting("spark.executor.cores", 1)))
        return max(int(setting(REDUCERS, cores)), 1)

    def _queue(self) -> str | None:
        on_yarn = self.options["spark_master"] == "yarn"
        return self.jobconf.get("spark.yarn.queue", "default") if on_yarn else None

    def _container(self, python: int) -> int:
        overhead = self.jobconf.get("spark.executor.memoryOverhead", _JVM_MIB + python)
        heap = self.jobconf.get("spark.executor.memory", mrgraph_spark.LEAST_HEAP)
        try:
            return mrgraph_spark.mebibytes(heap) + mrgraph_spark.mebibytes(overhead)
        except ValueError:
            raise UsageError(
                "spark.executor.memory and spark.executor.memoryOverhead are whole sizes such as "
                f"4g or 512m, not {heap} and {overhead}"
            ) from None

    @property
    def wave(self) -> int | None:
        """Spark says how many cores it has with the result of each job."""
        return self._application.cores if self._application else None

    def facts(self) -> Iterator[tuple[str, str]]:
        master = self.options["spark_master"] or f"local[{self.cores}]"
        yield "runner", f"Spark on {master}, with {self.probe.get_spark_submit_bin()[0]}"
        yield from super().facts()

    def scratch_parent(self) -> str:
        return Runner.scratch_parent(self) if self.shares_disk else super().scratch_parent()

    def shipping_args(self) -> list[str]:
        return task_args(self._task_variables()) if self.shares_disk else super().shipping_args()

    def _task_variables(self) -> dict[str, str]:
        if self.shares_disk:
            return local_task_variables(self.options["cmdenv"])
        return super()._task_variables()

    def run(self, job: MRJob, names: list[str]) -> list[dict[str, dict[str, int]]]:
        output, steps = job.options.output_dir, len(job.steps())
        inputs, plan = self._plan(job, attempts=f"{output}-attempts")
        request = {
            "name": names[0] if len(set(names)) == 1 else f"{names[0]}, and {steps - 1} more",
            "inputs": inputs,
            "stages": [(pickle.dumps(it), it.width) for it in plan],
        }
        begun = 0

        def begin(stage: int) -> None:
            nonlocal begun
            while 0 <= stage < len(plan) and begun <= plan[stage].phases[0][0]:
                _log.info("Running step %d of %d", begun := begun + 1, steps)

        begin(0)
        application = self._application = self._application or self._new_application()
        try:
            if self.options["spark_deploy_mode"] == "cluster":
                results = application.run_alone(request, posixpath.dirname(output))
            else:
                results = application.run(request, begin)
        except RunnerError as error:
            raise RunnerError(f"{error}{self._advice(str(error))}") from None
        _commit([path for path, _ in results], output)
        files.remove(plan[0].attempts)
        counters: list[dict[str, dict[str, int]]] = [{} for _ in range(steps)]
        for _, counted in results:
            for (step, group, name), amount in counted.items():
                totals = counters[step].setdefault(group, {})
                totals[name] = totals.get(name, 0) + amount
        return counters

    def close(self) -> None:
        if self._application:
            self._application.close()
        super().close()

    def _plan(self, job: MRJob, attempts: str) -> tuple[list[Any], list[spark_stages.SparkStage]]:
        jobconf = {**self.jobconf, **job.options.jobconf}
        reducers, width = self._reducers(job)
        paths = [it.path for path in job.options.args for it in files.visible(path) if it.size]
        tasks = max(len(paths), 1)
        if self.shares_disk:  # more tasks than run at once would only cost their starts
            width = min(width, self.slots)
            tasks = min(self.slots, sum(_count_lines(path, self.slots) for path in paths)) or 1
        args = mrjob_private.arguments_of(job)
        blank = spark_stages.SparkStage(
            build=mrgraph_task.build if plans.FLAG in args else type(job),
            args=args,
            jobconf=jobconf,
            hadoop=dict(hadoop_settings.adopted())
            if self.shares_disk
            else hadoop_settings.for_executors(),
            attempts=attempts,
            reducers=reducers,
            memory=self.budget.call // 8,
        )
        return _deal(paths, tasks), spark_stages.cut(job, blank, tasks, width)

    def _new_application(self) -> Application:
        from mrgraph.runtime.runners.spark.application import Application

        defaults = {
            "spark.log.level": "WARN",
            "spark.locality.wait": "0",  # tasks read their files themselves
            "spark.yarn.am.extraJavaOptions": LEAN_JVM,
            "spark.executor.extraJavaOptions": LEAN_JVM,
        }
        args, archives = [*self.args, *self.shipping_args()], []
        if self.shares_disk:
            defaults |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
        else:
            args += ["--spark-tmp-dir", self.scratch_parent()]
            archives = self.shipment.archives()
            if systems := self._secured_systems():
                defaults["spark.kerberos.access.hadoopFileSystems"] = systems
        if "spark.app.name" not in self.jobconf:
            args += ["-D", "spark.app.name=mrgraph"]
        settings = {
            "defaults": defaults,
            "task_mib": self.budget.task >> 20,
            "jvm_mib": _JVM_MIB,
            "largest_mib": self.yarn.largest_container if self.yarn else None,
            "given": list(self.jobconf),
        }
        return Application(args, archives, settings)

    def _advice(self, text: str) -> str:
        if "ModuleNotFoundError" in text and not self._run_options.ship_dependencies:
            return (
                f"\nWithout {flag('--no-ship-dependencies')}, "
                "mrgraph brings its dependencies to executors."
            )
        if re.search(r"PYTHON_VERSION_MISMATCH|Cannot run program", text):
            return f"\n{python_advice()}"
        return ""


def _count_lines(path: str, most: int) -> int:
    with files.open_file(path) as lines:
        return sum(1 for _ in zip(range(most), lines, strict=False))


def _deal(paths: list[str], tasks: int) -> list[list[spark_stages.Share]]:
    """Each task's input: whole files if there are enough, or else every n-th line of all files."""
    if len(paths) >= tasks:
        return [[(path, 0, 1) for path in paths[task::tasks]] for task in range(tasks)]
    return [
        [(path, (task + shift) % tasks, tasks) for shift, path in enumerate(paths)]
        for task in range(tasks)
    ]


def _commit(attempts: list[str], output: str) -> None:
    def commit(path: str) -> None:
        move = files.copy if files.is_object(path) else files.rename
        move(path, files.join(output, posixpath.basename(path).partition(".")[0]))

    files.make_folder(output)
    files.each(commit, attempts)
