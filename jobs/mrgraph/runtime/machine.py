"""The memory and cores that this process may use: the machine's, or its container's if less.

A container's limits are those of its Linux control group (cgroup), and of every group above that.
Version 1 mounts a hierarchy of groups for each controller, and version 2 mounts one for all.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROC = Path("/proc/self")


def memory(proc: Path = _PROC) -> int:
    """In bytes. `proc` is the process's folder in /proc."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for group in _groups(proc, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name, r"^(\d+)$")
        # In version 1, this also covers the groups above that the container cannot see.
        limits += _numbers(group / "memory.stat", r"^hierarchical_memory_limit (\d+)$")
    return min(limits)


def cores(proc: Path = _PROC) -> int:
    """A quota of CPU time counts as whole cores, rounded up."""
    has_affinity = hasattr(os, "sched_getaffinity")  # macOS lacks it
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for group in _groups(proc, "cpu"):
        found = _numbers(group / "cpu.max", r"^(\d+) (\d+)$") or [
            *_numbers(group / "cpu.cfs_quota_us", r"^(\d+)$"),
            *_numbers(group / "cpu.cfs_period_us", r"^(\d+)$"),
        ]
        if len(found) == 2 and all(found):
            quota, period = found
            limits.append(math.ceil(quota / period))
    return min(limits)


def _groups(proc: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and of those above it, in both versions."""
    own_group = {}
    for line in _read(proc / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own_group["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            own_group["cgroup"] = PurePosixPath(path)
    for line in _read(proc / "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split(" ")
        if kind not in own_group or (kind == "cgroup" and controller not in options.split(",")):
            continue
        # A container may have only part of a hierarchy mounted: the part below `top`.
        top, folder = map(_unescaped, mount.split(" ")[3:5])
        if own_group[kind].is_relative_to(top) and ".." not in own_group[kind].parts:
            below = own_group[kind].relative_to(top)
            yield from (Path(folder, part) for part in (below, *below.parents))


def _unescaped(path: str) -> str:
    """/proc writes a space in a path as `\\040`."""
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _numbers(file: Path, pattern: str) -> list[int]:
    """Empty if there is no such file, or if it says "max" or -1, which mean no limit."""
    match = re.search(pattern, _read(file), re.MULTILINE)
    return [int(number) for number in match.groups()] if match else []


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
