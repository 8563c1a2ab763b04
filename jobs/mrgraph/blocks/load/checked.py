"""Reading a source up to its first fault, with the bad lines counted and set aside."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from mrgraph.blocks.load.summaries import SourceSummary
from mrgraph.errors import InputError
from mrgraph.formats.model import Batch
from mrgraph.storage import files, packets

#: A skipped line's number in its source, the cause, and its text.
SkippedLine = tuple[int, str, str]


@dataclass(frozen=True)
class SkippedLines:
    """The bad lines that were set aside."""

    count: int = 0
    #: For each source that has some: its file, the lines before it, and where they are saved.
    places: tuple[tuple[str, int, str], ...] = ()

    def __add__(self, other: SkippedLines) -> SkippedLines:
        return SkippedLines(self.count + other.count, self.places + other.places)

    def __iter__(self) -> Iterator[tuple[str, int, str, str]]:
        """The file, line number, cause and text of each."""
        for path, before, folder in self.places:
            for entry in files.visible(folder):
                for line, cause, text in packets.load(entry.path):
                    yield path, before + line + 1, cause, text


class Source(Protocol):
    """A part of the input that one mapper call reads."""

    @property
    def path(self) -> str:
        """The file's name, for messages."""

    @property
    def continues(self) -> bool:
        """Whether its lines follow on from those of the source before it."""

    def batches(self) -> Iterator[Batch]: ...


def new_summary(source: int) -> SourceSummary:
    return SourceSummary(
        source=source, lines=0, chunks=0, bad=0, entries=0, described=0, fault=None
    )


def good_batches(
    source: Source,
    summary: SourceSummary,
    set_aside: Callable[[str, int, list[SkippedLine]], object] | None,
) -> Iterator[Batch]:
    """The source's batches. `summary` counts those before the one that is yielded, and gets the
    fault that ends them: raised in a task, it would only make Hadoop try again. If bad lines are
    skipped, `set_aside` saves them, given a folder's name and a file's number."""
    saved = 0
    try:
        for batch in source.batches():
            if bad := [(summary["lines"] + it.line, it.cause, it.text) for it in batch.bad]:
                if not set_aside:
                    summary["fault"] = bad[0][:2]
                    return
                set_aside(_skipped_folder(summary), saved, bad)
                saved += 1
            yield batch
            summary["bad"] += len(bad)
            summary["lines"] += batch.lines
            summary["entries"] += batch.entries
    except InputError as error:
        cause = error.cause if error.line is None else f"line {error.line}: {error.cause}"
        summary["fault"] = None, cause


def first_lines(sources: Sequence[Source], summaries: Sequence[SourceSummary]) -> list[int]:
    """For each summary, how many lines of its file come before its source."""
    found, before = [], 0
    for summary in summaries:
        found.append(before := before if sources[summary["source"]].continues else 0)
        before += summary["lines"]
    return found


def check_lines(
    sources: Sequence[Source], summaries: Sequence[SourceSummary], folder: str
) -> SkippedLines:
    """Raise the input's first fault, with its line counted from the start of its file. Otherwise
    say where, in the job's folder, lines were set aside."""
    skipped = []
    for summary, before in zip(summaries, first_lines(sources, summaries), strict=True):
        path = sources[summary["source"]].path
        if summary["fault"]:
            line, cause = summary["fault"]
            raise InputError(cause, path, None if line is None else before + line + 1)
        if summary["bad"]:
            skipped.append((path, before, files.join(folder, _skipped_folder(summary))))
    return SkippedLines(sum(summary["bad"] for summary in summaries), tuple(skipped))


def _skipped_folder(summary: SourceSummary) -> str:
    return f"bad-lines-{summary['source']}"
