"""Checks on a trial read of the top of a file, for every format.

A dialect that no reader knows still parses as something, since nearly any text is a table. The
result gives it away: it has no links, or its ids hold the real fields' brackets and separators.
"""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats import registry
from mrgraph.formats.advice import OtherReading, delimiter_flag
from mrgraph.formats.layout import Decision, is_comment
from mrgraph.formats.text.pieces import Held
from mrgraph.formats.text.sampling import ROWS, Sample
from mrgraph.terms import LINK, LINKS, PAGE, PAGES, flag

_TEXT_CHARS, _IDS, _PARQUET_BYTES = 64 << 10, 2000, 1 << 20
_PUNCTUATION = r"[!#-/:-@\[-`{-~]"
#: Marks that divide fields, and that one id seldom holds: `a,b` is two, and `Paris, Texas` one.
_SEPARATOR = re.compile(r"[;|\t\x01-\x08\[{=]|,(?! )|[#*@~^$!&<>]{2,}|\((?=[0-9.]+\))")
#: The layouts whose fields are guessed from the rows, and not given by a grammar.
_GUESSED = ("edges", "adjacency", "lines")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}


@dataclass
class FirstIds:
    """The first ids that are read from a file, as text."""

    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    pages: list[str] = field(default_factory=list)
    has_bad_lines: bool = False
    #: Whether the file has no more than was looked at.
    is_whole: bool = True


def top_of(sample: Sample, decision: Decision) -> FirstIds | None:
    """The first ids that tasks will read, or None if that is costly or they can only be numbers."""
    if decision.layout.pages or (sample.is_binary and sample.entry.size > _PARQUET_BYTES):
        return None
    top, splits = FirstIds(), decision.splits
    if splits is None:
        lines = [*sample.lines[: sample.rows[-1][0] + 1], *sample.more] if sample.rows else []
        text = "\n".join(lines) + "\n"
        top.is_whole = sample.is_whole and len(lines) < ROWS and len(text) <= _TEXT_CHARS
        data = text[: text.rfind("\n", 0, _TEXT_CHARS) + 1].encode(errors="replace")
        options = replace(sample.options, skip_bad_lines=True)
        splits = [Held(sample.path, 0, 0, decision.layout, options, sample.vertices, data=data)]
    try:
        for batch in (b for s in splits for b in registry.module(s.layout.format).read(s)):
            top.sources, top.targets = _texts(batch.source), _texts(batch.target)
            if batch.page is not None and len(top.pages) < _IDS:
                top.pages += _texts(batch.page)
            top.has_bad_lines |= bool(batch.bad)
            if top.sources:
                break
    except InputError:  # the task reports it
        return None
    return top


def _texts(ids: pa.Array) -> list[str]:
    return [str(id) for id in ids[:_IDS].to_pylist()]


def doubts(top: FirstIds, sample: Sample, decision: Decision) -> list[str]:
    """The reader's own warnings, and those about the ids that it read."""
    own = decision.doubts
    found = [*of_lookalikes({*top.sources, *top.targets, *top.pages})]
    if sample.vertices:
        return own + found
    if decision.layout.format in _GUESSED:
        found += _of_comments(sample)
    # With `--format`, the user has confirmed that the ids are meant as they stand.
    is_open = sample.options.format == "auto" or lacks_links(top, decision)
    if is_open and (misreading := _misreading(top, sample, decision)):
        # Advice to try another format or a header would not help, so it is dropped.
        own = [doubt for doubt in own if not isinstance(doubt, OtherReading)]
        found.append(misreading)
    return own + found


def _misreading(top: FirstIds, sample: Sample, decision: Decision) -> str | None:
    """Why the fields that were read do not seem to be the file's own."""
    rewrite = f"if so, rewrite the file with one {LINK} in each row"
    if decision.layout.format in _GUESSED:
        if mark := _better_delimiter(top, sample, decision):
            return f"every line holds {mark!r}; if it divides them, use {delimiter_flag(mark)}"
        if id := _with_open_bracket(top):
            what = "its bracket seems to start a tuple or a list"
            return f"{id[:60]!r} is read as an id, though {what}; {rewrite}"
        if (id := _only_marks(top)) and id not in sample.options.null:
            return f"{id[:60]!r} is read as an id, though it seems to be a separator; {rewrite}"
    if decision.layout.format == "lines" and _are_keys(top):
        key = top.pages[0][:60]
        return f"{key!r} is read as a {PAGE}, though it seems to name a field; {rewrite}"
    # A table's reader may already have advised the adjacency format for a plain list.
    advised = [doubt.advised for doubt in decision.doubts if isinstance(doubt, OtherReading)]
    is_told = "adjacency" in advised
    id = _packed(top)
    if id and not (is_told and {*_SEPARATOR.findall(id)} in ({","}, {";"}, {"|"})):
        return f"{id[:60]!r} is read as one id, though it seems to be several fields; {rewrite}"
    return None


def lacks_links(top: FirstIds, decision: Decision) -> bool:
    """Whether a file suspiciously has pages and no links. Page lines may state that a page has
    none, and a database's export may list all its nodes first, so neither counts."""
    format = decision.layout.format
    is_explained = top.has_bad_lines or format == "lines"
    is_telling = top.is_whole or format == "adjacency"
    return bool(top.pages) and not top.sources and is_telling and not is_explained


def no_links(top: FirstIds, decision: Decision) -> str:
    doubt = f"{'it' if top.is_whole else 'its top'} is read as {PAGES} with no {LINKS}"
    if decision.layout.format == "adjacency":
        return f"{doubt}; {flag('--delimiter')} divides a line"
    return doubt


def of_lookalikes(ids: set[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for id in sorted(id for id in ids if not id.isascii()):
        plain = re.sub("[\u200b\u2060\ufeff\xad]", "", id).replace("\xa0", " ")
        plain = unicodedata.normalize("NFC", plain)
        if (other := plain if plain != id and plain in ids else seen.setdefault(plain, id)) != id:
            yield f"{id[:60]!a} and {other[:60]!a} look alike, and are read as different ids"
            return


def _of_comments(sample: Sample) -> Iterator[str]:
    """A warning if many lines such as `#tag #other` are read as comments, but may be links."""
    lines = sample.lines[: sample.rows[-1][0] + 1000] if sample.rows else []
    tagged = [line for line in lines if re.match(r"#\w\S*[\s,;|]+#\w", line) and is_comment(line)]
    if len(tagged) > 1 and len(tagged) * 10 > len(sample.rows):
        shown = repr(tagged[0][:60])
        yield f"lines such as {shown} are read as comments; quote an id that starts with #"


def _better_delimiter(top: FirstIds, sample: Sample, decision: Decision) -> str:
    """A delimiter that every line has equally often, and under which some sources are also targets,
    if none are under the present one. Otherwise ""."""
    rows = [row for number, row in sample.rows if number >= decision.layout.skip]
    if sample.options.delimiter or len(rows) < 2 or _are_linked(top.sources, top.targets):
        return ""
    for mark in dict.fromkeys(re.findall(f"{_PUNCTUATION}+", rows[-1][:1000])):
        is_weak = re.search(r"[][(){}]|^[._]$", mark) or (len(mark) == 1 and top.sources)
        if is_weak or mark == decision.layout.delimiter or len(mark) > 8:
            continue
        if len(counts := {row.count(mark) for row in rows}) == 1 and 0 not in counts:
            cells = ([cell.strip() for cell in row.split(mark)[:2]] for row in rows)
            sources, targets = zip(*cells, strict=True)
            if _are_linked(sources, targets):
                return mark
    return ""


def _are_linked(sources: Sequence[str], targets: Sequence[str]) -> bool:
    return not {*sources}.isdisjoint(targets)


def _with_open_bracket(top: FirstIds) -> str | None:
    """An id with an unclosed bracket, which suggests a tuple or a list split at its own commas."""
    ids = [*dict.fromkeys(itertools.chain(top.pages, top.sources, top.targets))]
    text = "".join(ids)
    for opener, closer in (pair for pair in _BRACKETS.items() if pair[0] in text):
        opened = [id for id in ids if id.count(opener) > id.count(closer)]
        is_closed = any(id.count(opener) < id.count(closer) for id in ids)
        if leading := [id for id in opened if id[0] == opener and is_closed]:
            return leading[0]
        if len(opened) > 1 and len(opened) * 5 > len(ids):
            return opened[0]
    return None


def _only_marks(top: FirstIds) -> str | None:
    """An id such as `-->` or `-`, if a third of the links have it."""
    for id, count in Counter(top.sources + top.targets).most_common(3):
        if count > 1 and count * 3 >= len(top.sources) and re.fullmatch(f"{_PUNCTUATION}+", id):
            return id
    return None


def _are_keys(top: FirstIds) -> bool:
    """Whether a few pages repeat in turn, like the keys of records with a line for each field."""
    counts = Counter(top.pages)
    take_turns = all(page != after for page, after in itertools.pairwise(top.pages))
    is_few = 1 < len(counts) <= 20 and min(counts.values()) > 1
    return is_few and take_turns and not _are_linked(top.pages, top.targets)


def _packed(top: FirstIds) -> str | None:
    """An id that seems to be several fields. Many ids at its end of the links must hold separators,
    and their parts, but not they themselves, must occur at the other end."""
    for ids, others in ((top.targets, top.sources + top.pages), (top.sources, top.targets)):
        packed = [id for id in ids if _SEPARATOR.search(id)]
        if len(packed) < 2 or len(packed) * 4 < len(ids) or _are_linked(packed, others):
            continue
        known = {re.sub(r"^\w+=(?=\w+$)", "", id) for id in others}  # also in `src=a dst=b`
        if any(len({*re.findall("[,;|]", id)}) > 1 for id in packed):  # a list of records
            known |= {_parts(id)[0] for id in others}
        if sum(not known.isdisjoint(_parts(id)) for id in packed) * 2 >= len(packed):
            return packed[0]
    return None


def _parts(id: str) -> list[str]:
    """The fields that an id may be made of."""
    parts = re.split(r"[^\w ./%-]+", id[:1000])
    return [part.strip() for part in parts if part.strip()] or [id]
