"""The inline runner: tasks run in the driver's process, in turn, each with a thread per core."""

from __future__ import annotations

from typing import Any

from mrgraph.runtime import mrjob_private
from mrgraph.runtime.runners.base import Runner


class Inline(Runner):
    blind_batch = 4
    threaded = True

    def prepare(self, runner: Any) -> None:
        mrjob_private.cut_phases(runner, 1)
        mrjob_private.leave_process_alone(runner)
