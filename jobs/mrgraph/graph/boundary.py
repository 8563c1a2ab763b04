"""What happens around every public method of `Graph` and `Table`, whoever wrote it.

`terms` spells messages for that method, errors and warnings point at the caller's line, a notebook
gets a progress bar, and no other thread can close the graph meanwhile.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import traceback
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from types import FunctionType, TracebackType
from typing import Any, TypeVar

from mrgraph import terms
from mrgraph.errors import MrgraphError
from mrgraph.graph.progress_bar import ProgressBar
from mrgraph.runtime import failures

T = TypeVar("T", bound=type)

_SPECIAL = ("__len__", "__arrow_c_stream__", "_repr_html_")


@dataclass(frozen=True)
class Call:
    """The outermost public method that is running in this thread."""

    method: Callable[..., Any]
    bar: ProgressBar


current: ContextVar[Call | None] = ContextVar("call", default=None)


def public(cls: T) -> T:
    """A class decorator that wraps each public method and property, inherited ones too, with what
    this module's docstring describes."""
    for name in dir(cls):
        if name.startswith("_") and name not in _SPECIAL:
            continue
        member = inspect.getattr_static(cls, name)
        if isinstance(member, classmethod):
            setattr(cls, name, classmethod(_guarded(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, property(_guarded(member.fget)))
        elif isinstance(member, FunctionType) and name != "close":
            setattr(cls, name, _guarded(member))
    return cls


def warn(message: str) -> None:
    """Issue a Python warning that points at the line that called mrgraph."""
    for level, (frame, _) in enumerate(traceback.walk_stack(inspect.currentframe()), 1):
        if not str(frame.f_globals.get("__name__")).startswith(("mrgraph.", "contextlib")):
            return warnings.warn(message, stacklevel=level)
    return warnings.warn(message, stacklevel=2)


def no_effect(reason: str, **given: Any) -> None:
    """Warn that these arguments of the running method have no effect, unless they are at their
    defaults. `reason` ends the sentence "NAME has no effect ..."."""
    if call := current.get():
        parameters = inspect.signature(call.method).parameters
        for name, value in given.items():
            if name in parameters and value != parameters[name].default:
                warn(f"{name} has no effect {reason}")


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def guarded(self: Any, /, *args: Any, **keywords: Any) -> Any:
        workspace = getattr(self, "_workspace", None)
        with workspace.in_use() if workspace else contextlib.nullcontext():
            if current.get():
                return method(self, *args, **keywords)
            call = Call(method, ProgressBar(method.__name__))
            token, failed = current.set(call), True
            try:
                with terms.spelled_for(_keywords_of(method)):
                    result, failed = method(self, *args, **keywords), False
                return result
            except MrgraphError as error:
                error.__traceback__, error.__suppress_context__ = _users_part(error), True
                error.__cause__ = None
                raise
            finally:
                current.reset(token)
                call.bar.finish(failed)

    return guarded


@functools.cache
def _keywords_of(method: Callable[..., Any]) -> terms.Method:
    parameters = inspect.signature(method).parameters
    switches = (name for name, parameter in parameters.items() if parameter.default is False)
    return terms.Method(frozenset(parameters), frozenset(switches), method.__name__)


def _users_part(error: BaseException) -> TracebackType | None:
    """The traceback with only the lines of the user's own functions, if one raised it."""
    kept = None
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if failures.is_users(frame):
            kept = TracebackType(kept, frame, frame.f_lasti, line)
    return kept
