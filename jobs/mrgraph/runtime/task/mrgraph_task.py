"""The script that mrjob ships and starts for a task. The plan says which job it belongs to."""

from __future__ import annotations

import sys
from typing import Any

from mrgraph.runtime import plans


def build(args: list[str]) -> Any:
    return plans.load(plans.path_in(args)).job_class(args)


def __getattr__(name: str) -> Any:
    """mrjob's Spark harness imports this file and asks it for the job's class by name."""
    if name.startswith("_"):
        raise AttributeError(name)
    return build


if __name__ == "__main__":
    build(sys.argv[1:]).execute()
