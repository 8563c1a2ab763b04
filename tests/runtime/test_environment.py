import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from mrgraph.errors import UsageError
from mrgraph.runtime import environment

# Prints the files that had to be compiled, because their bytecode was missing or refused.
IMPORT = """
import json, sys
compiled = []
sys.addaudithook(lambda event, args: event == "compile" and compiled.append(str(args[1])))
sys.path.insert(0, sys.argv[1])
for name in sys.argv[2:]:
    assert __import__(name).__file__.startswith(sys.argv[1])
print(json.dumps([path for path in compiled if path.startswith(sys.argv[1])]))
"""


def compiled_on_a_bare_python(root, *modules):
    command = [sys.executable, "-I", "-S", "-B", "-c", IMPORT, root, *modules]
    return json.loads(subprocess.check_output(command))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/mrgraph"


@pytest.mark.install
def test_the_requirements_import_from_their_archive_alone(cache, tmp_path):
    name = environment.archive_name()
    assert not cache.exists()
    assert environment.dependency_archive() == str(cache / name)
    with tarfile.open(cache / name) as archive:
        members = [Path(member).parts for member in archive.getnames()]
    assert not {"mrgraph", "rich", "pygments", "pandas", "pytest"} & {it[0] for it in members}
    assert not any(
        "tests/test_" in "/".join(parts) or parts[-1].endswith(".h") for parts in members
    )
    root = tmp_path / "unpacked"
    root.mkdir()
    subprocess.run(["tar", "-xmf", cache / name, "-C", root], check=True)
    modules = ["numpy", "scipy.sparse.csgraph", "pyarrow.parquet", "mrjob.job", "hdfs_native"]
    modules += ["numba", "xxhash", "pyarrow.dataset", "pyarrow.fs"]
    assert compiled_on_a_bare_python(root, *modules) == []
    shutil.rmtree(root)
    shutil.rmtree(cache)


@pytest.mark.install
def test_a_kernel_runs_where_its_code_cannot_be_cached(tmp_path):
    source = "from mrgraph.arrays.compiled import kernel\n@kernel\ndef twice(n): return 2 * n\n"
    (tmp_path / "loops.py").write_text(source)
    (tmp_path / "__pycache__").touch()  # not even root can make a folder here, or below /dev/null
    variables = {**os.environ, "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}
    variables.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", "import loops; print(loops.twice(21))"]
    assert subprocess.check_output(command, cwd=tmp_path, env=variables) == b"42\n"


def test_another_version_gets_another_name(monkeypatch):
    before = environment.archive_name()
    upgraded = environment._distributions() | {"numpy": SimpleNamespace(version="99")}
    monkeypatch.setattr(environment, "_distributions", lambda: upgraded)
    assert environment.archive_name() != before


def test_mrgraph_imports_from_its_archive(tmp_path):
    path = environment.code_archive()
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path / "code")
    assert compiled_on_a_bare_python(tmp_path / "code", "mrgraph.storage.files") == []


def test_the_code_archive_is_named_by_content(tmp_path, monkeypatch):
    source = tmp_path / "mrgraph/__init__.py"
    source.parent.mkdir()
    monkeypatch.setattr(environment, "_PACKAGE", source.parent)
    paths = []
    for text in ("x = 1", "x = 2", "x = 1"):
        source.write_text(text)
        paths.append(environment.code_archive())
    assert paths[0] == paths[2] != paths[1]


def test_builders_at_once_build_once():
    builds = []

    def write(file):
        builds.append(file.write(os.urandom(4 << 20)))

    with ThreadPoolExecutor(4) as pool:
        paths = set(pool.map(lambda _: environment._cached("a", write), range(4)))
    assert [os.path.getsize(path) for path in paths] == builds == [4 << 20]


def test_a_failed_build_leaves_no_archive(cache):
    def write(file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    with pytest.raises(UsageError, match=r"No space left.*XDG_CACHE_HOME"):
        environment._cached("a", write)
    assert os.listdir(cache) == [".lock"]
