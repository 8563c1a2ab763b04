"""The Spark application that spark-submit starts. It runs the jobs that mrgraph's driver sends.

It needs only pyspark. A job comes as its name, its first tasks' inputs and its stages, each a
pickled function with the number of tasks that it shuffles to. Executors alone unpickle those.

    mrgraph_spark.py socket PATH           serve jobs until the driver hangs up
    mrgraph_spark.py folder PATH HADOOP    run the job in that folder, and leave the answer there
"""

from __future__ import annotations

import base64
import contextlib
import json
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from multiprocessing.connection import Client
from typing import Any

JOB_GROUP = "mrgraph"
_PROGRESS_SECONDS = 0.5
_START_ATTEMPTS = 3
#: In MiB. An executor's JVM only passes bytes on, so it can do with this heap.
LEAST_HEAP = 512
_CORES, _HEAP = "spark.executor.cores", "spark.executor.memory"
_OVERHEAD = "spark.executor.memoryOverhead"


def start(settings: dict[str, Any]) -> Any:
    """Start a SparkContext. The user's settings, wherever they were made, override mrgraph's."""
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()  # only then does a SparkConf hold spark-submit's settings
    conf = SparkConf()
    for name, value in settings["defaults"].items():
        conf.setIfMissing(name, value)
    if conf.get("spark.master", "").startswith(("yarn", "k8s")):
        conf.setAll(list(executor_sizes(dict(conf.getAll()), settings).items()))
    # YARN's application master adds its filter to Spark's web UI while the driver may be starting
    # that UI's pages. Spark has no lock for this, so now and then a start fails inside Jetty.
    for _ in range(_START_ATTEMPTS - 1):
        try:
            return SparkContext(conf=conf)
        except Exception as error:
            if "org.sparkproject.jetty" not in str(error):  # which has the Java stack
                raise
    return SparkContext(conf=conf)


def executor_sizes(conf: dict[str, str], settings: dict[str, Any]) -> dict[str, str]:
    """The settings that give each core's Python its memory, in a container that YARN has. If the
    site's executors are too large for that, their heap shrinks, and then their cores. What the
    user has given stays."""
    cores, heap = int(conf.get(_CORES, 1)), mebibytes(conf.get(_HEAP, "1g"))

    def overhead() -> int:
        return mebibytes(conf.get(_OVERHEAD, settings["jvm_mib"] + cores * settings["task_mib"]))

    if room := settings["largest_mib"]:
        room -= mebibytes(conf.get("spark.executor.pyspark.memory", 0))
        least = heap if _HEAP in settings["given"] else min(heap, LEAST_HEAP)
        while cores > 1 and _CORES not in settings["given"] and least + overhead() > room:
            cores -= 1
        heap = max(min(heap, room - overhead()), least)
    return {_CORES: str(cores), _HEAP: f"{heap}m", _OVERHEAD: f"{overhead()}m"}


def mebibytes(size: str | int) -> int:
    """One of Spark's sizes, in MiB. A plain number is that already.

    >>> mebibytes("2g"), mebibytes("9486M"), mebibytes("4096kb"), mebibytes(384)
    (2048, 9486, 4, 384)
    """
    text = str(size).strip().lower()
    number = text.rstrip("bkmgtp")
    return int(number) << 10 * "bkmgtp".index(text[len(number) :][:1] or "m") >> 20


def cores_of(context: Any) -> int | None:
    """How many tasks the application can run at once. None if it grows as far as it needs."""
    conf = context.getConf()
    if conf.get("spark.dynamicAllocation.enabled", "false").lower() != "true":
        return context.defaultParallelism
    most = conf.get("spark.dynamicAllocation.maxExecutors", "")
    return int(most) * int(conf.get(_CORES, "1")) if most else None


def call(stage: bytes, index: int, items: Iterable[Any]) -> Iterable[Any]:
    return pickle.loads(stage)(index, items)


def run(
    context: Any, job: dict[str, Any], begin: Callable[[int], None]
) -> tuple[str, Any, int | None]:
    """Run a job, and return its status, its result or error, and `cores_of` the application.
    `begin` is called with the number of each stage that is seen to be running."""

    def collect() -> list[Any]:
        context.setJobGroup(JOB_GROUP, job["name"])  # which holds for the thread that sets it
        return rdd.collect()

    rdd = context.parallelize(job["inputs"], len(job["inputs"]))
    for stage, width in job["stages"]:
        rdd = rdd.mapPartitionsWithIndex(partial(call, stage))
        if width:
            rdd = rdd.partitionBy(width, int)
    tracker = context.statusTracker()
    collected = _SUBMITTER.submit(collect)
    while not wait([collected], _PROGRESS_SECONDS).done:
        for info in filter(None, map(tracker.getJobInfo, tracker.getActiveJobsIds())):
            first = min(info.stageIds)
            for stage_id in tracker.getActiveStageIds():
                begin(stage_id - first)
    if error := collected.exception():
        return "failed", str(error), None
    return "done", collected.result(), cores_of(context)


_SUBMITTER = ThreadPoolExecutor(1)


def serve(address: str) -> None:
    driver = Client(address, "AF_UNIX")
    jobs: queue.Queue[dict[str, Any]] = queue.Queue()

    def listen() -> None:
        """Queue jobs until the driver ends or is killed, and then exit, which stops Spark."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                jobs.put(driver.recv())
        os._exit(0)

    settings = driver.recv()
    threading.Thread(target=listen, daemon=True).start()
    context = start(settings)
    while True:
        driver.send(run(context, jobs.get(), lambda stage: driver.send(("stage", stage))))


def run_once(folder: str, hadoop: str) -> None:
    """Run the job in `folder`, for cluster mode. There this script runs where a task would: it has
    mrgraph, and needs the user's Hadoop settings, which come as base64 of JSON."""
    from mrgraph.storage import files, hadoop_settings

    hadoop_settings.adopt(json.loads(base64.b64decode(hadoop)))
    settings, job = pickle.loads(files.read(files.join(folder, "request")))
    context = start(settings)
    files.write(files.join(folder, "answer"), [pickle.dumps(run(context, job, lambda _: None))])
    context.stop()


if __name__ == "__main__":
    modes: dict[str, Callable[..., None]] = {"socket": serve, "folder": run_once}
    modes[sys.argv[1]](*sys.argv[2:])
