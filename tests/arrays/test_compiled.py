"""Trouble with the compiler's cache costs a compilation, and nothing else."""

import errno
import os
import re
import struct
from pathlib import Path

import numba
import pytest
from numba.core import caching

import mrgraph
from mrgraph.arrays import kernel_store
from mrgraph.arrays.compiled import kernel
from mrgraph.runtime.archive_cache import KernelFolder

FACTOR = 1234.5678


def scaled(x):
    return x * FACTOR


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_loaded(x=2.0):
    """Calls the kernel as a new process would, and says whether its code came from the cache."""
    compiled = kernel(scaled)
    assert compiled(x) == x * FACTOR
    return bool(compiled.stats.cache_hits)


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "garbage": lambda data: data[::-1],
    "other machine code": lambda data: data.replace(*(struct.pack("d", x) for x in (FACTOR, 1))),
}


@pytest.mark.parametrize(
    ("suffix", "damage"), [("nbc", d) for d in DAMAGE] + [("nbi", d) for d in [*DAMAGE][:4]]
)
def test_a_damaged_file_is_compiled_again_and_replaced(cache, suffix, damage):
    assert not is_loaded()
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced(cache, suffix):
    is_loaded()
    (path,) = cache.rglob(f"*.{suffix}")
    path.unlink()
    path.mkdir()
    assert not is_loaded()


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_clusters_tasks_share_mrgraphs_own_kernels(cache, monkeypatch, damage):
    monkeypatch.setattr(kernel_store, "shared", KernelFolder(str(cache / "shared")))
    monkeypatch.setattr(scaled, "__module__", "mrgraph.arrays")
    assert [is_loaded(), is_loaded()] == [False, True]
    (path,) = (cache / "shared").iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [is_loaded(), is_loaded(), is_loaded(2)] == [False, True, False]
    assert not list(cache.rglob("*.nbc"))


def test_a_users_kernel_may_change_and_so_is_not_shared(cache, monkeypatch):
    monkeypatch.setattr(kernel_store, "shared", KernelFolder(str(cache / "shared")))
    assert [is_loaded(), is_loaded()] == [False, True] and not (cache / "shared").exists()


def test_an_index_that_points_at_the_code_for_other_types(cache):
    is_loaded(2.5), is_loaded(2)
    for_floats, for_integers = sorted(cache.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_loaded(2.5)


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_folder_that_takes_no_more_files(cache, monkeypatch, code):
    monkeypatch.setattr(caching, "open", failing(code), raising=False)
    assert not is_loaded() and not [*cache.rglob("*.nb?")]


def test_no_folder_can_be_made(cache, monkeypatch):
    monkeypatch.setattr(os, "makedirs", failing(errno.EACCES))
    assert [is_loaded(), is_loaded()] == [False, False]


def test_no_kernel_uses_numbas_cache_directly():
    sources = Path(mrgraph.__file__).parent.rglob("*.py")
    assert [path for path in sources if re.search(r"\bcache=True", path.read_text())] == []
