import pytest

from tests.report.reading import main_of


@pytest.fixture
def report(mrgraph, tmp_path):
    """Runs a command, and returns the `main` element of its report."""

    def run(*words, status=0):
        path = tmp_path / "report.html"
        mrgraph(*words, "--report", path, status=status)
        return main_of(path.read_text())

    return run
