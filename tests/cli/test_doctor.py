import sys

import pytest


@pytest.mark.parametrize("runner", ["inline", "local"])
def test_a_runner_that_works(mrgraph, tmp_path, runner):
    out = mrgraph("doctor", "-r", runner, "--memory=200M", "--local-tmp-dir", tmp_path).out
    for finding in (sys.executable, "200 MiB", f"scratch  {tmp_path}", f"-r {runner} is ready"):
        assert finding in out


def test_a_library_that_tasks_lack_is_named_with_the_cure(mrgraph, file, tmp_path):
    file("raise ImportError('libLLVM.so: no such file')", "numba.py")
    python = f"--python-bin=env PYTHONPATH={tmp_path} {sys.executable}"
    done = mrgraph("doctor", "-r", "local", python, status=1)
    assert "numba: libLLVM.so: no such file" in done.err and "Install" in done.err
    assert "ready" not in done.out


def test_a_missing_hadoop_is_named_with_the_cure(mrgraph):
    done = mrgraph("doctor", "-r", "hadoop", "--hadoop-bin=/no/hadoop", status=2)
    assert "'/no/hadoop': set HADOOP_HOME" in done.err
