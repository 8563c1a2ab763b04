"""Progress and messages on standard error."""

from __future__ import annotations

import os
import re
import sys
import time

from mrgraph.runtime.monitor import Monitor

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
#: Where progress goes to a file, a step gets a line only if the last line is this old.
_QUIET_SECONDS, _LONG_STEP_SECONDS = 2.0, 10.0
#: A step's pace is known once it has been watched for this share of its work.
_WATCHED_SHARE = 0.1


def printable(text: str) -> str:
    """The text with its control characters escaped, so that users' data cannot steer the
    terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


class Progress(Monitor):
    """The command line's monitor. On a terminal it keeps rewriting one line of progress, and
    elsewhere it prints a line now and then."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet = quiet
        self._stream = sys.stderr
        self._live = self._stream.isatty()
        self._showing = False
        self._started = time.monotonic()
        self._printed = self._started - _QUIET_SECONDS
        self._outlook = self._label = ""
        #: When the step first showed progress, and how much. Its tasks had started by then.
        self._first_share: tuple[float, float] | None = None
        self._first_iteration: tuple[float, int] | None = None

    def tell(self, message: str) -> None:
        """Print a message that is part of the answer, and so is shown even with -q."""
        self.clear()
        print(printable(message), file=self._stream, flush=True)

    def say(self, message: str) -> None:
        if not self.quiet:
            self.tell(message)

    def warn(self, message: str) -> None:
        super().warn(message)
        self.tell(f"warning: {message}")

    def begin_step(self, label: str) -> None:
        self._label, self._first_share = label, None
        if not (numbered := re.match(r"iteration (\d+)", label)):
            self._outlook, self._first_iteration = "", None
        elif self._first_iteration is None or int(numbered[1]) <= self._first_iteration[1]:
            self._first_iteration = time.monotonic(), int(numbered[1]) - 1
        if self._live or time.monotonic() - self._printed >= _QUIET_SECONDS:
            self._show(label + self._outlook)

    def advanced(self, done: int, total: int) -> None:
        if not done:
            return
        now, share = time.monotonic(), done / total
        since, before = self._first_share = self._first_share or (now, share)
        if self._live or now - self._printed >= _LONG_STEP_SECONDS:
            outlook = self._outlook
            if not outlook and before + _WATCHED_SHARE <= share < 1:
                left = (now - since) * (1 - share) / (share - before)
                outlook = f", about {duration(left)} left in this step"
            self._show(f"{self._label}, {share:.0%}{outlook}")

    def iterated(self, iteration: int, measure: str, value: float, left: int | None) -> None:
        self._outlook = (
            f": {measure} {value:.3g}" if isinstance(value, float) else f": {value:,} {measure}"
        )
        if left and self._first_iteration and iteration > self._first_iteration[1]:
            since, before = self._first_iteration
            seconds = left * (time.monotonic() - since) / (iteration - before)
            self._outlook += f", about {duration(seconds)} left"
        self._show(f"iteration {iteration}{self._outlook}")

    def clear(self) -> None:
        if self._showing:
            self._stream.write("\r\x1b[K")
            self._stream.flush()
            self._showing = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def _show(self, text: str) -> None:
        if self.quiet:
            return
        line = printable(f"[{duration(self.seconds):>6}] {text}")
        self._printed = time.monotonic()
        if self._live:
            width = os.get_terminal_size(self._stream.fileno()).columns or 80
            self._stream.write(f"\r\x1b[K{line[: width - 1]}")
            self._showing = True
        else:
            self._stream.write(line + "\n")
        self._stream.flush()


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
