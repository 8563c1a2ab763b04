"""The algorithms that follow links in the order of their times."""

from __future__ import annotations

import datetime
import re
from argparse import Namespace
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mrgraph.catalog.declaration import Algorithm
from mrgraph.catalog.option_types import Option, Rule, whole_number
from mrgraph.catalog.paths import SOURCES
from mrgraph.terms import flag

_MANUAL = "algorithms/flows.md"
#: The seconds in each unit, by a pattern for its names.
_UNITS = {
    "ms": Fraction(1, 1000),
    "s|secs?|seconds?": Fraction(1),
    "m|mins?|minutes?": Fraction(60),
    "h|hours?": Fraction(3600),
    "d|days?": Fraction(86400),
    "w|weeks?": Fraction(7 * 86400),
}


def span_of(given: Any) -> tuple[Fraction, bool]:
    """A span's amount, and whether it had a unit, in which case the amount is in seconds.

    >>> span_of("1.5h"), span_of("2 days"), span_of(7)
    ((Fraction(5400, 1), True), (Fraction(172800, 1), True), (Fraction(7, 1), False))
    """
    if isinstance(given, datetime.timedelta):
        return Fraction(given // datetime.timedelta(microseconds=1), 10**6), True
    for names, seconds in _UNITS.items():
        if found := re.fullmatch(rf"([\d.]+) ?(?:{names})", str(given)):
            return Fraction(found[1]) * seconds, True
    return Fraction(str(given)), False


def _is_span(given: Any) -> bool:
    try:
        return span_of(given)[0] >= 0
    except (ValueError, ZeroDivisionError):
        return False


TIME_COLUMN: Option[Any] = Option(
    "time_column",
    "link column",
    None,
    "the links' times: numbers, dates or timestamps",
    metavar="COLUMN",
)
WITHIN: Option[Any] = Option(
    "within",
    "time",
    None,
    "the most time from the first link to the last",
    metavar="SPAN",
    rule=Rule("a number of 0 or more, or a span such as 90s, 30m, 12h, 7d or 2w", _is_span),
)
AFTER: Option[Any] = Option(
    "after", "time", None, "only the links that are later than this", metavar="TIME"
)


def _check_cycles(args: Namespace) -> None:
    if args.max_length is not None and args.min_length > args.max_length:
        raise CYCLES.option("min_length").error(
            f"cannot be above {flag('--max-length', args.max_length)}"
        )
    if args.within is not None and args.time_column is None:
        raise WITHIN.error(f"needs {flag('--time-column')}")


CYCLES: Algorithm = Algorithm(
    "cycles",
    "list the rings of links up to some length, or only those in the order of time",
    function="flows.cycles:cycles",
    columns={"length": "int64", "pages": "list of ids"},
    gives_rows=True,
    options=(
        Option(
            "max_length",
            "integer",
            None,
            "the most links in a ring",
            metavar="K",
            rule=whole_number(2),
            required=True,
        ),
        Option(
            "min_length",
            "integer",
            2,
            "the fewest links in a ring",
            metavar="J",
            rule=whole_number(2),
        ),
        replace(TIME_COLUMN, help="only rings whose links' times, in this column, strictly rise"),
        WITHIN,
        Option(
            "limit", "integer", None, "stop after so many rings", metavar="N", rule=whole_number(1)
        ),
    ),
    constraint=_check_cycles,
    compiles=lambda args: True,
    examples=(
        "links.txt --max-length 4",
        "payments.csv --max-length 5 --min-length 3 --time-column paid --within 7d",
    ),
    manual=_MANUAL,
    docstring="""The rows `length, pages`: each simple cycle once. With times, a row is a ring of
    edges, and has a list of each of their attributes.

    >>> from mrgraph import Graph
    >>> paid = Graph.from_tables({"src": [1, 2, 3], "dst": [2, 3, 1], "day": [9, 4, 6]})
    >>> paid.cycles(3, time_column="day").to_list()
    [{'length': 3, 'pages': [2, 3, 1], 'day': [4, 6, 9]}]
    """,
)

TRACE = Algorithm(
    "trace",
    "find how early each page is reached from a source, along links in the order of time",
    function="flows.trace:trace",
    columns={"page": "id", "time": "float64", "predecessor": "id"},
    gives_rows=True,
    options=(
        replace(SOURCES, help="where paths start"),
        replace(TIME_COLUMN, required=True),
        AFTER,
        replace(
            WITHIN,
            help="the most time to a path's last link: from that time, or else from its first link",
        ),
    ),
    compiles=lambda args: True,
    examples=(
        "payments.csv --source Ann --time-column paid",
        "payments.csv --source Ann --time-column paid --after 2026-03-01 --within 30d",
    ),
    manual=_MANUAL,
    docstring="""The rows `id, time, predecessor`: the earliest that each other vertex is reached
    along edges whose times strictly rise.

    >>> from mrgraph import Graph
    >>> paid = Graph.from_tables({"src": [1, 2, 2], "dst": [2, 3, 4], "day": [5, 4, 6]})
    >>> paid.trace(1, "day").to_list()
    [{'id': 2, 'time': 5, 'predecessor': 1}, {'id': 4, 'time': 6, 'predecessor': 2}]
    """,
)
