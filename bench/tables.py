"""The results as Markdown: a small table for each question, and the README's table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from bench.model import Case, Contender
from bench.questions import HEADLINE_CASES, HEADLINE_TOOLS, QUESTIONS
from bench.results import Result, Timing, ratio, size

Measured = list[tuple[Case, Result]]


def markdown(cases: list[Case], results: dict[str, Result]) -> str:
    """The tables that have results, with their footnotes. Empty if none has."""
    found = {case.name: (case, results[case.name]) for case in cases if case.name in results}
    answers = {q: [found[name] for name in q.cases if name in found] for q in QUESTIONS}
    published = [pair for measured in answers.values() for pair in measured]
    page, sections = _Page(published), []
    for question, measured in answers.items():
        if measured:
            layout = page.by_tool if question.column_per_tool else page.by_comparison
            sections += [f"### {question.heading}", layout(measured)]
    if not sections:
        return ""
    footnotes = "\n".join(f"{number}. {note}" for note, number in page.footnotes.items())
    sections += ["### Footnotes and hardware", footnotes, *_machines(published)]
    return "\n\n".join(filter(None, sections))


def headline(results: dict[str, Result]) -> str:
    rows = [
        [title, *(results[name].timings[tool].text for tool in HEADLINE_TOOLS)]
        for name, title in HEADLINE_CASES.items()
    ]
    return table(["work", *HEADLINE_TOOLS.values()], rows)


class _Page:
    """Lays out tables that share their footnotes, and give each command's figure once."""

    def __init__(self, published: Measured) -> None:
        self.footnotes: dict[str, int] = {}
        # A command's figure belongs to the case that is about it, even if that comes later.
        self.shown = {
            c.command for pair in published for c in _contenders(*pair) if c.name == "mrgraph"
        }

    def by_tool(self, measured: Measured) -> str:
        """A row for each case, and a column for each tool. The fastest is in bold."""
        labels = {c.name: c.label for pair in measured for c in _contenders(*pair)}
        rows = []
        for case, result in measured:
            timings = {c.name: result.timings[c.name] for c in _contenders(case, result)}
            self.shown.update(c.command for c in _contenders(case, result))
            finished = [timing for timing in timings.values() if not timing.stopped]
            fastest = min(finished, key=lambda timing: timing.median, default=None)
            cells = {
                name: self._figure(timing, result, bold=timing is fastest and len(timings) > 1)
                for name, timing in timings.items()
            }
            rows.append([case.title, *(cells.get(name, "") for name in labels)])
        return table(["work", *labels.values()], rows)

    def by_comparison(self, measured: Measured) -> str:
        """A row for each thing that a case is compared with."""
        rows = []
        for case, result in measured:
            own = result.timings.get("mrgraph")
            start = [case.title, self._figure(own, result) if own else ""]
            for comparison in list(self._comparisons(case, result)) or [["", ""]]:
                rows.append(start + comparison)
                start = ["", ""]
        return table(["work", "mrgraph", "compared with", "mrgraph against that"], rows)

    def _comparisons(self, case: Case, result: Result) -> Iterator[list[str]]:
        own = result.timings.get("mrgraph")
        for rival in (c for c in _contenders(case, result) if c.name != "mrgraph"):
            timing = result.timings[rival.name]
            if rival.command in self.shown:
                cell = rival.label + self._marks(timing, result)
            else:
                cell = f"{rival.label}: {self._figure(timing, result)}"
            self.shown.add(rival.command)
            yield [cell, ratio(own, timing) if own else ""]

    def _figure(self, timing: Timing, result: Result, bold: bool = False) -> str:
        time = f"**{timing.text}**" if bold else timing.text
        return f"{time}{self._marks(timing, result)}<br>{size(timing.tree_bytes)}"

    def _marks(self, timing: Timing, result: Result) -> str:
        known = self.footnotes
        numbers = sorted(known.setdefault(note, len(known) + 1) for note in _notes(timing, result))
        return f"<sup>{','.join(map(str, numbers))}</sup>" if numbers else ""


def _contenders(case: Case, result: Result) -> list[Contender]:
    return [c for c in case.contenders if c.published and c.name in result.timings]


def _notes(timing: Timing, result: Result) -> list[str]:
    """How a figure differs from the median of three interleaved runs."""
    notes, runs = [], len(timing.seconds)
    if timing.stopped:
        notes.append("Stopped unfinished, so there was no answer to check.")
    elif runs != 3:
        notes.append("Run once." if runs == 1 else f"The median of {runs} runs.")
    if timing.date != result.timings.get("mrgraph", timing).date:
        notes.append("Measured apart from mrgraph, on the same kind of machine.")
    return notes


def _machines(measured: Measured) -> list[str]:
    groups = defaultdict(list)
    for case, result in measured:
        days = sorted({timing.date[:10] for timing in result.timings.values()})
        groups[" and ".join(days), result.hardware, result.software].append(case.name)
    # The group with the most cases comes last, and needs no list of them.
    lines: list[str] = []
    for group in sorted(groups, key=lambda group: len(groups[group])):
        dates, hardware, software = group
        is_last = len(lines) == len(groups) - 1
        start = "The other rows were measured" if is_last and lines else "Measured"
        only = "" if is_last else f" ARGS='--only {' '.join(groups[group])}'"
        lines.append(f"{start} on {dates} with `make bench{only}`: {hardware}; {software}.")
    return lines


def table(header: list[str], rows: list[list[str]]) -> str:
    """Columns in which every cell is empty are left out."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    lines = ["| " + " | ".join(row) + " |" for row in zip(*columns, strict=True)]
    return "\n".join([lines[0], "|" + "---|" * len(columns), *lines[1:]])
