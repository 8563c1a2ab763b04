"""The releases, and an empty folder for each test to work in."""

import os
import sys

import pytest

from tests.promises import releases
from tests.promises.samples import BEGIN_STEP


@pytest.fixture(scope="session")
def first(tmp_path_factory):
    with releases.unpacked("first", tmp_path_factory.mktemp("first")) as release:
        yield release


@pytest.fixture(scope="session")
def second(tmp_path_factory):
    with releases.unpacked("second", tmp_path_factory.mktemp("second")) as release:
        yield release


@pytest.fixture(params=releases.COMMITS)
def release(request):
    """Each release in turn."""
    return request.getfixturevalue(request.param)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    """What `mrgraph run` imports from there is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for path in tmp_path.rglob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture
def steps(monkeypatch):
    """The labels of the steps that today's commands begin."""
    begun = []
    monkeypatch.setattr(BEGIN_STEP, lambda _, label: begun.append(label))
    return begun


@pytest.fixture
def resume(mrgraph, steps):
    """Resumes the run to `out`, which must not load again, and returns its messages."""

    def run(*words):
        steps.clear()
        told = mrgraph(*words, "-o", "out", "--resume").err
        assert "resuming" in told and "parse" not in steps, told
        assert not os.path.exists(".out.mrgraph")
        return told

    return run
