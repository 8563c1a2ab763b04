"""What a case is made of: contenders, their checks, and targets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bench.results import GIB, Timing, ratio, size

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from bench.inputs import Input

#: A command without its last word, which is the folder for its answer.
Words = tuple["str | Input", ...]

#: The labels of the usual contenders. Any other has a title.
LABELS = {
    "mrgraph": "mrgraph",
    "graphx": "GraphX",
    "igraph": "igraph",
    "networkit": "NetworKit",
    "floor": "numpy/scipy",
}


@dataclass(frozen=True)
class Check:
    reference: Words
    rule: Callable[..., np.ndarray]
    #: What a `Rule` needs beside the answers, such as the graph. These words come first.
    given: Words = ()
    #: For answers of another shape: takes those words and a folder, in place of `checking.read`.
    read: Callable[..., pa.Table] | None = None


@dataclass(frozen=True)
class Contender:
    name: str
    command: Words
    #: None for a command that has no answer.
    check: Check | None
    title: str | None = None
    #: Whether its time goes into the docs.
    published: bool = True

    @property
    def label(self) -> str:
        return self.title or LABELS[self.name]


@dataclass(frozen=True)
class Verdict:
    measured: str
    outcome: str


_NOT_MEASURED = Verdict("", "not measured")


@dataclass(frozen=True)
class Speed:
    """mrgraph's time over the rival's is at most `most`."""

    text: str
    rival: str
    most: float

    def judge(self, timings: dict[str, Timing]) -> Verdict:
        if not {"mrgraph", self.rival} <= timings.keys():
            return _NOT_MEASURED
        own, rival = timings["mrgraph"], timings[self.rival]
        if own.median / rival.median <= self.most:
            return Verdict(ratio(own, rival), "met")
        return Verdict(ratio(own, rival), "unknown" if rival.stopped else "missed")


@dataclass(frozen=True)
class Memory:
    """mrgraph's peak is under `gib`: that of all its processes together, or of each."""

    gib: int
    each_process: bool = False

    @property
    def text(self) -> str:
        return f"{'every process' if self.each_process else 'peak memory'} under {self.gib} GiB"

    def judge(self, timings: dict[str, Timing]) -> Verdict:
        if "mrgraph" not in timings:
            return _NOT_MEASURED
        own = timings["mrgraph"]
        peak = own.largest_bytes if self.each_process else own.tree_bytes
        return Verdict(size(peak), "met" if peak < self.gib * GIB else "missed")


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    contenders: tuple[Contender, ...]
    targets: tuple[Speed | Memory, ...]
    #: Measured only if `--only` names it.
    on_request: bool = False
