"""The pairs of columns whose names make them the two ends of a link.

A name is split into a marker, such as `from` or `to`, and a stem, which is the rest. So
`from_address` and `toAddress` are a pair: they have opposite markers and the same stem.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mrgraph.formats.tabular.cells import ColumnKind


class _Family(NamedTuple):
    """Markers of sources, and the markers of targets that pair with them. A lower rank is surer."""

    rank: int
    sources: str
    targets: str
    #: Whether the words say which way a link goes. If not, the order of the columns does.
    directed: bool = True
    #: Whether a bare marker does not count: `left` and `right` alone are children in a tree.
    needs_stem: bool = False


_STRONG, _WORDS, _NUMBERED, _SPAN = range(4)
_FAMILIES = (
    _Family(_STRONG, "source src", "target dst dest destination tgt trg sink"),
    _Family(_STRONG, "from", "to"),
    _Family(_WORDS, "origin orig", "destination dest dst resp"),
    _Family(_WORDS, "源 起点 源节点 始点 출발", "目标 终点 目标节点 終点 도착"),
    _Family(
        _WORDS, "origen origem origine fuente fonte", "destino destinazione destination objetivo"
    ),
    _Family(_WORDS, "source quelle bron källa źródło kaynak", "cible ziel doel mål cel hedef"),
    _Family(_WORDS, "von van desde från", "nach naar hasta till"),
    _Family(_WORDS, "источник откуда отправитель", "цель куда получатель"),
    _Family(_WORDS, "head", "tail"),
    _Family(_WORDS, "subject subj", "object obj"),
    _Family(_WORDS, "sender", "receiver recipient"),
    _Family(_WORDS, "caller", "callee"),
    _Family(_WORDS, "payer", "payee"),
    _Family(_WORDS, "follower", "followee followed following"),
    _Family(_WORDS, "citing", "cited"),
    _Family(_WORDS, "pickup pu", "dropoff do"),
    _Family(_WORDS, "departure dep", "arrival arr"),
    _Family(_WORDS, "exporter", "importer"),
    _Family(_WORDS, "parent", "child", directed=False),
    _Family(_WORDS, "buyer", "seller", directed=False),
    _Family(_WORDS, "winner", "loser", directed=False),
    _Family(_WORDS, "home", "away", directed=False),
    _Family(_WORDS, "bait", "prey", directed=False),
    _Family(_WORDS, "ego", "alter", directed=False),
    _Family(_NUMBERED, "1", "2"),
    _Family(_NUMBERED, "a", "b"),
    _Family(_NUMBERED, "u", "v"),
    _Family(_NUMBERED, "i", "j"),
    _Family(_NUMBERED, "s", "d t o"),
    _Family(_NUMBERED, "h", "t"),
    _Family(_NUMBERED, "l left ltable", "r right rtable", needs_stem=True),
    _Family(_SPAN, "start begin", "end stop finish"),
)
_MARKERS = {word for family in _FAMILIES for word in f"{family.sources} {family.targets}".split()}
_THINGS = (
    "node|vertex|page|url|user|name|title|article|id|index|protein|gene|symbol|interactor|person|"
    "author|player|team|character|actor|item|entity|drug|paper|account|address|addr|ip|host|domain|"
    "station|airport|city|country|official|entrez|string|code|key"
)
#: Words in the name of a column that holds no ids, and of one that seldom does.
_TIMES = "time|timestamp|datetime|date|year|month|week|day|hour|ts|at|valid|effective"
_AMOUNTS = (
    "lat|latitude|lon|lng|long|longitude|x|y|z|bytes|pkts|packets|score|count|weight|amount|"
    r"\w*balance|value|price|pos|position|offset|degree|age|delay|rank|distance"
)
_TRAITS = "port|p|type|kind|label|class|category|gender|sex|group|color"
_RELATIONS = "friend|follower|following|fan|parent|child|manager|reply|related|other|neighbou?r"
_KINDS = "user|customer|person|author|actor|item|movie|product|book|song|artist|paper|tag|business"


class EndPair(NamedTuple):
    #: A sort key, by which the likeliest pair comes first.
    rank: tuple[int, ...]
    source: int
    target: int
    #: Whether the names are a sign that their row is a header, and whether they can name ids.
    is_telling: bool
    has_ids: bool

    @property
    def is_plain(self) -> bool:
        """Whether the names leave no doubt, as `source` and `target` do."""
        return not any(self.rank[:2])


def words(name: str) -> list[str]:
    """A name's words: `fromNode_id` gives from, node, id. A type such as `:double` is dropped."""
    name = re.sub(r".*:((?:START|END)_ID).*", r"\1", name[:100])
    name = re.sub(r"(?<=.):[A-Za-z]+(?:\[\])?$", "", name)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def is_time(name: str) -> bool:
    return _has(words(name)[-1:], _TIMES) or _has(words(name)[:1], "time|timestamp|date")


def is_amount(name: str) -> bool:
    return len(name) > 1 and _has(words(name)[-1:], _AMOUNTS)


def names_ids(name: str) -> bool:
    """Whether a name is made of words for what ids stand for, such as `user` or `movie_title`."""
    parts = words(name)
    return bool(parts) and all(_has([part], f"{_THINGS}|{_KINDS}|{_RELATIONS}") for part in parts)


def pairs(names: Sequence[str], kinds: Mapping[int, ColumnKind]) -> list[EndPair]:
    """The candidate pairs, likeliest first. Times count as ids only if there is nothing else."""

    def holds_ids(pair: EndPair) -> bool:
        held = {kinds.get(pair.source), kinds.get(pair.target)}
        if len(names) < 4:
            return "time" not in held or len(held) == 1
        is_span = {*words(names[pair.source])} <= {"start", "begin"}
        return "time" not in held and not (is_span and held <= {"moment", "fraction"})

    return [pair._replace(has_ids=pair.has_ids and holds_ids(pair)) for pair in _pairs((*names,))]


@functools.lru_cache(256)
def _pairs(names: tuple[str, ...]) -> list[EndPair]:
    marked: dict[str, dict[tuple[str, ...], int]] = {}
    for index, name in enumerate(names):
        for marker, stem in _readings(name):
            marked.setdefault(marker, {}).setdefault(stem, index)
    found = [
        pair
        for family in _FAMILIES
        for first in family.sources.split()
        for stem, source in marked.get(first, {}).items()
        for second in family.targets.split()
        if (target := marked.get(second, {}).get(stem)) not in (None, source)
        if (pair := _pair(names, family, stem, source, target or 0))
    ]
    best = {(pair.source, pair.target): pair for pair in sorted(found, reverse=True)}
    return sorted(best.values())


def _readings(name: str) -> list[tuple[str, tuple[str, ...]]]:
    """Each way to take a marker out of a name, and the words that are then left."""
    parts = words(name)
    found = [(w, (*parts[:i], *parts[i + 1 :])) for i, w in enumerate(parts) if w in _MARKERS]
    if len(parts) == 1 and not found:  # `srcip`, `NODEA`
        (word,) = parts
        cuts = [(word[:i], word[i:]) for i in range(1, len(word))]
        for marker, stem in cuts + [(end, start) for start, end in cuts]:
            if marker in _MARKERS and (len(marker) > 2 or re.fullmatch(f"(?:{_THINGS})+", stem)):
                found.append((marker, (stem,)))
    return found


def _pair(
    names: tuple[str, ...], family: _Family, stem: tuple[str, ...], source: int, target: int
) -> EndPair | None:
    text, leads = "".join(stem), {source, target} == {0, 1}
    is_thing = bool(re.fullmatch(f"(?:{_THINGS})+", text))
    if family.needs_stem:
        if not stem:
            return None
        is_thing |= stem[-1] == "id"
    if family.rank == _NUMBERED and not (is_thing or leads or not stem):
        return None
    # In triples `head` is the source, and in arcs `tail` is, so for arcs the order decides.
    is_arc = family.sources == "head" and not any(re.search("(?i)rel|pred", n) for n in names)
    if is_arc or not family.directed:
        source, target = sorted((source, target))
    usual = "(?:node|vertex|page|url|user|name|title|article)?(?:id)?"
    is_plain = family.rank == _STRONG and re.fullmatch(usual, text)
    is_far_fetched = _has(stem[-1:], _TRAITS) or (family.rank == _NUMBERED and not (stem or leads))
    is_vague = (family.rank == _SPAN and not stem) or (family.rank == _NUMBERED and not is_thing)
    vagueness = 0 if is_plain else 1 + is_vague
    stem_rank = 0 if is_plain or not stem else 1 if text.endswith("id") else 2
    if family.rank == _NUMBERED and leads and is_thing:
        stem_rank = 0
    rank = (is_far_fetched, vagueness, stem_rank, family.rank, min(source, target))
    worded = r"[#~:]?[^\W\d][\w .()-]{0,60}(?::[\w()]+)?"
    is_telling = all(re.fullmatch(worded, names[index]) for index in (source, target))
    is_telling &= family.rank != _NUMBERED or (is_thing and ":" not in names[source])
    has_ids = not _has(stem[-1:], f"{_TIMES}|{_AMOUNTS}") and not _has(stem[:1], _TIMES)
    return EndPair(rank, source, target, is_telling, has_ids)


def loose_end(names: Sequence[str], end: int) -> int | None:
    """The one column that is marked as the source (0) or the target (1), whatever its stem."""
    strong = [(f.sources, f.targets)[end] for f in _FAMILIES if f.rank == _STRONG]
    markers = {*" ".join(strong).split()}
    found = [
        index
        for index, name in enumerate(names)
        if (parts := words(name)) and markers & {parts[0], parts[-1]}
        if not _has(parts, f"{_TIMES}|{_AMOUNTS}|{_TRAITS}")
    ]
    return found[0] if len(found) == 1 else None


def are_two_kinds(source: str, target: str) -> bool:
    """Whether two columns, such as `userId` and `movieId`, number different things."""
    spaces = [re.search(r"_ID\((.+)\)", name) for name in (source, target)]  # Neo4j's
    if spaces[0] and spaces[1]:
        return spaces[0][1] != spaces[1][1]
    named = [words(re.sub("(?<=[a-z]{4})id$", "_id", name)) for name in (source, target)]
    one, other = ({*parts} - _MARKERS - {"id", "idx", "index", "key", "no"} for parts in named)
    if not one or not other or one & other or _has([*one, *other], _RELATIONS):
        return False
    return all("id" in parts or _has(parts, _KINDS) for parts in named)


def _has(parts: Sequence[str], choices: str) -> bool:
    return any(re.fullmatch(choices, part) for part in parts)
