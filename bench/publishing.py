"""Putting the tables and the chart into the docs."""

from __future__ import annotations

from pathlib import Path

from bench import chart, tables
from bench.errors import BenchError
from bench.model import Case
from bench.results import Result, replace_file

START, END = "<!-- benchmark:start -->", "<!-- benchmark:end -->"


def publish(cases: list[Case], results: dict[str, Result], page: Path, to: Path) -> None:
    """Write `page` to `to` with the results between its markers, and the chart beside that."""
    if not any(case.name in results for case in cases):
        raise BenchError("there are no results to publish")
    before, _, rest = page.read_text(encoding="utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not end:
        raise BenchError(f"{page} needs the line {START}, and later {END}")
    picture = to.with_suffix(".svg")
    replace_file(picture, chart.svg(cases, results))
    image = f"![Bars of the times in the table below]({picture.name})"
    body = tables.markdown(cases, results)
    replace_file(to, f"{before}{START}\n\n{image}\n\n{body}\n\n{END}{after}")
