"""The session that a graph shares with all the graphs and tables that are derived from it."""

from __future__ import annotations

import contextlib
import logging
import os
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from mrgraph import terms
from mrgraph.blocks.stored import StoredColumn
from mrgraph.errors import UsageError
from mrgraph.formats import outputs
from mrgraph.formats.model import ReadOptions
from mrgraph.graph import arguments, boundary
from mrgraph.graph.progress_bar import ProgressBar
from mrgraph.runtime.monitor import Monitor
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from mrgraph.storage import files

Path = str | os.PathLike[str]

_log = logging.getLogger("mrgraph")


class ClosedError(UsageError):
    """A graph or table was used after it, or another that shares its files, was closed."""


class _ApiMonitor(Monitor):
    """The Python API's monitor, which reports to the log, to Python's warnings and to a notebook's
    progress bar."""

    #: The latest step's bar, for progress that is reported from another thread than the call's.
    _bar: ProgressBar | None = None

    def say(self, message: str) -> None:
        _log.info("%s", message)

    def warn(self, message: str) -> None:
        super().warn(message)
        boundary.warn(message)

    def begin_step(self, label: str) -> None:
        label = terms.label_in_python(label)
        _log.info("step: %s", label)
        if call := boundary.current.get():
            self._bar = call.bar
            call.bar.begin_step(label)

    def advanced(self, done: int, total: int) -> None:
        call = boundary.current.get()
        bar = call.bar if call else self._bar
        if bar:
            bar.advanced(done, total)

    def iterated(self, iteration: int, measure: str, value: float, left: int | None) -> None:
        _log.info("iteration %d: %s %g", iteration, measure, value)
        if call := boundary.current.get():
            call.bar.iterated(iteration, left)


def options_of(runner: str | RunOptions, runner_args: Sequence[str]) -> RunOptions:
    """A constructor's two arguments as one."""
    if isinstance(runner_args, str):
        raise UsageError(f"runner_args is a list of words, not the text {runner_args!r}")
    runner_args = arguments.as_list(runner_args)
    if not isinstance(runner, RunOptions):
        return RunOptions(runner, tuple(map(str, runner_args)))
    if runner_args:
        raise UsageError("with RunOptions as the runner, its `args` take runner_args' place")
    return runner


class Workspace:
    """A session and its scratch folder, shared by the graphs and tables from one input. The folder
    is deleted when the workspace is closed, when nothing refers to it, or at exit."""

    def __init__(self, runner: str | RunOptions, runner_args: Sequence[str]) -> None:
        self._session = Session(options_of(runner, runner_args), _ApiMonitor())
        self._finalizer = weakref.finalize(self, self._session.close)
        #: How the graph was read.
        self.reading = ReadOptions()
        #: Files that no output may replace.
        self.inputs: list[str] = []
        #: The SparkSession of the DataFrames that were given, and their columns' types by name. A
        #: name that had several types has None.
        self.spark: Any = None
        self.spark_types: dict[str, Any] = {}
        #: How many edges have no value, for the columns that have served as weights.
        self.gaps: dict[StoredColumn, int] = {}
        #: The id of the thread of each call that is running.
        self._users: list[int] = []
        self._changed = threading.Condition()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a graph or table stays on the driver; join it, or collect it first")

    @property
    def closed(self) -> bool:
        return not self._finalizer.alive

    @property
    def session(self) -> Session:
        self.check_open()
        return self._session

    def check_open(self) -> None:
        if self.closed:
            raise ClosedError("this graph is closed, with all that was derived from the same input")

    def check_no_input(self, path: Path) -> None:
        if files.absolute(os.fspath(path)) in self.inputs:
            raise UsageError(f"{os.fspath(path)} is an input of this graph, and is not replaced")

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """A context during which other threads cannot close the workspace."""
        with self._changed:
            self._users.append(threading.get_ident())
        try:
            yield
        finally:
            with self._changed:
                self._users.remove(threading.get_ident())
                self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: set(self._users) <= {threading.get_ident()})
            self._finalizer()

    def new_path(self) -> str:
        return files.join(self.session.scratch, f"table-{files.unique_name()}")

    @contextlib.contextmanager
    def publishing(self, path: Path, overwrite: bool, **about: Any) -> Iterator[str]:
        """A folder for tasks to fill, which then appears at `path` whole, with `about` in its
        manifest."""
        folder = self.new_path()
        destination = outputs.destination(os.fspath(path), about["format"], overwrite)
        destination.protect(self.inputs)
        with destination.claimed():
            destination.check_free()
            try:
                yield folder
                destination.warn_of(folder, about["format"], self.session.monitor)
                destination.publish(folder, about, self.session)
                destination.forget()
            finally:
                files.remove(folder)
