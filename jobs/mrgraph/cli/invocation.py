"""One run of a command: load, compute, write, and deliver the result or keep it resumable."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import os
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from mrgraph.blocks import load, saving, write
from mrgraph.blocks.load import Loaded
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.cli import display, resuming
from mrgraph.cli.command import Command
from mrgraph.cli.progress import Progress, duration
from mrgraph.errors import InputError, MrgraphError, NotConvergedError, UsageError
from mrgraph.formats import inputs, spooling, writing
from mrgraph.formats.model import ReadOptions
from mrgraph.pregel import Limits
from mrgraph.runtime import arrow, files
from mrgraph.runtime.destination import Destination
from mrgraph.runtime.runners import RunOptions
from mrgraph.runtime.session import Session

BAD_LINES = "_bad-lines.tsv"


def run(command: Command, args: argparse.Namespace) -> None:
    progress = Progress(args.quiet)
    spooled = os.path.join(tempfile.gettempdir(), f"mrgraph-input-{files.unique_name()}")
    try:
        with contextlib.ExitStack() as stack:
            stack.callback(files.remove, spooled)
            stack.callback(progress.clear)
            args.inputs = [spooling.spool(path, spooled) for path in args.inputs]
            args.vertices = args.vertices and spooling.spool(args.vertices, spooled)
            if invocation := _begin(command, args, progress, spooled, stack):
                (command.run or _compute)(invocation)
    except InputError as error:
        if error.path:
            error.path = _as_typed(error.path.removeprefix(spooled + os.sep))
        raise


def _compute(invocation: Invocation) -> None:
    command, graph = invocation.command, invocation.load()
    limits = [invocation.limits()] if command.iterates else []
    function = command.load_function()
    invocation.write(function(invocation.session, graph, *limits, **invocation.options()))


def _begin(
    command: Command,
    args: argparse.Namespace,
    progress: Progress,
    spooled: str,
    stack: contextlib.ExitStack,
) -> Invocation | None:
    """None if the run to resume had finished."""
    paths = _input_files(args)
    _check_report(args.report, paths, args.output)
    options = RunOptions(args.runner, tuple(args.mrjob), args.batch, args.ship_dependencies)
    if not args.output:
        return Invocation(command, args, progress, stack.enter_context(Session(options, progress)))

    destination = Destination(args.output, args.overwrite, paths)
    stack.enter_context(destination.claimed())
    described = resuming.describe(command.name, args, paths, spooled)
    journal = destination.interrupted()
    if args.resume:
        if journal:
            resuming.check_same(journal.command, described)
        if not resuming.differs((manifest := destination.manifest()).get("command", {}), described):
            destination.forget()
            progress.say(f"{args.output} is complete already")
            _stop_unless_converged(manifest, args)
            return None
        progress.say("resuming" if journal else "no interrupted run to resume; starting")
    destination.check_free()
    if journal is None or not args.resume:
        if journal:
            progress.warn("starting again; --resume would have gone on with the interrupted run")
        journal = destination.new_journal(described)
    session = stack.enter_context(_resumable(options, progress, journal, destination))
    return Invocation(command, args, progress, session, destination)


@contextlib.contextmanager
def _resumable(
    options: RunOptions, progress: Progress, journal: Any, destination: Destination
) -> Iterator[Session]:
    """A session whose files outlive an interruption or a failure, unless resuming is futile."""
    session = None
    try:
        session = Session(options, progress, journal, destination.folder)
        yield session
    except BaseException as error:
        if session and isinstance(error, MrgraphError) and error.exit_status != 1:
            destination.forget()
        elif session:
            progress.tell("the same command with --resume goes on from here")
        raise
    else:
        destination.forget()
    finally:
        if session:
            session.close(keep_scratch=True)


@dataclasses.dataclass
class Invocation:
    """What a command works with."""

    command: Command
    args: argparse.Namespace
    progress: Progress
    session: Session
    destination: Destination | None = None

    def options(self) -> dict[str, Any]:
        """The command's own options, by keyword."""
        return {option.dest: getattr(self.args, option.dest) for option in self.command.options}

    def shape(self) -> Shape:
        given = vars(self.args)
        return Shape(
            **{f.name: given[f.name] for f in dataclasses.fields(Shape) if f.name in given}
        )

    def load(self) -> StoredGraph:
        given = vars(self.args)
        named = {f.name: given[f.name] for f in dataclasses.fields(ReadOptions) if f.name in given}
        options = ReadOptions(**{**named, "values": "ignore", **self.command.reading(self.args)})
        loaded = load.load(
            self.session, self.args.inputs, options, self.shape(), self.args.vertices
        )
        graph = loaded.graph
        self.progress.say(f"{graph.pages:,} pages, {graph.links:,} links")
        if loaded.skipped:
            self._save_bad_lines(loaded)
        return graph

    def limits(self) -> Limits:
        def keep(result: PageValues) -> None:
            folder = files.join(self._folder, "iterations", str(result.iterations))
            write.write(self.session, result, write.Output(folder, "lines"))

        args = self.args
        return Limits(args.iterations, args.max_iterations, keep if args.keep_iterations else None)

    def result_folder(self) -> str | None:
        """Where tasks write what `deliver` hands over; None if the resumed run had written it."""
        return None if self.session.journal.get("written") else self._folder

    def write(self, result: PageValues | Rows, default_format: str | None = None) -> None:
        """Write and deliver a result: to -o, to standard output, or as a table on a terminal."""
        args = self.args
        format = args.output_format or default_format or _default_format(result, args.top)
        if format == "lines" and isinstance(result, Rows):
            raise UsageError(f"{self.command.name} writes rows, which the line format cannot hold")
        for name, fact in result.facts.items():
            self.progress.tell(f"{name}: {display.cell(fact)}")
        about = {"converged": result.converged, "iterations": result.iterations}
        if not args.output and not args.output_format and sys.stdout.isatty():
            self._show(result)
            self._report(result)
            self._finish(about)
            return
        if folder := self.result_folder():
            write.write(self.session, result, write.Output(folder, format, args.top))
        self._report(result)
        self.deliver(format, about)

    def deliver(self, format: str, about: dict[str, Any] | None = None) -> None:
        """Publish `result_folder` as -o, or copy its parts to standard output."""
        if self.destination:
            self.session.journal.put("written", True)
            described = {"format": format, "command": self.session.journal.command}
            self.destination.publish(self._folder, {**described, **(about or {})})
        else:
            self.progress.clear()
            display.stream(self._folder, format)
        self._finish(about or {})

    @property
    def _folder(self) -> str:
        return files.join(self.session.scratch, "result")

    def _finish(self, about: dict[str, Any]) -> None:
        count = about.get("iterations")
        iterations = "" if count is None else f"{count} iteration{'s' * (count != 1)}, "
        where = f"; the result is in {self.args.output}" if self.destination else ""
        self.progress.say(f"{iterations}{duration(self.progress.seconds)}{where}")
        _stop_unless_converged(about, self.args)

    def _show(self, result: PageValues | Rows) -> None:
        top = self.args.top
        if top or (isinstance(result, Rows) and result.in_order):
            table, caption = write.collect(self.session, result, top), None
        else:
            most, lowest = display.TABLE_ROWS, result.lowest_first
            table = write.collect(self.session, result, most + 1, lowest)
            which = "nearest" if lowest else "top"
            caption = f"The {which} {most}. -o DIR or a pipe gets all." if table[most:] else None
            table = table[:most]
        self.progress.clear()
        display.show_table(table, caption)

    def _report(self, result: PageValues | Rows) -> None:
        if not self.args.report:
            return
        from mrgraph import report

        path = files.absolute(self.args.report)
        if self.destination and (inside := _within(path, self.destination.path)):
            if not self.result_folder():
                return
            path = files.join(self._folder, inside)
        names = [os.path.basename(name.rstrip("/")) for name in self.args.inputs]
        title = f"{self.command.name} of {', '.join(names)}" if names else self.command.name
        with self.session.journal.suspended():
            report.write(self.session, result, path, title)
        self.progress.say(f"the report is in {self.args.report}")

    def _save_bad_lines(self, loaded: Loaded) -> None:
        def rows() -> Iterator[files.Bytes]:
            for path, line, cause, text in loaded.bad_lines():
                cells = {"file": path, "line": str(line), "cause": cause, "text": text}
                clean = {
                    name: cell.encode(errors="backslashreplace").decode()
                    for name, cell in cells.items()
                }
                yield writing.encode(
                    arrow.table({n: arrow.texts([c]) for n, c in clean.items()}), "tsv"
                )

        if self.destination:
            shown = files.join(self.args.output, BAD_LINES)
            if folder := self.result_folder():
                files.write(files.join(folder, BAD_LINES), rows())
        else:
            shown = os.path.join(tempfile.mkdtemp(prefix="mrgraph-"), BAD_LINES[1:])
            files.write(shown, rows())
        self.progress.warn(
            f"skipped {loaded.skipped:,} bad line{'s' * (loaded.skipped != 1)}; see {shown}"
        )


def _default_format(result: PageValues | Rows, top: int | None) -> str:
    """Page lines where they hold the answer. They have no place for a name."""
    if isinstance(result, Rows) or len(result.names) > 1:
        return "tsv"
    return "tsv" if top and "name" in result.graph.page_columns else "lines"


def _stop_unless_converged(about: dict[str, Any], args: argparse.Namespace) -> None:
    if not about.get("converged", True):
        count = about["iterations"]
        advice = "; raise --max-iterations" if count >= args.max_iterations else ""
        raise NotConvergedError(
            f"not converged after {count} iterations, so the result is not final{advice}"
        )


def _input_files(args: argparse.Namespace) -> list[str]:
    paths = []
    for pattern in [*args.inputs, *filter(None, [args.vertices])]:
        if saving.is_saved(path := files.absolute(pattern)):
            paths.append(files.join(path, saving.MANIFEST))
        else:
            paths += [entry.path for entry in inputs.expand([pattern])]
    return paths + ([files.absolute(args.program)] if "program" in args else [])


def _check_report(report: str | None, paths: list[str], output: str | None) -> None:
    if not report:
        return
    path = files.absolute(report)
    entry = files.stat(path)
    if (entry and entry.is_folder) or (output and path == files.absolute(output)):
        raise UsageError(f"--report names a file, and {report} is a folder")
    if entry and os.path.realpath(path) in map(os.path.realpath, paths):
        raise UsageError(f"--report would replace the input {report}")


def _within(path: str, folder: str) -> str | None:
    path = path if files.is_remote(path) else os.path.realpath(path)
    return path[len(folder) + 1 :] if path.startswith(folder + "/") else None


def _as_typed(path: str) -> str:
    return path.removeprefix(os.getcwd() + os.sep)
