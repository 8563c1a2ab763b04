import io
import multiprocessing
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mrgraph.storage import files, hadoop_settings, hdfs

pytestmark = pytest.mark.hadoop


@pytest.fixture(params=["local", "hdfs"])
def folder(request, hdfs_folder, tmp_path):
    """The local disk is the oracle: both file systems must pass the same tests."""
    return hdfs_folder if request.param == "hdfs" else str(tmp_path)


def names(folder):
    return [entry.name for entry in files.entries(folder)]


def test_write_makes_folders_and_takes_any_buffer(folder):
    numbers = np.arange(6.0).reshape(2, 3)
    files.write(f"{folder}/a/b", [b"x", b"", bytearray(b"y"), numbers, np.empty(0)])
    assert files.read(f"{folder}/a/b") == b"xy" + numbers.tobytes()
    entry = files.stat(f"{folder}/a/b")
    assert (entry.path, entry.size, entry.is_folder) == (f"{folder}/a/b", 50, False)
    assert entry.modified / 1e9 == pytest.approx(time.time(), abs=3600)
    assert files.entries(f"{folder}/a") == [entry]
    assert files.stat(f"{folder}/a").is_folder


def test_ranges_and_streams_stop_at_the_end(folder):
    data, path = random.Random(1).randbytes(700_000), f"{folder}/f"
    files.write(path, [data])
    for start, length in [(0, 0), (5, 7), (513, 400_000), (699_999, 9), (700_000, 1), (10**6, 1)]:
        assert files.read(path, start, length) == data[start : start + length]
    with files.open_file(path) as file:
        assert file.readline() == io.BytesIO(data).readline()
        assert file.seek(-300_000, io.SEEK_END) == 400_000
        assert file.read(10) + file.read() == data[400_000:]
        assert file.tell() == len(data)
        file.seek(10**6)
        assert file.read(1) == b""


def test_an_empty_file(folder):
    files.write(f"{folder}/f", [])
    assert files.read(f"{folder}/f") == b""
    assert list(files.stream(f"{folder}/f")) == []


def test_names_are_never_patterns_or_escapes(folder):
    odd = sorted(["a", "a b", "a%20b", "*", "[a]", "{a,b}", "a?b#c", "$(x);'\"", "a\\b", "页"])
    for name in odd:
        files.write(f"{folder}/{name}", [name.encode()])
    assert names(folder) == odd
    assert [bytes(files.read(entry.path)).decode() for entry in files.entries(folder)] == odd
    files.remove(f"{folder}/*")
    assert names(folder) == [name for name in odd if name != "*"]


def test_a_failed_write_keeps_the_old_file(folder):
    def chunks():
        yield b"new"
        raise KeyError("the writer's own error")

    files.write(f"{folder}/f", [b"old"])
    with pytest.raises(KeyError):
        files.write(f"{folder}/f", chunks())
    assert files.read(f"{folder}/f") == b"old"
    assert names(folder) == ["f"]


def test_one_of_several_writers_wins_whole(folder):
    versions = [bytes([number]) * 100_000 for number in range(6)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda data: files.write(f"{folder}/f", [data[:9], data[9:]]), versions))
    assert bytes(files.read(f"{folder}/f")) in versions
    assert names(folder) == ["f"]


def test_rename_and_remove_take_whole_folders(folder):
    files.write(f"{folder}/old/f", [b"x"])
    files.make_folder(f"{folder}/old")
    files.rename(f"{folder}/old", f"{folder}/new")
    assert (names(folder), names(f"{folder}/new")) == (["new"], ["f"])
    files.remove(f"{folder}/new")
    assert names(folder) == []


def test_missing_paths(folder):
    files.write(f"{folder}/f", [b"x"])
    assert files.stat(f"{folder}/no") is files.stat(f"{folder}/f/no") is None
    assert files.entries(f"{folder}/no") == []
    files.remove(f"{folder}/no")
    for call in (files.read, files.open_file, lambda path: files.rename(path, f"{folder}/g")):
        with pytest.raises(FileNotFoundError) as caught:
            call(f"{folder}/no")
        assert caught.value.filename == f"{folder}/no"


def test_files_and_folders_are_not_taken_for_each_other(folder):
    files.write(f"{folder}/d/f", [b"x"])
    with pytest.raises(IsADirectoryError):
        files.open_file(f"{folder}/d")
    with pytest.raises(NotADirectoryError):
        files.entries(f"{folder}/d/f")
    with pytest.raises(OSError):
        files.write(f"{folder}/d", [b"y"])
    with pytest.raises(OSError):
        files.make_folder(f"{folder}/d/f")
    assert (names(folder), names(f"{folder}/d")) == (["d"], ["f"])


def test_rename_never_replaces_or_nests(hdfs_folder):
    files.write(f"{hdfs_folder}/old/f", [b"x"])
    files.make_folder(f"{hdfs_folder}/new")
    with pytest.raises(FileExistsError):
        files.rename(f"{hdfs_folder}/old", f"{hdfs_folder}/new")
    assert names(f"{hdfs_folder}/new") == []


def test_hadoops_own_client_reads_what_was_written(hadoop, hdfs_folder):
    files.write(f"{hdfs_folder}/a%20b 页", [b"one\n", b"two\n"])
    assert hadoop.run("fs", "-cat", f"{hdfs_folder}/a%20b 页") == "one\ntwo\n"


def test_a_forked_child_gets_its_own_connection(hdfs_folder):
    assert hdfs.connect(hdfs_folder) is hdfs.connect("hdfs:///")
    fork = multiprocessing.get_context("fork")
    child = fork.Process(target=files.write, args=(f"{hdfs_folder}/f", [b"x"]))
    child.start()
    child.join()
    assert files.read(f"{hdfs_folder}/f") == b"x"


@pytest.mark.parametrize(("umask", "modes"), [("077", "700 600"), ("u=rwx,g=rwx,o=", "770 660")])
def test_new_files_and_folders_follow_the_umask(hadoop, hdfs_folder, umask, modes):
    hadoop_settings.adopt({"fs.permissions.umask-mode": umask})
    try:
        files.write(f"{hdfs_folder}/a/b/f", [b"x"])
    finally:
        hadoop_settings.adopt({})
    folder, file = modes.split()
    shown = hadoop.run("fs", "-stat", "%a", *(f"{hdfs_folder}/{p}" for p in ("a", "a/b", "a/b/f")))
    assert shown.split() == [folder, folder, file]


def test_no_file_is_left_open(hadoop, hdfs_folder):
    """A write does not always wait for hdfs-native to close its file."""
    for number in range(40):
        files.write(f"{hdfs_folder}/{number}", [b"x" * number])
        assert files.read(f"{hdfs_folder}/{number}") == b"x" * number
    client = hdfs.connect(hdfs_folder)._client
    for number in range(40):
        client.append(f"{hdfs.split(hdfs_folder)[1]}/{number}").close()  # refused under a lease


def test_a_process_may_end_while_hdfs_native_still_closes_its_files(hdfs_folder):
    script = f"""
import os
import time
from mrgraph.storage import files

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(1)

lingering = Slow()
for number in range(5):
    files.write(f"{hdfs_folder}/{{os.getpid()}}-{{number}}", [b"x"])
"""
    running = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(12)]  # it is a race
    assert [process.wait() for process in running] == [0] * 12
