"""The releases, and an empty folder for each test to work in."""

import sys

import pytest

from tests.promises import releases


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
