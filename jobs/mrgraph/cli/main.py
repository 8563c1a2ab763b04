"""`mrgraph`: run a command, and turn what stops it into one message and an exit status."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import machinery

from mrgraph.cli.summary import RunSummary
from mrgraph.errors import MrgraphError

INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + signal.SIGPIPE


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tasks have their own threads
    # Arrow's own allocator is no faster here, and keeps about 100 MB that numpy cannot use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.register_at_fork(after_in_child=_leave_signals_to_the_driver)
    _make_writes_whole()
    _prefer_pythons_distutils()
    status = run(sys.argv[1:])
    _flush_or_drop()
    gc.freeze()  # or Python searches the libraries for cycles as it ends, for tenths of a second
    sys.exit(status)


def run(words: Sequence[str]) -> int:
    """Run a command line without the leading `mrgraph`, and return its exit status."""
    summary = RunSummary()
    try:
        status, error = _run(words, summary)
    except Exception as crash:
        summary.write(1, repr(crash))
        raise
    if error:
        _complain(error)
    try:
        summary.write(status, error)
    except OSError as failure:
        _complain(f"the summary cannot be written: {failure}")
        return status or 1
    return status


def _run(words: Sequence[str], summary: RunSummary) -> tuple[int, str | None]:
    """The exit status, and the message that explains it."""
    try:
        from mrgraph.cli import grammar

        summary.claim(words)
        try:
            command, args = grammar.parse(words)
        finally:
            sys.stdout.flush()  # --help
        from mrgraph.cli import running

        running.run(command, args, summary)
        sys.stdout.flush()
    except MrgraphError as error:
        return error.exit_status, str(error)
    except KeyboardInterrupt:
        return INTERRUPTED, "interrupted"
    except BrokenPipeError:
        return PIPE_CLOSED, None
    except OSError as error:
        return 1, str(error)
    return 0, None


def _prefer_pythons_distutils() -> None:
    """mrjob imports distutils. Where setuptools is installed, its import hook answers with its own
    copy, which takes a sixth of a second to import."""
    found = machinery.PathFinder.find_spec("distutils")
    # Debian's Python has only part of it.
    if found and machinery.PathFinder.find_spec("spawn", found.submodule_search_locations):
        sys.meta_path[:] = [it for it in sys.meta_path if it.__module__ != "_distutils_hack"]


def _make_writes_whole() -> None:
    """Give standard output a buffer if it has none, as under `python -u` or PYTHONUNBUFFERED.
    Without one, whatever a single system call does not write is dropped; a buffer writes the rest,
    or raises."""
    out = sys.stdout
    if out is None:  # closed, so writing to it must fail
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    elif isinstance(out.buffer, io.FileIO):
        buffer = open(out.fileno(), "wb", closefd=False)  # noqa: SIM115
        sys.stdout = io.TextIOWrapper(buffer, out.encoding, out.errors, line_buffering=True)


def _flush_or_drop() -> None:
    """Flush standard output, and point it at /dev/null if that fails. The unwritten bytes stay in
    its buffer, and Python would complain of them at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _complain(message: str) -> None:
    from mrgraph.cli.progress import printable

    print(f"mrgraph: {printable(message)}", file=sys.stderr)


def _leave_signals_to_the_driver() -> None:
    """Make a forked worker of the local runner ignore Ctrl-C, at which each would print a
    traceback. The driver stops the workers itself."""
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
