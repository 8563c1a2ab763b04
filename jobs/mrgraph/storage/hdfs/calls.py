"""Calls to hdfs-native that can be interrupted, and that fail with an OSError."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from mrgraph.storage.hdfs.name_nodes import split

T = TypeVar("T")

_PATIENCE = 60.0  # seconds for one answer from the name node


def ask(call: Callable[..., T], path: str, *arguments: Any) -> T:
    """The result of a call to the name node. It runs on a thread, with a timeout, because
    hdfs-native would wait for ever and ignore Ctrl-C."""
    answer, _ = in_thread(call, split(path)[1], *arguments)
    if not wait([answer], _PATIENCE).done:
        raise OSError(errno.ETIMEDOUT, f"No answer from the name node in {_PATIENCE:g} s", path)
    with as_os_errors(path):
        return answer.result()


def in_thread(call: Callable[..., T], *arguments: Any) -> tuple[Future[T], threading.Thread]:
    """A call's future, and the daemon thread that runs it. A pool's threads would delay exit."""
    answer: Future[T] = Future()

    def run() -> None:
        try:
            answer.set_result(call(*arguments))
        except BaseException as error:
            answer.set_exception(error)

    (thread := threading.Thread(target=run, daemon=True)).start()
    return answer, thread


_CAUSES = {
    "ParentNotDirectoryException": errno.ENOTDIR,
    "is not a directory": errno.ENOTDIR,
    "Path is not a file": errno.EISDIR,
    "FileNotFoundException": errno.ENOENT,
    "FileAlreadyExistsException": errno.EEXIST,
    "AccessControlException": errno.EACCES,
    "GSSAPI": errno.EACCES,
    "QuotaExceededException": errno.EDQUOT,
    "Connection refused": errno.ECONNREFUSED,
}
_KINDS: dict[type, int] = {
    FileNotFoundError: errno.ENOENT,
    FileExistsError: errno.EEXIST,
    IsADirectoryError: errno.EISDIR,
    NotADirectoryError: errno.ENOTDIR,
    PermissionError: errno.EACCES,
}


@contextlib.contextmanager
def as_os_errors(path: str) -> Iterator[None]:
    """A context that turns hdfs-native's errors into OSErrors. It raises many types, some holding a
    Java stack trace, and sets no errno."""
    try:
        yield
    except Exception as error:
        cause = re.split(r"(?:\n\t|\\n\\t)at ", str(error))[0]
        inner = split(path)[1]
        words = cause.replace(inner, "")  # so that no pattern matches the file's name
        known = (code for sign, code in _CAUSES.items() if sign in words)
        code = next(known, _KINDS.get(type(error), errno.EIO))
        detail = "" if cause == inner else f" ({cause})"
        if "GSSAPI" in words:
            detail += "; Kerberos needs a ticket from kinit, and the system's libgssapi_krb5"
        raise OSError(code, os.strerror(code) + detail, path) from None


def os_error(code: int, path: str) -> OSError:
    return OSError(code, os.strerror(code), path)
