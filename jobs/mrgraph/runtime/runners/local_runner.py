"""The local runner, on which each task is a process of the driver's Python."""

from __future__ import annotations

from typing import Any

from mrgraph.runtime import mrjob_private
from mrgraph.runtime.runners.base import Runner, local_task_variables, task_args


class Local(Runner):
    def shipping_args(self) -> list[str]:
        return task_args(local_task_variables(self.options["cmdenv"]))

    def prepare(self, runner: Any) -> None:
        mrjob_private.cut_phases(runner, self.cores)
        mrjob_private.fork_local_workers()
