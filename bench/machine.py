"""The machine that a run is on."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

from bench.results import GIB

_PACKAGES = ("mrjob", "numpy", "scipy", "pyarrow", "pyspark", "igraph", "networkit")


def use_two_cores() -> None:
    """GraphX runs on `local[2]`, so no contender gets more. Children inherit the choice."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])


def hardware() -> str:
    named = re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / GIB
    processor = named[1] if named else platform.machine()
    return f"{len(os.sched_getaffinity(0))} cores of {processor}, {memory:.0f} GiB of memory"


def software() -> str:
    versions = {"Python": platform.python_version(), "Java": _java_version()}
    for name in _PACKAGES:
        versions[name] = next((found.version for found in metadata.distributions(name=name)), "")
    return ", ".join(f"{name} {version}" for name, version in versions.items() if version)


def _java_version() -> str:
    home = os.environ.get("JAVA_HOME")
    if not (java := shutil.which("java", path=home and f"{home}/bin")):
        return ""
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    return found[1] if (found := re.search(r'version "(.+?)"', said)) else ""
