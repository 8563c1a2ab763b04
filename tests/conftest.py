"""Fixtures for every test, and the rule that nothing is skipped in CI."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def datasets():
    """The folder of public graphs."""
    folder = os.environ.get("MRGRAPH_DATASETS")
    if not folder:
        pytest.skip("set MRGRAPH_DATASETS to the folder of public graphs (see docs/development.md)")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report
