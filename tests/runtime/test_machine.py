"""Default memory and cores in a container. The files are laid out as Linux lays them out."""

import os

import pytest

from mrgraph import RunOptions
from mrgraph.runtime import machine, runners

MIB = 1 << 20
NO_LIMIT = 9223372036854771712  # in version 1
HOST_MEMORY = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
HOST_CORES = 64


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """Memory and cores, given /proc's groups and mounts, and the files below the mounts."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(HOST_CORES), raising=False)

    def of(groups, mounts, files):
        (tmp_path / "cgroup").write_text("".join(f"{line}\n" for line in groups))
        lines = ["21 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"]
        for top, folder, kind, options in mounts:
            escaped = str(tmp_path / folder).replace(" ", r"\040")
            lines.append(f"30 21 0:26 {top} {escaped} ro,nosuid - {kind} cgroup {options}\n")
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return machine.memory(tmp_path), machine.cores(tmp_path)

    return of


V2 = [("/", "c groups", "cgroup2", "rw,nsdelegate")]


def v1(top):
    return [
        (top, "cpuset", "cgroup", "rw,cpuset"),
        (top, "cpu", "cgroup", "rw,cpu,cpuacct"),
        (top, "memory", "cgroup", "rw,memory"),
        ("/", "unified", "cgroup2", "rw"),
    ]


def v1_groups(path):
    return [f"4:memory:{path}", "3:cpuset:/", f"2:cpu,cpuacct:{path}", "0::/"]


def test_version_2_in_a_namespace_of_its_own(limits):
    files = {"c groups/memory.max": 512 * MIB, "c groups/cpu.max": "250000 100000"}
    assert limits(["0::/"], V2, files) == (512 * MIB, 3)


def test_the_least_limit_of_a_group_and_those_above_it_counts(limits):
    files = {
        "c groups/pod/job:1/memory.max": "max",
        "c groups/pod/job:1/memory.high": 700 * MIB,
        "c groups/pod/job:1/cpu.max": "400000 100000",
        "c groups/pod/memory.max": 900 * MIB,
        "c groups/pod/cpu.max": "10000 100000",
        "c groups/other/memory.max": 200 * MIB,
    }
    assert limits(["0::/pod/job:1"], V2, files) == (700 * MIB, 1)


@pytest.mark.parametrize(("top", "below"), [("/docker/abc", "."), ("/", "docker/abc")])
def test_version_1_with_part_or_all_of_the_hierarchy_mounted(limits, top, below):
    files = {
        f"memory/{below}/memory.limit_in_bytes": 300 * MIB,
        f"cpu/{below}/cpu.cfs_quota_us": 200000,
        f"cpu/{below}/cpu.cfs_period_us": 100000,
    }
    assert limits(v1_groups("/docker/abc"), v1(top), files) == (300 * MIB, 2)


def test_version_1_tells_the_limit_of_groups_that_are_not_mounted(limits):
    files = {
        "memory/memory.limit_in_bytes": NO_LIMIT,
        "memory/memory.stat": f"cache 0\nhierarchical_memory_limit {400 * MIB}\ntotal_rss 0",
    }
    assert limits(v1_groups("/pod/job"), v1("/pod/job"), files) == (400 * MIB, HOST_CORES)


def test_without_limits_the_host_counts(limits, tmp_path):
    host = (HOST_MEMORY, HOST_CORES)
    assert (machine.memory(tmp_path), machine.cores(tmp_path)) == host
    files = {"c groups/memory.max": "max", "c groups/cpu.max": "max 100000"}
    assert limits(["0::/"], V2, files) == host
    files = {
        "memory/memory.limit_in_bytes": NO_LIMIT,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
    }
    assert limits(v1_groups("/"), v1("/"), files) == host


@pytest.mark.parametrize(("top", "own"), [("/other", "/job"), ("/", "/../job")])
def test_a_mounted_group_that_the_process_is_not_in_does_not_count(limits, top, own):
    mounts = [(top, "groups", "cgroup2", "rw")]
    assert limits([f"0::{own}"], mounts, {"groups/memory.max": 200 * MIB})[0] == HOST_MEMORY


@pytest.mark.parametrize("name", ["inline", "local"])
@pytest.mark.parametrize(("mib", "cores"), [(400, 64), (1024, 2), (2048, 16), (8192, 64)])
def test_by_default_all_tasks_together_take_half_of_the_memory(monkeypatch, name, mib, cores):
    monkeypatch.setattr(machine, "memory", lambda: mib * MIB)
    monkeypatch.setattr(machine, "cores", lambda: cores)
    runner = runners.choose(RunOptions(runner=name))
    processes = 1 if name == "inline" else runner.slots
    assert processes * runner.budget.task == pytest.approx(mib * MIB / 2, rel=1e-6)
    assert 1 <= runner.budget.threads <= runner.cores <= cores
