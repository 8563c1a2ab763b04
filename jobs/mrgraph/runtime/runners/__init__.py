"""mrjob's four runners, with a file each."""

from mrgraph.runtime.options import RunOptions, check_runner
from mrgraph.runtime.runners.base import Runner
from mrgraph.runtime.runners.hadoop import Hadoop
from mrgraph.runtime.runners.inline import Inline
from mrgraph.runtime.runners.local_runner import Local
from mrgraph.runtime.runners.spark import Spark

RUNNERS: dict[str, type[Runner]] = {
    "inline": Inline,
    "local": Local,
    "hadoop": Hadoop,
    "spark": Spark,
}


def choose(options: RunOptions) -> Runner:
    """The runner, checked: what is missing is named before anything is uploaded."""
    check_runner(options.runner)
    if options.runner == "spark" and options.spark_context is not None:
        from mrgraph.runtime.runners.spark.borrowed import BorrowedSpark

        return BorrowedSpark(options)
    return RUNNERS[options.runner](options)
