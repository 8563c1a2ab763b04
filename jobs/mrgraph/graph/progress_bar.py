"""The progress bar that a notebook shows while a method runs."""

from __future__ import annotations

import html
import os
import sys
import threading
import time
from typing import Any

from mrgraph.terms import counted

#: A call that takes less time than this shows no bar.
QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


class ProgressBar:
    """The bar for one call of a method. It shows the share of the iterations that are done, if
    their number can be estimated, and otherwise the share of the current step."""

    def __init__(self, method: str) -> None:
        self._title = method.strip("_").replace("repr_html", "show")
        self._began = self._drawn = time.monotonic()
        self._lock = threading.Lock()
        self._handle: Any = None
        self._steps, self._label = 0, ""
        self._share: float | None = None
        self._overall: float | None = None

    def begin_step(self, label: str) -> None:
        self._steps, self._label, self._share = self._steps + 1, label, None
        self._overall = self._overall if label.startswith("iteration") else None
        self._draw()

    def advanced(self, done: int, total: int) -> None:
        self._share = done / total
        self._draw()

    def iterated(self, iteration: int, left: int | None) -> None:
        self._overall = None if left is None else iteration / max(iteration + left, 1)
        self._draw()

    def finish(self, failed: bool) -> None:
        if self._handle:
            steps = counted(self._steps, "step")
            self._show(0 if failed else 1, f"stopped after {steps}" if failed else steps)

    def _draw(self) -> None:
        now = time.monotonic()
        is_due = not self._handle or now - self._drawn >= _REDRAW_SECONDS
        if is_due and now - self._began >= QUIET_SECONDS and _is_wanted():
            self._drawn = now
            self._show(self._share if self._overall is None else self._overall, self._label)

    def _show(self, share: float | None, words: str) -> None:
        from IPython.display import display

        text = f"{self._title}: {words}, {time.monotonic() - self._began:.1f} s"
        value = "" if share is None else f' value="{share:.3f}"'
        markup = f"<progress{value}></progress> <small>{html.escape(text)}</small>"
        shown = {"text/plain": text, "text/html": markup}
        with self._lock:
            if self._handle:
                self._handle.update(shown, raw=True)
            else:
                self._handle = display(shown, raw=True, display_id=True)


def _is_wanted() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook and os.environ.get("MRGRAPH_PROGRESS") != "0"
