"""Which column of a table is which, from its header and the user's flags."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence

from mrgraph import terms
from mrgraph.errors import InputError
from mrgraph.formats import column_names
from mrgraph.formats.advice import end_flags
from mrgraph.formats.layout import ColumnPositions
from mrgraph.formats.model import ReadOptions, RecordColumns
from mrgraph.formats.tabular import ends
from mrgraph.formats.tabular.cells import ColumnKind
from mrgraph.terms import flag

_SUFFIX = "(?:node|vertex|page|url|user|name|title|article)?(?:id)?"
_PREFIX = "(?:page|node|link)(?:id)?"
_NUMBERED = "(?:node|vertex|page|id|user|protein|gene|person)"
# Names are compared in small letters, without the marks between words. The first pattern wins.
#: These match a source or a target even if the other end's name is not recognised.
SOURCE = (
    f"(?:source|src|from){_SUFFIX}",
    f":?(?:start|origin|{_PREFIX}(?:from|source))(?:id)?|{_NUMBERED}[1a]|源|起点|源节点",
)
TARGET = (
    f"(?:target|dst|dest|destination|tgt|trg|to){_SUFFIX}",
    f":?(?:end|{_PREFIX}(?:to|target))(?:id)?|{_NUMBERED}[2b]|目标|终点|目标节点",
)
WEIGHT = ("(?:edge|link)?weights?|权重", "w|wt|value|cost|distance|length")
ID = ("id", "(?:page|node|vertex)(?:id)?|编号", r"\w*:id(?:\(.*\))?")
LINKS = ("(?:out)?(?:links|edges|neighbou?rs)|adj(?:acency)?(?:list)?|targets",)
NAME = ("name", "label", "title", "名称")
#: The values that make a link undirected, in Gephi's Type column or between the two ends.
UNDIRECTED = "^(?i:undirected|mutual|-+|—|<-+>)$"
_ROW_NUMBERS = ("|unnamed:0|index",)


class NoColumnError(InputError):
    """A flag names a column that the file does not have."""


def find(names: Sequence[str], patterns: Sequence[str]) -> int | None:
    plain = [_plain(name) for name in names]
    for pattern in patterns:
        for index, name in enumerate(plain):
            if re.fullmatch(pattern, name):
                return index
    return None


@functools.lru_cache(1024)
def _plain(name: str) -> str:
    """A name in lower case without separators, nor the `~` and `:double` of databases' loaders."""
    name = re.sub(r"[\s_.-]+|^[#~]", "", name[:200].lower())
    return re.sub(":(?:double|float|int|long|string)$", "", name)


def names_ends(names: Sequence[str]) -> bool:
    """Whether both ends of a link are among the names."""
    if any(pair.is_telling for pair in ends.pairs(names, {})):
        return True
    return find(names, SOURCE) is not None and find(names, TARGET) is not None


def is_header(names: Sequence[str], options: ReadOptions, vertices: bool) -> bool:
    """Whether a row holds names that are known, or that the user gave."""
    if options.records and not options.records.id.isdecimal():
        return lookup(names, options.records.id) is not None
    if vertices:
        if any(name.isdecimal() for name in names[:2]):
            return False
        return find(names, ID) is not None or (len(names) > 1 and find(names[:1], NAME) == 0)
    given = (options.source_column, options.target_column, options.weight_column)
    asked = [name for name in given if name and not name.isdecimal()]
    return len(names) > 1 and (
        any(lookup(names, f) is not None for f in asked) or names_ends(names)
    )


def could_be_ids(names: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether names such as `node1` or `start` are like the ids in the rows below them."""
    if find(names, SOURCE[:1]) is not None or find(names, ID[:1]) is not None:
        return False
    known = [i for role in (SOURCE, TARGET, ID) if (i := find(names, role)) is not None]
    known += [i for pair in ends.pairs(names, {})[:1] for i in (pair.source, pair.target)]
    alike = "|".join(re.sub("[12abAB]$", r"\\w+", re.escape(names[i])) for i in known)
    cells = [cell for row in below if row != names for cell in row]
    return bool(known) and any(re.fullmatch(alike, cell) for cell in cells)


def of_edges(
    names: Sequence[str],
    options: ReadOptions,
    path: str,
    kinds: Mapping[int, ColumnKind],
    named: bool = True,
) -> tuple[ColumnPositions, list[str]]:
    """An edge table's columns, and warnings. Ends that nothing names are the first free columns."""
    source = flagged(names, options.source_column, flag("--source-column"), path, named)
    target = flagged(names, options.target_column, flag("--target-column"), path, named)
    weight = flagged(names, options.weight_column, flag("--weight-column"), path, named)
    if source is not None and source == target:
        raise InputError(f"{end_flags()} are the same column", path)
    doubts: list[str] = []
    if source is None or target is None:
        source, target, doubts = _paired(names, kinds, source, target, weight)
    if weight is None:
        weight = weight_among(_without(names, source, target), kinds, options)
    if source is None or target is None:
        source, target, doubts = _guessed(names, kinds, source, target, weight, path)
    if not named:
        doubts = []
    elif weight is None and options.weights == "nonnegative" and len(names) > 2:
        doubts.append(f"no column is named weight; {flag('--weight-column')} names one")
    direction = find(_without(names, source, target, weight), ["type"])
    others = _others(names, {source, target, weight}, {"source", "target", "weight"})
    return ColumnPositions(
        source, target, weight, direction, others if options.attributes else ()
    ), doubts


def weight_among(
    names: Sequence[str], kinds: Mapping[int, ColumnKind], options: ReadOptions
) -> int | None:
    """The column of weights, if any. A vague name, such as `value`, counts only for numbers."""
    if (weight := find(names, WEIGHT[:1])) is not None:
        return weight
    words = [index for index, kind in kinds.items() if kind in ("text", "time")]
    typed = [asked.name for asked in options.column_types if asked.type not in ("integer", "float")]
    words += [index for index, name in enumerate(names) if name in typed]
    rated = ("ratings?|stars|score",) if options.weights == "ratings" else ()
    two_sided = ("ratings?",) if options.bipartite else ()
    return find(_without(names, *words), rated + WEIGHT[1:] + two_sided)


def _paired(
    names: Sequence[str],
    kinds: Mapping[int, ColumnKind],
    source: int | None,
    target: int | None,
    weight: int | None,
) -> tuple[int | None, int | None, list[str]]:
    """The source and the target, completed from the columns' names if flags left any open."""
    pairs = ends.pairs(names, kinds)
    if (given := source if source is not None else target) is not None:
        partners = (p.source + p.target - given for p in pairs if given in (p.source, p.target))
        if (partner := next(partners, None)) is not None:
            return (given, partner, []) if target is None else (partner, given, [])
    timed = [i for pair in pairs if not pair.has_ids for i in (pair.source, pair.target)]
    timed += [index for index, kind in kinds.items() if kind == "time"]
    free = _without(names, source, target, weight, *timed)
    pairs = [pair for pair in pairs if pair.has_ids and weight not in (pair.source, pair.target)]
    plain = find(free, SOURCE[:1]), find(free, TARGET[:1])
    if given is None and pairs and (pairs[0].is_plain or None in plain):
        best, *rivals = pairs
        rivals = [rival for rival in rivals if not rival.rank[0]]
        if best.is_plain and find([names[best.source]], ["\\w*(?:name|title)"]) is None:
            # `source_name` only describes `source`.
            marker = ends.words(names[best.source])[:1]
            rivals = [
                r for r in rivals if r.rank[1] < 2 and ends.words(names[r.source])[:1] != marker
            ]
        shown = [f"{names[pair.source]!r} to {names[pair.target]!r}" for pair in (best, *rivals)]
        doubts = [
            f"{terms.LINKS} are read from {shown[0]}, not {' or '.join(shown[1:4])}; "
            f"{end_flags()} choose"
        ]
        if not rivals:
            is_unsure = best.rank[0] and len(names) > 3
            doubts = [_unsure(names, best.source, best.target)] if is_unsure else []
        return best.source, best.target, doubts
    loose = ends.loose_end(free, 0), ends.loose_end(free, 1)
    named = [find(free, SOURCE), find(free, TARGET)]
    if None in named and None not in loose and loose[0] != loose[1]:
        named = [*loose]
    return named[0] if source is None else source, named[1] if target is None else target, []


def _guessed(
    names: Sequence[str],
    kinds: Mapping[int, ColumnKind],
    source: int | None,
    target: int | None,
    weight: int | None,
    path: str,
) -> tuple[int, int, list[str]]:
    """The first columns that could hold ids, for ends that nothing names."""
    free = [index for index in range(len(names) + 3) if index not in (source, target, weight)]
    there = [index for index in free if index < len(names)]
    likely = [i for i in there if kinds.get(i) != "time" and not ends.is_time(names[i])]
    if any(names) and len(names) > 2 and find(names[:1], _ROW_NUMBERS) == 0:  # pandas' and R's
        likely = [index for index in likely if index]
    missing = (source, target).count(None)
    chosen = (likely if len(likely) >= missing else free)[:missing]
    if missing == 1:
        role = "source" if source is None else "target"
        doubt = f"no column is named {role}, so column {chosen[0] + 1} is read as it; "
        option = flag("--source-column") if source is None else flag("--target-column")
        source, target = (chosen[0] if end is None else end for end in (source, target))
        return source, target, [f"{doubt}{option} names one"]
    source, target = chosen
    if target >= len(names):
        return source, target, []
    is_amount = any(kinds.get(i) == "fraction" or ends.is_amount(names[i]) for i in chosen)
    if is_amount and len(names) > 3 and kinds.get(source) != kinds.get(target) and any(names):
        listed = ", ".join(map(repr, names[:30]))
        raise InputError(
            f"no two of the columns {listed} name {terms.A_LINK}'s ends; {end_flags()} do", path
        )
    rest = [i for i in likely if i not in chosen and kinds.get(i) != "fraction"]
    is_narrow = len(names) < 4 and all(kinds.get(index) != "text" for index in rest)
    is_clear = (not rest or (is_narrow and find(names[:1], ID) is None)) and not is_amount
    is_clear &= len(likely) >= 2 or len(names) == 2
    return source, target, [] if is_clear else [_unsure(names, source, target)]


def _unsure(names: Sequence[str], source: int, target: int) -> str:
    return (
        f"{terms.LINKS} are read from {names[source]!r} to {names[target]!r}; "
        f"{end_flags()} choose among " + ", ".join(map(repr, names[:30]))
    )


def doubts_of_sides(
    names: Sequence[str], chosen: ColumnPositions, options: ReadOptions
) -> list[str]:
    """A warning if the ends' names, such as `userId` and `movieId`, suggest a bipartite graph."""
    source, target = sides(names, chosen)
    if options.bipartite or not ends.are_two_kinds(source, target):
        return []
    return [
        f"the same id in {source!r} and {target!r} is one {terms.PAGE}; "
        f"if it is two, use {flag('--bipartite')}"
    ]


def sides(names: Sequence[str], chosen: ColumnPositions) -> tuple[str, str]:
    source, target = (
        names[i] if i < len(names) else "" for i in (chosen.source, chosen.target or 0)
    )
    return (source, target) if source and target and source != target else ("source", "target")


def described(names: Sequence[str], chosen: ColumnPositions) -> str:
    def shown(index: int) -> str:
        return repr(names[index]) if index < len(names) and names[index] else f"column {index + 1}"

    if chosen.target is None:
        return f"with ids in {shown(chosen.source)}"
    weights = "" if chosen.weight is None else f", weighted by {shown(chosen.weight)}"
    return f"from {shown(chosen.source)} to {shown(chosen.target)}{weights}"


def of_vertices(names: Sequence[str], options: ReadOptions) -> ColumnPositions:
    page = find(names, ID)
    if page is None:
        page = int(len(names) > 1 and not names[0])
    name = find(_without(names, page), NAME)
    kept: tuple[tuple[int, str], ...] = () if name is None else ((name, "name"),)
    if options.attributes:
        kept += _others(names, {page, name}, {"page", *(name for _, name in kept)})
    return ColumnPositions(page, None, attributes=kept)


def of_records(
    names: Sequence[str], wanted: RecordColumns, path: str, named: bool = True
) -> ColumnPositions:
    """The columns of a table of records, each under the name that the user has for it."""
    if twice := [name for name in (wanted.id, *wanted.others) if names.count(name) > 1]:
        raise InputError(f"two columns are called {twice[0]!r}; give the position of one", path)
    id = flagged(names, wanted.id, flag("--id-column"), path, named)
    others = [(flagged(names, it, flag("--key"), path, named) or 0, it) for it in wanted.others]
    return ColumnPositions(id or 0, None, attributes=tuple(others))


def flagged(
    names: Sequence[str], wanted: str | None, option: str, path: str, named: bool = True
) -> int | None:
    """The column that a flag gives, by its name or its position. Errors call it `option`."""
    if wanted is None:
        return None
    if (found := lookup(names, wanted)) is not None:
        return found
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    there = ", ".join(map(repr, names[:30])) if named else f"1 to {len(names)}"
    raise NoColumnError(f"{option} {wanted!r} is not a column; the columns are {there}", path)


def lookup(names: Sequence[str], wanted: str) -> int | None:
    """The position of a column, whose name may have a type after it, as in Neo4j's `age:int`."""
    for spelled in (names, [name.partition(":")[0] for name in names]):
        if (found := column_names.lookup(spelled, wanted)) is not None:
            return spelled.index(found)
    return None


def _without(names: Sequence[str], *taken: int | None) -> list[str]:
    return ["" if index in taken else name for index, name in enumerate(names)]


def _others(
    names: Sequence[str], used: set[int | None], taken: set[str]
) -> tuple[tuple[int, str], ...]:
    others = []
    for index, name in enumerate(names):
        if index not in used and name:
            while name in taken:
                name += "_"
            taken.add(name)
            others.append((index, name))
    return tuple(others)
