"""Putting the tables and the chart into the docs, and the headline table into the README."""

from __future__ import annotations

from pathlib import Path

from bench import chart, tables
from bench.errors import BenchError
from bench.model import Case
from bench.questions import HEADLINE_CASES, HEADLINE_TOOLS, MAIN
from bench.results import Result, replace_file

START, END = "<!-- benchmark:start -->", "<!-- benchmark:end -->"


def publish(cases: list[Case], results: dict[str, Result], page: Path, to: Path) -> None:
    """Write `page` to `to` with the results between its markers, and the chart beside that."""
    if not (body := tables.markdown(cases, results)):
        raise BenchError("there are no results to publish")
    picture = to.with_suffix(".svg")
    text = filled(page, f"![Bars of the times in the first table]({picture.name})\n\n{body}")
    replace_file(picture, chart.svg([case for case in cases if case.name in MAIN.cases], results))
    replace_file(to, text)


def publish_headline(results: dict[str, Result], readme: Path) -> str:
    """Write the README's table, if its tools took turns. Returns what was done, or why not."""
    if problem := _unfit_for_headline(results):
        again = f"--only {' '.join(HEADLINE_CASES)} --publish"
        return f"left {readme} alone: {problem}. To rewrite it, run with {again}"
    replace_file(readme, filled(readme, tables.headline(results)))
    return f"published in {readme}"


def _unfit_for_headline(results: dict[str, Result]) -> str | None:
    for name in HEADLINE_CASES:
        timings = results[name].timings if name in results else {}
        for tool in HEADLINE_TOOLS:
            if tool not in timings:
                return f"{name} has no time for {tool}"
            if timings[tool].date != timings["mrgraph"].date:
                return f"in {name}, {tool} was measured apart from mrgraph"
    if len({(results[name].hardware, results[name].software) for name in HEADLINE_CASES}) > 1:
        return "its rows were measured with different hardware or versions"
    return None


def filled(page: Path, body: str) -> str:
    """The page's text, with `body` between its markers."""
    before, _, rest = page.read_text(encoding="utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not end:
        raise BenchError(f"{page} needs the line {START}, and later {END}")
    return f"{before}{START}\n\n{body}\n\n{END}{after}"
