"""The results as Markdown."""

from __future__ import annotations

from collections import defaultdict

from bench.model import LABELS, Case
from bench.results import Result, Timing, size


def markdown(cases: list[Case], results: dict[str, Result]) -> str:
    measured = [(case, results[case.name]) for case in cases if case.name in results]
    notes: dict[str, int] = {}
    times = [_times(case, result, notes) for case, result in measured]
    sections = [
        _table(["work", *LABELS.values(), "other"], times),
        "Each cell has the time and the peak memory. The fastest of a row's tools is in bold.",
        "\n".join(f"{number}. {note}" for note, number in notes.items()),
        *_machines(measured),
    ]
    return "\n\n".join(filter(None, sections))


def _times(case: Case, result: Result, notes: dict[str, int]) -> list[str]:
    timings = result.timings
    tools = {name: t.median for name, t in timings.items() if name in LABELS and not t.stopped}
    fastest = (
        min(tools, key=tools.__getitem__) if len(timings.keys() & LABELS) > 1 and tools else ""
    )
    cells, others = dict.fromkeys(LABELS, ""), []
    for contender in case.contenders:
        if timing := timings.get(contender.name):
            time = f"**{timing.text}**" if contender.name == fastest else timing.text
            marks = [notes.setdefault(note, len(notes) + 1) for note in _notes(timing, result)]
            raised = f"<sup>{','.join(map(str, marks))}</sup>" if marks else ""
            cell = f"{time}{raised}<br>{size(timing.tree_bytes)}"
            if contender.name in cells:
                cells[contender.name] = cell
            else:
                others.append(f"{contender.label}: {cell}")
    return [case.title, *cells.values(), "<br>".join(others)]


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


def _machines(measured: list[tuple[Case, Result]]) -> list[str]:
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


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])
