"""Fixtures for every test, and the rule that nothing is skipped in CI."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mrgraph.cli import main
from mrgraph.runtime.session import Session

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def datasets():
    """The folder of public graphs."""
    folder = os.environ.get("MRGRAPH_DATASETS")
    if not folder:
        pytest.skip("set MRGRAPH_DATASETS to the folder of public graphs (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture
def session():
    """A session on the inline runner."""
    with Session() as session:
        yield session


@pytest.fixture
def mrgraph(capfd):
    """Runs a command line in this process, and checks its exit status."""

    def run(*words, status=0):
        capfd.readouterr()
        actual = main.run([str(word) for word in words])
        captured = capfd.readouterr()
        assert actual == status, captured.err
        return captured

    return run


@pytest.fixture
def file(tmp_path):
    """Writes text to a new file, and returns its path."""

    def write(text, name=None):
        path = tmp_path / (name or f"input-{len(list(tmp_path.iterdir()))}.txt")
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
