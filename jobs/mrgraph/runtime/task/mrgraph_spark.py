"""The Spark application that spark-submit starts. It runs the jobs that mrgraph's driver sends.

It needs only pyspark. A job comes as its first tasks' inputs and its stages, each a pickled
function with the number of tasks that it shuffles to. Executors alone unpickle those.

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

_PROGRESS_SECONDS = 0.5


def start(settings: dict[str, Any]) -> Any:
    """Start a SparkContext. The user's settings, wherever they were made, override mrgraph's."""
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()  # only then does a SparkConf hold spark-submit's settings
    conf = SparkConf()
    for name, value in settings["defaults"].items():
        conf.setIfMissing(name, value)
    if conf.get("spark.master", "").startswith(("yarn", "k8s")):
        python_mib = int(conf.get("spark.executor.cores", "1")) * settings["task_mib"]
        conf.setIfMissing("spark.executor.memoryOverhead", f"{settings['jvm_mib'] + python_mib}m")
    return SparkContext(conf=conf)


def call(stage: bytes, index: int, items: Iterable[Any]) -> Iterable[Any]:
    return pickle.loads(stage)(index, items)


def run(context: Any, job: dict[str, Any], begin: Callable[[int], None]) -> tuple[str, Any]:
    """Run a job. `begin` is called with the number of each stage that is seen to be running."""
    rdd = context.parallelize(job["inputs"], len(job["inputs"]))
    for stage, width in job["stages"]:
        rdd = rdd.mapPartitionsWithIndex(partial(call, stage))
        if width:
            rdd = rdd.partitionBy(width, int)
    tracker = context.statusTracker()
    collected = _SUBMITTER.submit(rdd.collect)
    while not wait([collected], _PROGRESS_SECONDS).done:
        for info in filter(None, map(tracker.getJobInfo, tracker.getActiveJobsIds())):
            first = min(info.stageIds)
            for stage_id in tracker.getActiveStageIds():
                begin(stage_id - first)
    error = collected.exception()
    return ("failed", str(error)) if error else ("done", collected.result())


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
