"""What happens around every command: pipes and URLs are copied to files, the output folder is
claimed, and the run is kept resumable."""

from __future__ import annotations

import argparse
import contextlib
import datetime
import os
import warnings
from collections.abc import Iterator
from typing import Any

import mrgraph
from mrgraph.arrays import resident
from mrgraph.blocks.load import from_paths
from mrgraph.cli import input_flags, report_path, resuming
from mrgraph.cli.command import Command
from mrgraph.cli.invocation import RESULT, Invocation, stop_unless_converged
from mrgraph.cli.progress import Progress
from mrgraph.cli.summary import RunSummary
from mrgraph.errors import InputError, MrgraphError, UsageError
from mrgraph.formats import inputs, outputs, spooling
from mrgraph.runtime.destination import Destination
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from mrgraph.storage import files, lake_tables, temporary, web

#: The options that name a file of data.
_OTHER_INPUTS = (
    "vertices",
    "each_from",
    "personalize_from",
    "test",
    "matches",
    "previous",
    "labels",
)
#: The most freed memory that malloc keeps for reuse at the end of a heap.
_KEPT_BYTES = 64 << 20
_NOT_RESUMED = "starting again; --resume would have gone on with the interrupted run"
_RESUMING_UNCHECKED = (
    "resuming; an older mrgraph began this run and kept no checksums, so if its scratch files may "
    "be damaged, run it without --resume"
)


def run(command: Command, args: argparse.Namespace, summary: RunSummary) -> None:
    with temporary.Folder() as spooled, contextlib.ExitStack() as stack:
        progress = _InputNamingProgress(args.quiet, spooled)
        progress.command = command.name
        summary.monitor, summary.as_typed = progress, progress.as_typed
        stack.callback(progress.clear)
        stack.enter_context(_own_warnings_to(progress))
        try:
            _spool(args, progress, spooled)
            if invocation := _begin(command, args, progress, summary, spooled, stack):
                resident.keep_free_memory(min(invocation.session.budget.call // 2, _KEPT_BYTES))
                command.run(invocation)
        except InputError as error:
            if error.path:
                error.path = progress.as_typed(error.path).removeprefix(os.getcwd() + os.sep)
            raise


@contextlib.contextmanager
def _own_warnings_to(progress: Progress) -> Iterator[None]:
    """Send mrgraph's own Python warnings, such as those of tasks, to `progress`. Python would print
    each with a line of source that means nothing to a user."""
    usual, package = warnings.showwarning, os.path.dirname(mrgraph.__file__)

    def show(message: Warning | str, category: type[Warning], path: str, *rest: Any) -> None:
        if category is UserWarning and path.startswith(package):
            progress.warn(str(message))
        else:
            usual(message, category, path, *rest)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


class _InputNamingProgress(Progress):
    """A `Progress` whose messages name an input as the user typed it, and not by its local copy."""

    def __init__(self, quiet: bool, spooled: str) -> None:
        super().__init__(quiet)
        self._spooled, self.downloads = spooled, web.Downloads(spooled)

    def as_typed(self, text: str) -> str:
        return self.downloads.shown(text).replace(self._spooled + os.sep, "")

    def tell(self, message: str) -> None:
        super().tell(self.as_typed(message))

    def warn(self, message: str) -> None:
        super().warn(self.as_typed(message))


def _spool(args: argparse.Namespace, progress: _InputNamingProgress, folder: str) -> None:
    """Copy the inputs that are URLs or pipes to files, and put those files' paths in `args`."""
    named = {name: path for name in _OTHER_INPUTS if (path := getattr(args, name, None))}
    paths = progress.downloads.fetch([*named.values(), *args.inputs], progress.say)
    paths = [spooling.spool(path, folder) for path in paths]
    vars(args).update(zip(named, paths, strict=False), inputs=paths[len(named) :])


def _begin(
    command: Command,
    args: argparse.Namespace,
    progress: Progress,
    summary: RunSummary,
    spooled: str,
    stack: contextlib.ExitStack,
) -> Invocation | None:
    """Open the session and claim the output folder. The result is None if the run to resume had
    already finished."""
    destination = None
    if args.output:
        destination = outputs.destination(args.output, args.output_format, args.overwrite)
    paths = _pinned_inputs(command, args, destination)
    if args.report:
        report_path.check(args.report, paths, args.output, args.output_format)
    options = RunOptions(
        args.runner,
        tuple(args.mrjob),
        args.batch,
        args.ship_dependencies,
        memory=args.memory,
        environment=args.environment,
    )
    if not destination:
        session = stack.enter_context(Session(options, progress))
        return Invocation(command.name, command.reading, args, progress, session, summary)

    destination.protect(paths)
    stack.enter_context(destination.claimed())
    described = resuming.describe(command.name, args, paths, spooled)
    journal = _interrupted(destination, args.resume)
    if args.resume:
        if journal:
            resuming.check_same(journal.command, described)
        manifest = destination.manifest()
        if resuming.is_same(manifest.get("command", {}), described) and destination.is_whole():
            destination.forget()
            summary.adopt(manifest)
            progress.say(f"{args.output} is complete already")
            stop_unless_converged(manifest, args)
            return None
    destination.check_free()
    if not (journal and args.resume and _restore(journal, destination, progress)):
        if journal and not args.resume:
            progress.warn(_NOT_RESUMED)
        elif args.resume and not journal:
            progress.say("no interrupted run to resume; starting")
        journal = destination.new_journal(described)
    session = stack.enter_context(_resumable(options, progress, journal, destination))
    return Invocation(command.name, command.reading, args, progress, session, summary, destination)


def _restore(journal: Journal, destination: Destination, progress: Progress) -> bool:
    """Get an interrupted run's scratch folder ready to go on. The result is False if the run must
    start again."""
    assert journal.scratch  # a journal is first saved with it
    result = files.join(journal.scratch, RESULT)
    if journal.get("written"):
        destination.take_back(result)
    if damage := journal.restore_scratch():
        progress.warn(f"starting again, as the interrupted run cannot go on: {damage}")
        return False
    progress.say("resuming" if journal.has_checksums else _RESUMING_UNCHECKED)
    if journal.repeats:
        progress.warn(f"an older mrgraph began this run, so {journal.repeats} are repeated")
        if not journal.get("written"):
            files.remove(result)
    return True


def _interrupted(destination: Destination, resume: bool) -> Journal | None:
    try:
        journal = destination.interrupted()
    except InputError as error:
        if resume:
            raise UsageError(f"cannot resume: {error}. {resuming.ADVICE}") from error
        return None
    return journal if journal and journal.command else None


@contextlib.contextmanager
def _resumable(
    options: RunOptions, progress: Progress, journal: Journal, destination: Destination
) -> Iterator[Session]:
    """A session whose files outlive an interruption or a failed job, so that the run can resume.
    They are deleted after success, and after an error that resuming would only repeat."""
    session = Session(options, progress, journal, destination.folder)
    resumable = False
    try:
        yield session
    except BaseException as error:
        resumable = not isinstance(error, MrgraphError) or error.exit_status == 1
        if resumable:
            progress.tell("the same command with --resume goes on from here")
        raise
    finally:
        session.close(keep_scratch=True)
        journal.close(resumable)
        if not resumable:
            destination.forget()


def _pinned_inputs(
    command: Command, args: argparse.Namespace, destination: Destination | None
) -> list[str]:
    """The files and tables that the run reads. This sets `args.pinned` to what could change under
    it: each table's state, and the time. A resumed run takes those of the interrupted one."""
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
    args.pinned = {"now": now.isoformat(), "tables": {}}
    if destination and args.resume:
        with contextlib.suppress(InputError, OSError):  # reported once the output is claimed
            journal = destination.interrupted()
            args.pinned |= journal.command.get("pinned", {}) if journal else {}
    of_links = input_flags.options(args, command.reading(args)) if command.reads_graph else None
    entries = [it for pattern in args.inputs for it in from_paths.named_by(pattern, of_links)]
    for pattern in filter(None, (getattr(args, name, None) for name in _OTHER_INPUTS)):
        entries += from_paths.named_by(pattern)
    for entry in entries:
        if isinstance(entry, inputs.LakeTable) and entry.path not in args.pinned["tables"]:
            from mrgraph.formats.lake import listing

            args.pinned["tables"][entry.path] = listing.pin(entry)
    paths = [entry.path for entry in entries if not entry.path.startswith(lake_tables.CATALOG)]
    return paths + ([files.absolute(args.program)] if "program" in args else [])
