import pytest

from mrgraph.graph.jobs import table_join, table_sorting
from mrgraph.runtime.session import Session
from tests.graph.people import six_people


@pytest.fixture(scope="session")
def people():
    with six_people(partitions=2) as graph:
        yield graph


@pytest.fixture
def tiny_tasks(monkeypatch):
    """Sorts and joins take nine ranges, and a batch or a part has only a few rows."""
    monkeypatch.setattr(table_sorting, "ranges_for", lambda *_: 9)
    monkeypatch.setattr(table_sorting, "batch_bytes", lambda _: 2000)
    monkeypatch.setattr(table_join, "_PART_BATCHES", 2)


@pytest.fixture
def steps(monkeypatch):
    """Gives the cost of each step that has run since it was last called."""
    costs, execute = [], Session.execute

    def recording(session, *arguments):
        before = len(session.monitor.steps)
        execute(session, *arguments)
        costs.extend(session.monitor.steps[before:])

    def since():
        found, costs[:] = list(costs), []
        return found

    monkeypatch.setattr(Session, "execute", recording)
    return since
