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


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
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
