"""The script that mrjob ships and starts for a task. The plan says which job it belongs to."""

from __future__ import annotations

import os
import posixpath
import socket
import sys
from typing import Any

#: The variable that has the minor version of the driver's Python. A task with another cannot read
#: the plan's bytecode, and exits with the status `OTHER_PYTHON` plus its own minor version.
DRIVERS_PYTHON, OTHER_PYTHON = "MRGRAPH_PYTHON_MINOR", 100


def build(args: list[str]) -> Any:
    from mrgraph.errors import JobError
    from mrgraph.runtime import failures, plans

    path = plans.path_in(args)
    try:
        return plans.load(path).job_class(args)
    except ModuleNotFoundError as error:
        missing = f"{error} on {socket.gethostname()}: install it in the nodes' Python"
        failures.leave(JobError(f"a task cannot start: {missing}"), posixpath.dirname(path))
        raise


if __name__ == "__main__":
    minor = sys.version_info.minor
    if int(os.environ.get(DRIVERS_PYTHON, minor)) != minor:
        sys.exit(OTHER_PYTHON + minor)
    build(sys.argv[1:]).execute()
    if "CONTAINER_ID" in os.environ and "mapreduce_task_attempt_id" in os.environ:
        # YARN clears up, and Python's own shutdown would cost every task up to half a second.
        sys.stderr.flush()
        os._exit(0)
