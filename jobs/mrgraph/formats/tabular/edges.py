"""Deciding which column is which in a table with a link in each row."""

from __future__ import annotations

import re
from dataclasses import replace

from mrgraph.formats.advice import end_flags, use_format
from mrgraph.formats.layout import ColumnPositions, Decision, Layout, is_number
from mrgraph.formats.tabular import cells, ends, headers, lists, roles
from mrgraph.formats.tabular.cells import (
    CellRows,
    ColumnKind,
    column,
    is_comma_number,
    is_integer,
    is_numeric,
)
from mrgraph.formats.text import oddities
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINKS, flag

_ARROW = re.compile("-+>|=+>|→|<-+>|--+|—|-").fullmatch


def decide(layout: Layout, names: list[str] | None, rows: CellRows, sample: Sample) -> Decision:
    options = sample.options
    has_flags = options.source_column or options.target_column or options.weight_column
    if names is None and has_arrows(layout, rows) and not has_flags:
        return _with_arrows(layout, rows)
    if names is None or (headers.is_numbered(names) and not has_flags):
        chosen, width, doubts = _unnamed(rows, sample, first=1 if names and not names[0] else 0)
        names = []
        widest = max(map(len, rows), default=0)
        layout = replace(layout, names=tuple(f"column{at + 1}" for at in range(max(widest, 2))))
    else:
        width = max(len(names), 2)
        if layout.folders:
            padding = [""] * (width - len(names))
            names = [*names, *padding, *layout.folders]
        chosen, doubts = _named(names, rows, sample, in_comment=not layout.skip)
        layout = replace(layout, names=tuple(names))
    sources, targets = column(rows, chosen.source), column(rows, chosen.target)
    if all(map(is_integer, sources + targets)) or not {*sources}.isdisjoint(targets):
        doubts += roles.doubts_of_sides(names, chosen, options)
    doubts += oddities.of_ids(sources + targets, options.id_type)
    doubts += oddities.of_missing(sources + targets, options.null)

    weights = column(rows, chosen.weight)
    has_points = any("." in cell and is_number(cell) for cell in weights)
    has_commas = any(map(is_comma_number, weights)) or layout.delimiter == ";"
    layout = replace(
        layout,
        columns=chosen,
        width=width,
        decimal_comma=has_commas and not has_points,
        text_attributes=cells.text_attributes(chosen, rows),
        sides=roles.sides(names, chosen),
    )
    doubts += oddities.of_numbers(rows, layout, options.weights != "ignore")
    used = roles.described(names, chosen if weights else chosen._replace(weight=None))
    description = "weighted edges" if weights else "edges"
    return Decision(layout, description, doubts, used, choices=("ends", "weight"))


def has_arrows(layout: Layout, rows: CellRows) -> bool:
    """Whether the rows are like `a -> b` or `a -- b`."""
    if layout.delimiter in ("->", "-->", "--"):
        return True
    marks = {row[1] if len(row) > 2 else "" for row in rows}
    return marks == {"<-"} or (bool(marks) and all(map(_ARROW, marks)))


def _with_arrows(layout: Layout, rows: CellRows) -> Decision:
    if len(layout.delimiter) > 1:
        is_ended = all(row[-1].endswith(";") for row in rows)
        layout = replace(layout, width=2, also=";" if is_ended else "")
        layout = replace(layout, direction="undirected" if layout.delimiter == "--" else "")
    else:
        has_weights = bool(fourths := column(rows, 3)) and is_numeric(fourths)
        source, target = (2, 0) if rows[0][1] == "<-" else (0, 2)
        chosen = ColumnPositions(source, target, 3 if has_weights else None, direction=1)
        layout = replace(layout, columns=chosen, width=4 if has_weights else 3)
    doubts = []
    if any("," in cell for cell in column(rows, layout.columns.target)):
        doubts.append(f"commas are read as part of ids; write a list of {LINKS} as `A:B,C`")
    return Decision(layout, "edges with arrows", doubts)


def _named(
    names: list[str], rows: CellRows, sample: Sample, in_comment: bool
) -> tuple[ColumnPositions, list[str]]:
    options, kinds = sample.options, cells.kinds(rows)
    if in_comment and len(names) > 2 and not options.weight_column:
        # The rows are those of a file with no header, whose third column is its weights.
        usual = roles.of_edges(names, replace(options, weights="keep"), sample.path, kinds)[0]
        is_amount = kinds.get(2) in ("integer", "fraction") and not ends.is_time(names[2])
        is_paired = any(2 in (pair.source, pair.target) for pair in ends.pairs(names, kinds))
        if usual[:3] == (0, 1, None) and is_amount and not is_paired:
            options = replace(options, weight_column=names[2])
    chosen, doubts = roles.of_edges(names, options, sample.path, kinds)
    sources, targets = column(rows, chosen.source), column(rows, chosen.target)
    if options.format == "auto" and (mark := lists.mark_of_lists(sources, targets)):
        doubts.append(use_format(lists.doubt(mark, False), "adjacency"))
    return chosen, doubts


def _unnamed(
    rows: CellRows, sample: Sample, first: int
) -> tuple[ColumnPositions, int | None, list[str]]:
    """The columns of a table without a header, the most fields in a row, and warnings. The column
    after the target is the weight if it holds numbers."""
    options, kinds = sample.options, cells.kinds(rows)
    widest = max([2, *map(len, rows)])
    width, doubts = None, []
    if options.source_column or options.target_column or options.weight_column:
        chosen = roles.of_edges([""] * widest, options, sample.path, kinds, named=False)[0]
    else:
        chosen = ColumnPositions(first, first + 1)
        if options.format == "auto" and not first and (other := other_ends(rows, kinds)):
            chosen = ColumnPositions(*other[0])
            used = roles.described([], chosen)
            doubts.append(f"{other[1]}, so {LINKS} are read {used}; {end_flags()} choose others")
        after = (chosen.target or 0) + 1
        thirds = column(rows, after)
        # Where only the sample lacks weights, rows further down may have them.
        has_weights = is_numeric(thirds)
        if options.format == "auto":
            width = max(cells.usual_width(rows), after)
            could_be_links = all(map(is_integer, column(rows, chosen.target) + thirds))
            if width == after and thirds and has_weights and not could_be_links:
                width += 1  # only some links have a weight
            has_weights &= width > after
            if chosen[:2] == (0, 1):
                doubts += _doubts_of_targets(column(rows, 0), column(rows, 1))
                if width > 2:
                    doubts += _doubts_of_the_rest(rows, kinds, has_weights, options.bipartite)
        has_weights &= options.time_column not in (str(after + 1), f"column{after + 1}")
        chosen = chosen._replace(weight=after if has_weights else None)
    if options.attributes:
        others = [i for i in range(first, widest) if i not in chosen[:3]]
        chosen = chosen._replace(attributes=tuple((i, f"column{i + 1}") for i in others))
    return chosen, width, doubts


def other_ends(rows: CellRows, kinds: dict[int, ColumnKind]) -> tuple[tuple[int, int], str] | None:
    """The ends of a table without a header, and why, if they are not its first two columns."""
    untimed = [index for index, kind in kinds.items() if kind != "time"]
    if len(untimed) > 1 and "time" in (kinds.get(0), kinds.get(1)):
        return (untimed[0], untimed[1]), f"column {1 if kinds.get(0) == 'time' else 2} holds times"
    firsts, seconds, thirds = (column(rows, index) for index in range(3))
    if len(thirds) < len(rows) or len(rows) < 2 or kinds.get(1) != "text":
        return None
    counts_up = firsts in ([str(i + base) for i in range(len(rows))] for base in (0, 1))
    if counts_up and kinds.get(2) == "text" and not {*seconds}.isdisjoint(thirds):
        return (1, 2), "column 1 numbers the rows"
    are_linked = not {*firsts}.isdisjoint(thirds) and {*seconds}.isdisjoint(firsts + thirds)
    if are_linked and len({*seconds}) < len(rows) and (kinds[0] == "text" or len(kinds) == 3):
        is_rating = kinds[0] != "text" and len({*thirds}) <= len({*seconds})
        return None if is_rating else ((0, 2), "column 2 looks like the relations of triples")
    return None


def _doubts_of_the_rest(
    rows: CellRows, kinds: dict[int, ColumnKind], has_weights: bool, bipartite: bool
) -> list[str]:
    """Warnings about the columns after the second. If no source repeats, they may be more links."""
    sources, thirds = column(rows, 0), column(rows, 2)
    if kinds.get(2) == "time":
        return []
    use = "column 3 is read as weights" if has_weights else "only two columns are read"
    if kinds.get(0) == "moment" != kinds.get(1) and len(sources[0]) > 4:
        return [f"column 1 is read as ids; if it is times, name the ends with {end_flags()}"]
    are_stars = all(re.fullmatch(r"[0-5](?:\.[05])?", cell) for cell in thirds)
    if are_stars and kinds.get(3) == "moment" and kinds.get(0) == kinds.get(1) == "integer":
        doubt = (
            f"{use}; if they are ratings, of things that are not users, use {flag('--bipartite')}"
        )
        return [] if bipartite else [doubt]
    if has_weights and not all(map(is_integer, column(rows, 1) + thirds)):
        return []
    if len({*sources}) == len(sources):
        return [use_format(f"{use}; if all after the first are {LINKS}", "adjacency")]
    if has_weights:
        return [f"{use}; {flag('--weight-column')} chooses another"] if len(kinds) > 3 else []
    return [f"{use}; {end_flags()} choose others"]


def _doubts_of_targets(sources: list[str], targets: list[str]) -> list[str]:
    in_sources, in_targets = (sum("," in cell for cell in ids) for ids in (sources, targets))
    is_like_lists = len(set(sources)) == len(sources) and in_targets > 2 * in_sources
    if in_targets and (is_like_lists or not in_sources):
        return [use_format(lists.doubt(",", False), "adjacency")]
    if mark := lists.inner_mark(sources, targets):
        return [use_format(lists.doubt(mark, False), "adjacency")]
    fractions = [cell for cell in targets if is_number(cell) and not is_integer(cell)]
    if len(fractions) * 2 > len(targets) and set(fractions).isdisjoint(sources):
        return [f"{fractions[0]!r} is read as an id; a table of values has no {LINKS} to read"]
    return []
