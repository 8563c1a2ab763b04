import os
import time

from mrgraph.runtime import archive_cache

OLD, NEW, OTHER = (f"mrgraph-{digit * 16}.zip" for digit in "012")


def age(folder, days):
    for path in folder.iterdir():
        os.utime(path, (0, path.stat().st_mtime - days * 86_400))


def provide(folder, name, source):
    archive_cache.provide(str(folder), {name: lambda: str(source)})
    return {path.name for path in folder.iterdir() if not path.name.endswith(".used")}


def test_an_archive_goes_only_after_two_weeks_without_use(tmp_path, file):
    folder, source = tmp_path / "archives", file("content")
    provide(folder, OLD, source)
    provide(folder, OTHER, source)
    archive_cache.KernelFolder(f"{folder / OLD}{archive_cache.KERNELS}").write("loop", b"code")
    age(folder, 10)
    uploaded = (folder / OTHER).stat().st_mtime_ns
    assert provide(folder, OTHER, "never read") == {OLD, OLD + archive_cache.KERNELS, OTHER}
    assert (folder / OTHER).stat().st_mtime_ns == uploaded  # or YARN would refuse it
    age(folder, 10)
    assert provide(folder, NEW, source) == {NEW, OTHER}
    assert not list(folder.glob(f".{OLD}*"))


def test_an_older_releases_archive_gets_its_two_weeks_and_other_files_stay(tmp_path, file):
    folder, source = tmp_path / "archives", file("content")
    folder.mkdir()
    for name in (OLD, f".{OTHER}.{'f' * 16}", "mine.zip"):
        (folder / name).touch()
        os.utime(folder / name, (0, time.time() - 10**8))
    assert provide(folder, NEW, source) == {OLD, NEW, "mine.zip"}
    age(folder, 15)
    assert provide(folder, NEW, source) == {NEW, "mine.zip"}
