import pytest

from mrgraph.errors import JobError
from mrgraph.runtime import deferred_input


@pytest.fixture
def awaited(tmp_path):
    """A mapper's lines, and the output that they name, which has one of its two parts so far."""
    (output := tmp_path / "a step's\toutput").mkdir()
    (output / "part-00000").write_bytes(b"1\tone\t:\n")
    with open(deferred_input.input_for(str(output)), "rb") as file:
        return [line.rstrip(b"\n").split(b"\t") for line in file], output


def test_an_output_is_read_only_once_it_is_committed(awaited, monkeypatch):
    def commit(_):
        (output / "part-00001").write_bytes(b"2\ttwo\n")
        (output / "_SUCCESS").touch()

    lines, output = awaited
    monkeypatch.setattr(deferred_input.time, "sleep", commit)
    assert list(deferred_input.expanded(lines)) == [(b"1", b"one\t:"), (b"2", b"two")]


def test_a_mapper_does_not_wait_for_ever(awaited, monkeypatch):
    monkeypatch.setattr(deferred_input, "_PATIENCE_SECONDS", 0)
    with pytest.raises(JobError, match="has not committed"):
        list(deferred_input.expanded(awaited[0]))
