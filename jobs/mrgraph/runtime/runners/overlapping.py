"""Starting each step of a small Hadoop job while the one before it runs.

Such a step is mostly the start of two JVMs, its client's and its application master's. The next
step must not take containers that the current one needs, so it is submitted once the current one
runs in uber mode. If the current one was itself submitted early, it is sure to run in uber mode,
and the next is submitted as soon as it is in the queue.
"""

from __future__ import annotations

import os
import signal
import subprocess
from collections.abc import Callable
from typing import Any

from mrjob.job import MRJob

from mrgraph.runtime import deferred_input, mrjob_private
from mrgraph.runtime.monitor import JOB_ID

_IN_MASTER, _QUEUED = "running in uber mode : true", "Submitted application"


class Overlap:
    """A replacement for the way in which mrjob's runner starts the steps of `job`."""

    def __init__(self, runner: Any, job: MRJob, kill: Callable[[str], None]) -> None:
        self._steps, self._kill = mrjob_private.HadoopSteps(runner, self._run), kill
        #: Whether each step can wait for its input. Hadoop's identity mapper cannot.
        self._may_wait = [step.has_explicit_mapper for step in job.steps()]
        #: By step, the `hadoop` client processes whose output has not been read to its end.
        self._clients: dict[int, subprocess.Popen[bytes]] = {}
        self._step = -1

    def close(self) -> None:
        """Stop the remaining clients, and kill a job that was submitted early. The current step's
        job is left to the caller, as its id is in mrjob's log like any other's."""
        for step, client in self._clients.items():
            if client.poll() is None:
                os.killpg(client.pid, signal.SIGKILL)
            said = client.communicate()[0].decode(errors="replace")
            if step > self._step and (job_id := JOB_ID.search(said)):
                self._kill(job_id[0])

    def _run(self, *_: object, record_callback: Callable[[dict], None]) -> tuple[int, dict]:
        def heard(record: dict[str, Any]) -> None:
            record_callback(record)
            if sign in record["message"] and any(self._may_wait[step + 1 : step + 2]):
                self._client(step + 1, early=True)

        step = self._step = self._step + 1
        sign = _QUEUED if step in self._clients else _IN_MASTER
        client = self._client(step, early=False)
        found = self._steps.follow(client.stdout or (), heard)
        client.communicate()
        return self._clients.pop(step).returncode, found

    def _client(self, step: int, early: bool) -> subprocess.Popen[bytes]:
        if step not in self._clients:
            args, environment = self._steps.command(
                step, deferred_input.input_for if early else None
            )
            self._clients[step] = subprocess.Popen(
                args,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is the driver's to handle
            )
        return self._clients[step]
