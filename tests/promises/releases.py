"""A release's own code and manual, unpacked from git."""

import contextlib
import functools
import io
import json
import os
import signal
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent
COMMITS = {
    "first": "1ae442f11dcc3309d0d0856380a6cc3b600072ab",
    "second": "9038f17a1632898e039302c178d676a3ae0e144f",
}

_COMMAND = """
import sys
from mrgraph.cli import main

sys.exit(main.run(sys.argv[1:]))
"""

_STOPPING = """
import signal
from mrgraph.runtime.journal import Journal

put, seen = Journal.put, []

def put_and_stop(journal, key, value):
    seen.append(key)
    is_last = key == {key!r} and seen.count(key) == {nth}
    if {recorded} or not is_last:
        put(journal, key, value)
        print(key, flush=True)
    if is_last:
        signal.raise_signal({signal})

Journal.put = put_and_stop
"""

_BEFORE_A_RESTART = """
from mrgraph.runtime import checkpoints

checkpoints.boot = lambda: "an earlier boot"
"""


@functools.cache
def _archive(name):
    paths = ["jobs", "docs", "data", "examples", "README.md"]
    done = subprocess.run(
        ["git", "archive", COMMITS[name], *paths], cwd=HERE.parents[1], capture_output=True
    )
    return None if done.returncode else done.stdout


@functools.cache
def texts(name):
    """A release's manual and source, by path. Nothing, if this clone lacks the commit."""
    if not _archive(name):
        return {}
    with tarfile.open(fileobj=io.BytesIO(_archive(name))) as tar:
        wanted = [member for member in tar if member.name.endswith((".md", ".py", ".ipynb"))]
        return {member.name: tar.extractfile(member).read().decode() for member in wanted}


@contextlib.contextmanager
def unpacked(name, folder):
    if not _archive(name):
        pytest.skip(f"needs a git clone that has the commit {COMMITS[name][:7]}")
    with tarfile.open(fileobj=io.BytesIO(_archive(name))) as tar:
        tar.extractall(folder, filter="data")
    environment = {**os.environ, "PYTHONPATH": str(folder / "jobs"), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with subprocess.Popen(
        [sys.executable, "-P", HERE / "forking.py"],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        yield Release(name, folder, server)


class Release:
    """Runs a release's code in the current folder, each time in a process of its own."""

    def __init__(self, name, folder, server):
        self.name, self.folder, self._server = name, folder, server

    def python(self, source, *arguments, status=0):
        """What a script prints."""
        out, err = self.folder / "stdout", self.folder / "stderr"
        request = {"source": source, "arguments": [str(word) for word in arguments]}
        request |= {"folder": os.getcwd(), "out": str(out), "err": str(err)}
        print(json.dumps(request), file=self._server.stdin, flush=True)
        assert int(self._server.stdout.readline()) == status, err.read_text()
        return out.read_text()

    def mrgraph(self, *words):
        """What a command line prints."""
        return self.python(_COMMAND, *words)

    def killed(self, *words, after=None, before=None, nth=1):
        """The keys that a command had put in its journal when it got SIGKILL.

        That is `after` it has put a key for the nth time, with spent files still there; or just
        `before`, with the files of a job that the journal does not know.
        """
        stopping = _STOPPING.format(
            key=after or before, nth=nth, recorded=bool(after), signal=int(signal.SIGKILL)
        )
        return self.python(stopping + _COMMAND, *words, status=-signal.SIGKILL).splitlines()

    def shut_down(self, *words, before, nth=1):
        """As `killed`, for a command that got Ctrl-C on a machine that has restarted since."""
        stopping = _STOPPING.format(key=before, nth=nth, recorded=False, signal=int(signal.SIGINT))
        source = _BEFORE_A_RESTART + stopping + _COMMAND
        return self.python(source, *words, status=128 + signal.SIGINT).splitlines()
