"""What cases are put together from."""

from __future__ import annotations

import subprocess
import sys
import tarfile
from dataclasses import dataclass
from io import BytesIO

from bench.checking import Close
from bench.errors import BenchError
from bench.inputs import MRGRAPH, ROOT, Data, Input
from bench.model import LABELS, Check, Contender, Speed, Words

FIRST_RELEASE, SECOND_RELEASE = "1ae442f", "9038f17"
EXACT, ROUNDED = Close(), Close(1e-9)
#: igraph solves for the limit. On any graph, 200 iterations are within 1e-13 of it in all.
LIMIT_ITERATIONS, SOLVED = "200", Close(1e-5)


def ranking(
    graph: Input, *options: str, name: str = "mrgraph", title: str | None = None
) -> Contender:
    command = mrgraph("pagerank", graph, "--iterations", "20", *options)
    return Contender(name, command, ranks(graph), title)


def ranks(graph: Input, iterations: str = "20", rule: Close = ROUNDED) -> Check:
    return Check(program("floor", "pagerank", graph, iterations), rule)


def faster(rival: str, times: int) -> Speed:
    return Speed(f"{times}× faster than {LABELS[rival]}", rival, 1 / times)


def peer(name: str, check: Check, *words: str | Input) -> Contender:
    return Contender(name, program(name, *words), check)


def mrgraph(*words: str | Input) -> Words:
    return (*MRGRAPH, *words, "--output-format", "tsv", "-o")


def program(tool: str, *words: str | Input) -> Words:
    return (sys.executable, "-m", f"bench.peers.{tool}", *words)


def probe(*words: str | Input) -> Words:
    return (sys.executable, "-m", "bench.probes", *words)


def first_release(now: Contender) -> Contender:
    return of_release(FIRST_RELEASE, now.command, now.check, "the first release")


def second_release(now: Contender) -> Contender:
    return of_release(SECOND_RELEASE, now.command, now.check, "the second release")


def of_release(commit: str, command: Words, check: Check | None, title: str) -> Contender:
    """A baseline that runs the command on a release's code. Its times are not published."""
    return Contender("baseline", ("env", Released(commit), *command), check, title, published=False)


@dataclass(frozen=True)
class Released:
    """`PYTHONPATH=...`, which leads to a release's code."""

    commit: str

    def make(self, data: Data) -> str:
        command = ["git", "archive", self.commit, "jobs"]
        done = subprocess.run(command, cwd=ROOT, capture_output=True)
        if done.returncode:
            raise BenchError(f"this case needs a git clone that has the commit {self.commit}")
        with tarfile.open(fileobj=BytesIO(done.stdout)) as archive:
            archive.extractall(data.scratch / self.commit, filter="data")
        return f"PYTHONPATH={data.scratch}/{self.commit}/jobs"
