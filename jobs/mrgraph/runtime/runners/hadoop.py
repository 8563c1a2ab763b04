"""The Hadoop runner, on which each step is a Hadoop Streaming job."""

from __future__ import annotations

import logging
import math
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import closing, nullcontext
from typing import Any

from mrjob.job import MRJob
from mrjob.step import StepFailedException

from mrgraph.errors import UsageError
from mrgraph.runtime import mrjob_private
from mrgraph.runtime.failures import RunnerError
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.monitor import JobLog, Monitor
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.runners.base import REDUCERS
from mrgraph.runtime.runners.cluster import LEAN_JVM, Cluster, python_advice
from mrgraph.runtime.runners.overlapping import Overlap
from mrgraph.runtime.task import mrgraph_task
from mrgraph.storage import files, hadoop_settings
from mrgraph.terms import flag

#: Shorter polling intervals, as a small job is mostly waiting. The site's and the user's own win.
_SHORT_WAITS = {
    "mapreduce.client.completion.pollinterval": 100,
    "mapreduce.client.progressmonitor.pollinterval": 100,
    "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": 200,
    "yarn.client.application-client-protocol.poll-interval-ms": 50,
    # The delay doubles with each try, so a file has as long to close as with Hadoop's 400 and 5.
    "dfs.client.block.write.locateFollowingBlock.initial.delay.ms": 12,
    "dfs.client.block.write.locateFollowingBlock.retries": 10,
}
_TASK_MEMORY = ("mapreduce.map.memory.mb", "mapreduce.reduce.memory.mb")
_MASTER_MEMORY = "yarn.app.mapreduce.am.resource.mb"
_COMPRESS = "mapreduce.map.output.compress"
_UBER = "mapreduce.job.ubertask.enable"
#: With up to this many mappers and one reducer, starting containers costs more than they save.
_UBER_MAPPERS = 2
_SMALL_BATCH = 20
#: In MiB: what a JVM uses outside its heap, and what it and Python map without using.
_BEYOND_HEAP, _ONLY_MAPPED = 256, 1600
#: What an application master needs beside the tasks that it runs itself.
_MASTER_HEAP = 128
_VIRTUAL_RATIO = 2.1
_CAUSE = re.compile(
    r"subprocess failed with code \d+|Cannot run program .*|Container \S+ is running .*memory used"
)


class _Diagnosis(logging.Handler):
    """A log handler that collects what Hadoop's client says of a job that fails."""

    def __init__(self) -> None:
        super().__init__()
        #: Whether it ran and failed, and was neither refused nor killed by someone.
        self.has_failed = False
        self._causes: list[str] = []

    def __enter__(self) -> None:
        logging.getLogger("mrjob").addHandler(self)

    def __exit__(self, *_: object) -> None:
        logging.getLogger("mrjob").removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        self.has_failed |= "failed with state FAILED" in message
        self._causes += [match[0] for match in _CAUSE.finditer(message)]

    def explain(self) -> str | None:
        """The likely cause with advice, for a task that left no error of its own. It comes from an
        earlier attempt, as Hadoop gives no cause of the last."""
        if not self._causes:
            return None
        cause = self._causes[-1]
        if "memory" in cause:
            return f"{cause}\nRaise {flag('--memory')}, or lower it if the nodes have no more."
        status = int(cause.rpartition(" ")[2]) if cause.startswith("subprocess") else 127
        if (minor := status - mrgraph_task.OTHER_PYTHON) in range(26):
            return f"the nodes have Python 3.{minor}.\n{python_advice()}"
        return f"{cause}\n{python_advice()}" if status in (1, 127) else cause


class Hadoop(Cluster):
    batch = 5
    blind_batch = 1
    _temporary_option = "hadoop_tmp_dir"
    _task_seconds = 4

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
        self._site = hadoop_settings.read(hadoop_settings.ALL_SITES)
        self._in_master = False

    def _queue(self) -> str | None:
        settings = self._site | self.jobconf
        if settings.get("mapreduce.framework.name") != "yarn":
            return None
        old_name = settings.get("mapred.job.queue.name", "default")
        return settings.get("mapreduce.job.queuename", old_name)

    def _container(self, python: int) -> int:
        return max(self._memory_of(name, python) for name in (*_TASK_MEMORY, _MASTER_MEMORY))

    def _memory_of(self, name: str, python: int) -> int:
        own = containers(python, self._site | self.jobconf, in_master=True)
        return int(self.jobconf.get(name, own[name]))

    @property
    def wave(self) -> int | None:
        if not self.yarn:
            return None
        size = max(self._memory_of(name, self.budget.task >> 20) for name in _TASK_MEMORY)
        return max(self.yarn.containers(size) - 1, 1)  # one is the application master's

    def facts(self) -> Iterator[tuple[str, str]]:
        yield "runner", f"Hadoop {self.version}, with {self.probe.get_hadoop_streaming_jar()}"
        if self._queue() is None:
            yield "YARN", "not in use: mapreduce.framework.name is not yarn in mapred-site.xml"
        yield from super().facts()

    def shipping_args(self) -> list[str]:
        archives = [f"--archives={archive}" for archive in self.shipment.archives()]
        return super().shipping_args() + archives

    def run(self, job: MRJob, names: list[str]) -> list[dict[str, dict[str, int]]]:
        """Run a job, a small one in uber mode. Hadoop retries no task there, so a job that fails in
        it is run again in containers."""
        self._in_master = self._is_small(job)
        while True:
            diagnosis = _Diagnosis()
            try:
                with diagnosis:
                    return super().run(job, names)
            except StepFailedException:
                may_retry = str(self.jobconf.get("mapreduce.map.maxattempts")) != "1"
                if self._in_master and diagnosis.has_failed and may_retry:
                    self._in_master = False
                    files.remove(job.options.output_dir)
                elif text := diagnosis.explain():
                    raise RunnerError(text) from None
                else:
                    raise

    def prepare(self, runner: Any) -> None:
        mrjob_private.spare_jvm_starts(runner, self.version)
        settings: dict[str, Any] = {n: it for n, it in _SHORT_WAITS.items() if n not in self._site}
        settings |= containers(self.budget.task >> 20, self._site | self.jobconf, self._in_master)
        settings["mapreduce.job.maps"] = 1  # or a lone small file is cut in two
        if systems := self._secured_systems():
            settings["mapreduce.job.hdfs-servers"] = systems
        jobconf = mrjob_private.options_of(runner)["jobconf"]
        for name, value in settings.items():
            jobconf.setdefault(name, value)
        jobconf["mapreduce.output.fileoutputformat.compress"] = "false"  # the driver reads it
        if self._in_master:
            jobconf[REDUCERS] = 1
            # See `deferred_input`, whose mapper waits for `_SUCCESS`.
            jobconf["mapreduce.fileoutputcommitter.marksuccessfuljobs"] = "true"

    def execute(self, runner: Any, job: MRJob, names: list[str]) -> None:
        mrjob_private.name_steps(runner, names)
        if isinstance(job, BlockJob):  # Snappy saves nothing on its base64, and deflate is slow
            mrjob_private.options_of(runner)["jobconf"].setdefault(_COMPRESS, "false")
        overlaps = self._in_master and isinstance(job, BlockJob)
        with closing(Overlap(runner, job, self.kill)) if overlaps else nullcontext():
            runner.run()

    def batch_for(self, blocks: int) -> int:
        """The most iterations in one job: more for one block, as steps overlap only in a job."""
        return _SMALL_BATCH if blocks == 1 else self.batch

    def kill(self, job_id: str) -> None:
        subprocess.run([*self.command, "job", "-kill", job_id], capture_output=True, check=False)

    def _is_small(self, job: MRJob) -> bool:
        if _UBER in self.jobconf or self._reducers(job)[1] > 1:
            return False
        return sum(len(files.visible(path)) for path in job.options.args) <= _UBER_MAPPERS


def containers(python: int, site: dict[str, Any], in_master: bool) -> dict[str, Any]:
    """The settings that leave a task's Python `python` MiB, under YARN's checks of both physical
    and virtual memory."""
    heap = min(max(python // 4, 256), 2048)
    ratio = float(site.get("yarn.nodemanager.vmem-pmem-ratio", _VIRTUAL_RATIO))

    def size(heap: int) -> int:
        used = python + heap + _BEYOND_HEAP
        return max(used, math.ceil((used + _ONLY_MAPPED) / min(ratio, _VIRTUAL_RATIO)))

    def options(given: str, heap: int) -> str:
        """JVM options after the site's own, which a JVM may need. In a conflict, the last wins."""
        return f"{given} {LEAN_JVM} -Xms64m -Xmx{heap}m".lstrip()

    settings: dict[str, Any] = {"mapreduce.task.io.sort.mb": heap // 4}
    for kind in ("map", "reduce"):
        name = f"mapreduce.{kind}.java.opts"
        settings[name] = options(site.get(name) or site.get("mapred.child.java.opts", ""), heap)
        settings[f"mapreduce.{kind}.memory.mb"] = size(heap)
    if in_master:
        name, heap = "yarn.app.mapreduce.am.command-opts", heap + _MASTER_HEAP
        settings[name] = options(site.get(name, ""), heap) + " -XX:TieredStopAtLevel=1"
        settings |= {_MASTER_MEMORY: size(heap), _UBER: "true"}
    return settings
