"""One run of a command: loading its graph, and writing and delivering its result."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mrgraph.arrays import arrow
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.load.checked import SkippedLines
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.blocks.write import result_writer
from mrgraph.cli import display, input_flags, report_path
from mrgraph.cli.progress import Progress, duration
from mrgraph.cli.summary import RunSummary
from mrgraph.errors import NotConvergedError, UsageError
from mrgraph.formats import writing
from mrgraph.formats.sql.tree import Condition
from mrgraph.pregel import Limits
from mrgraph.runtime.destination import Destination
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from mrgraph.storage.manifests import BAD_LINES
from mrgraph.terms import counted

#: The folder, in the session's scratch, that becomes the output.
RESULT = "result"


@dataclasses.dataclass
class Invocation:
    #: The command's `name` and `reading`.
    name: str
    reading: Callable[[argparse.Namespace], dict[str, Any]]
    args: argparse.Namespace
    progress: Progress
    session: Session
    summary: RunSummary
    destination: Destination | None = None

    def __post_init__(self) -> None:
        self._warn_of_unused_flags()

    def shape(self) -> Shape:
        given = vars(self.args)
        return Shape(
            **{f.name: given[f.name] for f in dataclasses.fields(Shape) if f.name in given}
        )

    def load(self, summed: bool = False) -> StoredGraph:
        """The input as a stored graph. `summed` says that the links will only be summed over, so
        that they can be stored as tiles alone (see `Shape`)."""
        options = input_flags.options(self.args, self.reading(self.args))
        shape = dataclasses.replace(self.shape(), summed=summed)
        paths, vertices = self.args.inputs, self.args.vertices
        loaded = from_paths.load(self.session, paths, options, shape, vertices, _keep_links)
        self.announce(graph := loaded.graph)
        self._warn_of_unused_flags(graph=graph)
        self.save_bad_lines(loaded.skipped)
        return graph

    def announce(self, graph: StoredGraph) -> None:
        """Tell the user, and the summary, the size of the graph that was read or made."""
        self.progress.say(f"{graph.pages:,} pages, {graph.links:,} links")
        self.summary.known |= {"pages": graph.pages, "links": graph.links}

    def limits(self) -> Limits:
        def keep(result: PageValues) -> None:
            folder = files.join(self._folder, "iterations", str(result.iterations))
            result_writer.write(self.session, result, result_writer.Output(folder, "lines"))

        args = self.args
        return Limits(args.iterations, args.max_iterations, keep if args.keep_iterations else None)

    def result_folder(self) -> str | None:
        """The scratch folder in which tasks write the result, for `deliver` to hand over. It is
        None if a resumed run had already written the result."""
        return None if self.session.journal.get("written") else self._folder

    def write(
        self,
        result: PageValues | Rows,
        default_format: str | None = None,
        beside: Mapping[str, Rows] | None = None,
        reported: Callable[[], PageValues] | None = None,
    ) -> None:
        """Write and deliver a result: to -o, to standard output, or as a table on a terminal. The
        tables `beside` it go to folders of these names in -o. `reported` gives what --report shows,
        if that is not the result."""
        args = self.args
        format = args.output_format or default_format or _default_format(result, args.top)
        if format == "lines" and isinstance(result, Rows):
            raise UsageError(f"{self.name} writes rows, which the line format cannot hold")
        self._warn_of_unused_flags(facts=result.facts)
        for name, fact in result.facts.items():
            self.progress.tell(f"{name}: {display.cell(fact)}")
        about = {"converged": result.converged, "iterations": result.iterations}
        self.summary.known |= {"facts": result.facts, **about}
        if not args.output and not args.output_format and sys.stdout.isatty():
            self._show(result)
            self._report(reported or (lambda: result))
            self._finish(about)
            return
        if folder := self.result_folder():
            with contextlib.redirect_stdout(sys.stderr):  # a user's program may print
                output = result_writer.Output(folder, format, args.top, kept=bool(args.output))
                result_writer.write(self.session, result, output)
                for name, rows in beside.items() if beside and args.output else ():
                    own = dataclasses.replace(output, folder=files.join(folder, name), top=None)
                    result_writer.write(self.session, rows, own)
        self._report(reported or (lambda: result))
        self.deliver(format, about)

    def deliver(self, format: str, about: dict[str, Any] | None = None) -> None:
        """Publish `result_folder` as -o, or copy its parts to standard output."""
        about = about or {"converged": True}
        self.summary.known |= about
        if self.destination:
            self.session.journal.put("written", True)
            described = {"format": format, "command": self.session.journal.command}
            status = 0 if about["converged"] else NotConvergedError.exit_status
            self.destination.warn_of(self._folder, format, self.progress)
            self.destination.publish(
                self._folder, described | self.summary.facts(status), self.session
            )
        else:
            self.progress.clear()
            display.stream(self._folder, format)
        self._finish(about)

    @property
    def _folder(self) -> str:
        return files.join(self.session.scratch, RESULT)

    def _warn_of_unused_flags(self, **learnt: Any) -> None:
        for warning in self.args.unused_flags.warnings(self.args, **learnt):
            self.progress.warn(warning)

    def _finish(self, about: dict[str, Any]) -> None:
        count = about.get("iterations")
        iterations = ""
        if count is not None:
            iterations = "1 iteration, " if count == 1 else f"{count} iterations, "
        where = f"; the result is in {self.args.output}" if self.destination else ""
        self.progress.say(f"{iterations}{duration(self.progress.seconds)}{where}")
        stop_unless_converged(about, self.args)

    def _show(self, result: PageValues | Rows) -> None:
        from mrgraph.report import largest_groups

        top, most = self.args.top, display.TABLE_ROWS
        if not top and isinstance(result, PageValues) and largest_groups.holds_labels(result):
            table = largest_groups.largest(self.session, result, most + 1)
            which = f"The {most} largest" if table[most:] else "Largest first"
            table, caption = table[:most], f"{which}. -o DIR or a pipe gets every page's label."
        elif top or (isinstance(result, Rows) and result.in_order):
            table, caption = result_writer.collect(self.session, result, top), None
        else:
            lowest = result.lowest_first
            table = result_writer.collect(self.session, result, most + 1, lowest)
            which = "nearest" if lowest else "top"
            caption = f"The {which} {most}. -o DIR or a pipe gets all." if table[most:] else None
            table = table[:most]
        self.progress.clear()
        display.show_table(table, caption)

    def _report(self, result: Callable[[], PageValues | Rows]) -> None:
        if not self.args.report:
            return
        from mrgraph import report

        path = files.absolute(self.args.report)
        inside = self.destination and report_path.within(path, self.destination.path)
        if inside:
            if not self.result_folder():
                return
            path = files.join(self._folder, inside)
        names = [os.path.basename(name.rstrip("/")) for name in self.args.inputs]
        title = f"{self.name} of {', '.join(names)}" if names else self.name
        with self.session.journal.suspended():
            report.write(self.session, result(), path, title)
        if not inside:
            report_path.settle(path)
        self.progress.say(f"the report is in {self.args.report}")

    def save_bad_lines(self, skipped: SkippedLines) -> None:
        """Put the lines that were skipped beside the result, and say so."""
        if not skipped.count:
            return

        def rows() -> Iterator[files.Bytes]:
            for path, line, cause, text in skipped:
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
        self.progress.warn(f"skipped {counted(skipped.count, 'bad line')}; see {shown}")


@dataclasses.dataclass(kw_only=True)
class SharedLoad(Invocation):
    """What each algorithm of `features` gets in place of the run: `load` gives the graph that is
    loaded already, and `write` only adds the result to `results`, with the algorithm's name."""

    graph: StoredGraph
    results: list[tuple[str, PageValues]]

    def load(self, summed: bool = False) -> StoredGraph:
        self._warn_of_unused_flags(graph=self.graph)
        return self.graph

    def write(self, result: PageValues | Rows, *_: Any, **__: Any) -> None:
        if not isinstance(result, PageValues):
            raise UsageError(f"with these options, {self.name} has no value for each page")
        self._warn_of_unused_flags(facts=result.facts)
        if not result.converged:
            self.progress.warn(f"{self.name} has not converged")
        self.results.append((self.name, result))


def _keep_links(session: Session, graph: StoredGraph, where: Condition) -> StoredGraph:
    """`--where` on a stored graph. The Python API's jobs do that, and they are slow to import."""
    from mrgraph.graph.jobs import stored_filter

    return stored_filter.keep_links(session, graph, where)


def _default_format(result: PageValues | Rows, top: int | None) -> str:
    """The output format if none is asked for: page lines where they can hold the result, and else
    tsv. Page lines have no place for a page's name, which --top shows."""
    if isinstance(result, Rows) or len(result.names) > 1 or result.batches:
        return "tsv"
    return "tsv" if top and "name" in result.graph.page_columns else "lines"


def stop_unless_converged(about: dict[str, Any], args: argparse.Namespace) -> None:
    if not about.get("converged", True):
        count = about["iterations"]
        advice = "; raise --max-iterations" if count >= vars(args).get("max_iterations", 0) else ""
        raise NotConvergedError(
            f"not converged after {count} iterations, so the result is not final{advice}"
        )
