"""Running jobs in the caller's own Spark application, which keeps its settings and stays up."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mrgraph.runtime.budget import LEAST_COMPILED, Budget
from mrgraph.runtime.failures import RunnerError
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.runners.spark import Spark
from mrgraph.runtime.runners.spark.application import cause
from mrgraph.runtime.task import mrgraph_spark

#: The caller's settings from which blocks are sized.
_SIZES = ("spark.executor.instances", "spark.executor.cores", "spark.cores.max")


class BorrowedSpark(Spark):
    """The Spark runner, on `RunOptions.spark_context`."""

    def __init__(self, options: RunOptions) -> None:
        self._context = options.spark_context
        self._settings = dict(self._context.getConf().getAll())
        sizes = [f"--jobconf={it}={self._settings[it]}" for it in _SIZES if it in self._settings]
        args = (*sizes, *options.args, f"--spark-master={self._context.master}")
        super().__init__(replace(options, args=args))

    def _check_installed(self) -> None:
        """Spark is running already."""

    def _queue(self) -> None:
        """The executors' containers have their size already, so YARN need not be asked."""

    @functools.cached_property
    def budget(self) -> Budget:
        """By default, a task gets its share of what an executor's container has beside the heap."""
        usual, setting = super().budget, self._settings.get
        if self._memory is not None or not self._context.master.startswith(("yarn", "k8s")):
            return usual
        spare = mrgraph_spark.mebibytes(setting("spark.executor.memoryOverhead", 0))
        spare += mrgraph_spark.mebibytes(setting("spark.executor.pyspark.memory", 0))
        share = (spare << 20) // int(setting("spark.executor.cores", 1))
        return Budget(min(max(share, LEAST_COMPILED), usual.task))

    def _new_application(self) -> Any:
        variables = self._task_variables() | self.options["cmdenv"]
        if self.shares_disk:
            return BorrowedApplication(self._context, sys.executable, variables, [])
        shipment = self.shipment
        return BorrowedApplication(self._context, shipment.python, variables, shipment.archives())


class BorrowedApplication:
    """An `Application` on a SparkContext of this process. `python` and `variables` are for the
    Python workers of mrgraph's tasks, and executors unpack the `archives`."""

    def __init__(
        self, context: Any, python: str | None, variables: dict[str, str], archives: list[str]
    ) -> None:
        for archive in archives:
            context.addArchive(archive)
        # An RDD takes its Python from its context. This second handle on the same JVM context
        # gives mrgraph workers of its own, and leaves the caller's as they are.
        self._context = object.__new__(type(context))
        vars(self._context).update(vars(context))
        paths = filter(None, (it.get("PYTHONPATH") for it in (variables, context.environment)))
        self._context.environment = (
            context.environment | variables | {"PYTHONPATH": ":".join(paths)}
        )
        self._context.pythonExec = python or context.pythonExec
        self._callers = context
        self.cores: int | None = mrgraph_spark.cores_of(context)

    def run(self, job: dict[str, Any], begin: Callable[[int], None]) -> list[Any]:
        if self._callers._jsc is None:
            raise RunnerError("the SparkSession that this graph came from has been stopped")
        try:
            status, value, cores = mrgraph_spark.run(self._context, job, begin)
        except KeyboardInterrupt:
            self._context.cancelJobGroup(mrgraph_spark.JOB_GROUP)
            raise
        if status == "failed":
            raise RunnerError(cause(value))
        self.cores = cores
        return value

    def close(self) -> None:
        """Nothing ends, as the application is the caller's."""
