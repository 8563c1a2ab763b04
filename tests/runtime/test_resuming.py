import pytest

from mrgraph.runtime.journal import Journal
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session


def test_a_resumed_run_plans_its_jobs_as_the_first_did(tmp_path):
    def session(cores, journal):
        options = RunOptions(args=(f"--num-cores={cores}",), memory="1G")
        return Session(options, journal=journal, near=str(tmp_path))

    first = session(4, Journal(path := str(tmp_path / "journal.json")))
    first.close(keep_scratch=True)
    with session(1, Journal.open(path)) as resumed, session(1, None) as fresh:
        assert (resumed.budget, resumed.slots) == (first.budget, 4)
        assert fresh.budget.block_links > 3 * first.budget.block_links


@pytest.mark.parametrize("recommend", [None, 3])
def test_version_5_repeats_only_the_recommending_of_friends(tmp_path, monkeypatch, recommend):
    command = {"name": "common-friends", "options": {"recommend": recommend}}
    with monkeypatch.context() as patch:
        patch.setattr("mrgraph.runtime.journal.VERSION", 5)
        old = Journal(path := str(tmp_path / "journal.json"), command)
        with Session(journal=old, near=str(tmp_path)):
            old.put("scan #1", {"folder": "a", "notes": {}})
            old.put("sample pages #1", {"folder": "b", "notes": {}})
    opened = Journal.open(path)
    assert opened.get("scan #1") and bool(opened.get("sample pages #1")) == (recommend is None)
