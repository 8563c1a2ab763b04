"""Installed as users install it, away from the checkout, on each supported Python."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.graphs import SAMPLES
from tests.pythons import find_python

CHECKOUT = SAMPLES.parent
pytestmark = pytest.mark.install


def run(*words, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_a_wheel_and_a_git_url_run_on_both_runners(tmp_path, version):
    python, tools = find_python(version), tmp_path / "venv" / "bin"
    run("git", "clone", "--quiet", CHECKOUT, tmp_path / "clone")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, tmp_path / "clone")
    shutil.rmtree(tmp_path / "clone")
    run(python, "-m", "venv", tools.parent)
    shutil.copy(SAMPLES / "four-pages.txt", tmp_path)
    for source in [*tmp_path.glob("*.whl"), f"git+{CHECKOUT.as_uri()}"]:
        run(tools / "pip", "uninstall", "--yes", "mrgraph")
        run(tools / "pip", "install", "--no-compile", source)
        for runner in ("inline", "local"):
            options = ("--iterations=1", "--damping=1", "--report=report.html", "-r", runner)
            out = run(tools / "mrgraph", "pagerank", "four-pages.txt", *options, cwd=tmp_path)
            ranks = [float(line.split("\t")[1].split(":")[0]) for line in out.splitlines()]
            assert ranks == pytest.approx([9 / 24, 5 / 24, 5 / 24, 5 / 24])
        plain = ("-m", "mrgraph.textbook.degrees", "four-pages.txt", "-r", "local", "--num-cores=1")
        assert "A\t5:B,C,D" in run(tools / "python", *plain, cwd=tmp_path).splitlines()
        script = "import mrgraph; print(mrgraph.Graph.read('four-pages.txt').edges.count())"
        assert run(tools / "python", "-c", script, cwd=tmp_path) == "8\n"
        assert list(tools.parent.glob("lib/*/site-packages/mrgraph/py.typed"))
    shutil.rmtree(tools.parent)


BUILD = "from mrgraph.runtime import environment; print(environment.dependency_archive())"
USE = """
import sys
sys.path[:0] = sys.argv[1:]
import numba, pyarrow.dataset, pyarrow.parquet, scipy.sparse.csgraph, scipy.sparse.linalg
from mrgraph.algorithms.groups.hosts import hosts
from mrgraph.cli import main
urls = pyarrow.array(["http://www.bbc.co.uk/"], pyarrow.large_string())
assert hosts(urls, registrable=True).to_pylist() == ["bbc.co.uk"]
sys.exit(main.run(["doctor", "-q"]) or main.run(["scc", "four-pages.txt", "-o", "out"]))
"""


@pytest.mark.parametrize(
    "versions",
    [
        "numpy==2.0.* scipy==1.13.* pyarrow==21.* numba==0.61.*",  # the least in setup.cfg
        "numpy==2.2.* scipy==1.15.*",  # whose imports reach into numpy's tests
    ],
)
def test_older_requirements_work_from_their_archive_alone(tmp_path, monkeypatch, versions):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    python, unpacked = tmp_path / "venv/bin/python", tmp_path / "unpacked"
    run(find_python("3.11"), "-m", "venv", tmp_path / "venv")
    run(python, "-m", "pip", "install", f"git+{CHECKOUT.as_uri()}", *versions.split())
    unpacked.mkdir()
    run("tar", "-xf", run(python, "-c", BUILD).strip(), "-C", unpacked)
    shutil.copytree(next(tmp_path.glob("venv/lib/*/site-packages/mrgraph")), unpacked / "mrgraph")
    shutil.copy(SAMPLES / "four-pages.txt", tmp_path)
    assert "is ready" in run(python, "-I", "-S", "-c", USE, unpacked, cwd=tmp_path)
    for folder in ("venv", "cache", "unpacked"):
        shutil.rmtree(tmp_path / folder)
