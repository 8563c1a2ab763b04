"""What a run tells its user as it goes, and what it remembers for the report."""

from __future__ import annotations

import logging
import re
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

_STEP = re.compile(r"Running steps? (\d+)")
_SHARES = re.compile(r"\bmap (\d+)% reduce (\d+)%")
JOB_ID = re.compile(r"\bjob_\d+_\d+\b")


@dataclass(frozen=True)
class StepCost:
    label: str
    seconds: float
    #: Bytes that reducers received, and what Hadoop counted for its shuffle; None if unknown.
    shuffle_bytes: int | None
    hadoop_shuffle_bytes: int | None = None

    @property
    def shuffled(self) -> int:
        """The bytes that reducers received, which is 0 for a step that has none."""
        return self.shuffle_bytes or 0


@dataclass
class Monitor:
    """Collects a run's warnings and costs. The command line's subclass also prints."""

    warnings: list[str] = field(default_factory=list)
    steps: list[StepCost] = field(default_factory=list)
    #: What was read: each input's path, and its size or version.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    #: The command that is running, for the names of a cluster's jobs.
    command: str = ""
    _suggested: set[str] = field(default_factory=set, init=False, repr=False)

    def say(self, message: str) -> None:
        """Report a choice that was made for the user, such as a file's format."""

    def suggest(self, message: str) -> None:
        """Mention a faster way, once."""
        if message not in self._suggested:
            self._suggested.add(message)
            self.say(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def begin_step(self, label: str) -> None:
        """A step starts."""

    def advanced(self, done: int, total: int) -> None:
        """A long step has done about this much. It may be called from another thread."""

    def iterated(self, iteration: int, measure: str, value: float, left: int | None) -> None:
        """An iteration ended with this much change, and about `left` more are expected."""


class JobLog(logging.Handler):
    """Follows mrjob's log of one job: the only sign of a step's start, or of Hadoop's job id."""

    _lock = threading.Lock()
    _restore = logging.NOTSET, True

    def __init__(self, monitor: Monitor, labels: list[str], shows_shares: bool = True) -> None:
        """`shows_shares` says whether the monitor gets Hadoop's percentages of a step."""
        super().__init__()
        self.monitor, self.labels, self._shows_shares = monitor, labels, shows_shares
        self.starts: dict[int, float] = {}
        self.job_id: str | None = None
        self.tail: deque[str] = deque(maxlen=200)

    def __enter__(self) -> JobLog:
        logger = logging.getLogger("mrjob")
        self._thread = threading.get_ident()
        with JobLog._lock:
            if not any(isinstance(handler, JobLog) for handler in logger.handlers):
                JobLog._restore = logger.level, logger.propagate
                logger.setLevel(logging.INFO)
                logger.propagate = False
            logger.handlers = [*logger.handlers, self]  # other threads may be reading the list
        return self

    def __exit__(self, *_: object) -> None:
        self.ended = time.perf_counter()
        logger = logging.getLogger("mrjob")
        with JobLog._lock:
            logger.handlers = [handler for handler in logger.handlers if handler is not self]
            if not any(isinstance(handler, JobLog) for handler in logger.handlers):
                logger.setLevel(JobLog._restore[0])
                logger.propagate = JobLog._restore[1]

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() != self._thread:
            return
        message = record.getMessage()
        if step := _STEP.match(message):
            index = int(step[1]) - 1
            self.starts[index] = time.perf_counter()
            self.job_id = None
            self.tail.clear()
            self.monitor.begin_step(self.labels[index])
        elif self._shows_shares and (shares := _SHARES.search(message)):
            self.monitor.advanced(int(shares[1]) + int(shares[2]), 200)
        elif job_id := JOB_ID.search(message):
            self.job_id = job_id[0]
        self.tail.append(message.strip())

    def seconds(self) -> list[float]:
        """Each step's time. Spark runs all steps as one, so there they share it evenly."""
        marks = [*self.starts.values(), self.ended]
        if len(self.starts) != len(self.labels):
            return [(self.ended - marks[0]) / len(self.labels)] * len(self.labels)
        return [marks[index + 1] - marks[index] for index in range(len(self.labels))]

    def complaints(self) -> str:
        """The lines that may explain a failure that left no error of its own."""
        telling = re.compile(r"error|exception|fail|killed|denied|beyond", re.IGNORECASE)
        lines = [line for text in self.tail for line in text.splitlines() if telling.search(line)]
        return "\n".join(line[:300] for line in list(dict.fromkeys(lines))[-8:])
