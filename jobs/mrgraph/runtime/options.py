"""Where and how jobs run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mrgraph.errors import UsageError

RUNNER_NAMES = ("inline", "local", "hadoop", "spark")
#: mrjob's runners that start a cluster, and the service of each.
_CLOUDS = {"emr": "EMR", "dataproc": "Dataproc"}


def check_runner(name: str) -> None:
    if name in RUNNER_NAMES:
        return
    message = f"the runner is inline, local, hadoop or spark, not {name!r}"
    if name in _CLOUDS:
        message += (
            f". On {_CLOUDS[name]}, run mrgraph on the master node with the hadoop runner: "
            'docs/stores.md has the recipe, under "On a cluster"'
        )
    raise UsageError(message)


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
    #: What one task may use: bytes, or text such as "512M" or "4G". Blocks are sized from it.
    memory: int | str | None = None
    #: A packed Python environment for a cluster's tasks: a .tar.gz with `bin/python`.
    environment: str | None = None
    #: For the Spark runner, a running SparkContext to use in place of an application of its own.
    spark_context: Any = None
