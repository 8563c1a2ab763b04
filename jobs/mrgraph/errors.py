"""The errors that mrgraph raises on purpose. Each carries the command line's exit status."""

from __future__ import annotations

from typing import Any


class MrgraphError(Exception):
    """The base of every error below."""

    exit_status = 1


class JobError(MrgraphError):
    """A job failed. The message holds the failed task's own traceback, when it left one."""


class UsageError(MrgraphError, ValueError):
    """An option or argument cannot be used."""

    exit_status = 2


class OptionError(UsageError):
    """One of an algorithm's options cannot be used. `option` is its keyword, such as "alpha"."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message, option)  # the driver rebuilds a task's error from `args`
        self.option = option

    def __str__(self) -> str:
        return self.args[0]


class UnknownPageError(UsageError):
    """An option names a page that is not in the graph."""


class InputError(MrgraphError, ValueError):
    """An input cannot be read. `line` counts from 1, and is None if no one line is at fault."""

    exit_status = 2

    def __init__(self, cause: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        if self.path is None:
            return self.cause
        where = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{where}: {self.cause}"


class NotConvergedError(MrgraphError):
    """An algorithm reached its iteration cap. `result` holds what it had by then."""

    exit_status = 3

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class ColumnNotSentError(MrgraphError):
    """A function read a column that was not sent to its task. The driver then sends it too."""
