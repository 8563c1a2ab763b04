"""Telling page lines, and variants such as `A: B C`, from tables whose cells hold colons."""

from __future__ import annotations

import re

from mrgraph.formats.advice import use_format
from mrgraph.formats.layout import NUMBER, Decision, Layout, Sure, is_number
from mrgraph.formats.tabular import lists
from mrgraph.formats.tabular.cells import CLOCK, DATE, has_double_colons
from mrgraph.formats.text import oddities
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import flag

_COLON = re.compile("[:：]")
_PLAIN_LINE = re.compile(rf"([^\t:：\\]+?)(?:[ \t]+{NUMBER})?[ \t]*[:：]([^:：\\]*)")
_URL = r"[A-Za-z][A-Za-z0-9+.-]*://"
_ADDRESS = "(?:[0-9a-fA-F]{0,4}:){2,7}[0-9a-fA-F]{1,4}"  # MAC or IPv6
_TIME = (
    rf"{DATE}[T ]{CLOCK}|[,;|] ?{CLOCK}(?=$|[,;|])|(?<=\S) +\S+ +{CLOCK}(?=$| )"
    rf"|[ ,;|][^ ,;|:]*:?(?=[0-9][0-9]:[0-9]+:){CLOCK}|^(?=[0-9]+:[0-9]+:[0-9]+[,;| ]){CLOCK}"
)


def claim(sample: Sample) -> Sure | None:
    rows = sample.starts
    if sample.options.format == "adjacency":  # an id's prefix, as in `user:1`, would repeat
        is_fit = (
            len({*_pages_and_links(rows)[0]}) >= len(rows) * 0.9 and not sample.options.delimiter
        )
        is_fit = is_fit and all(map(_is_page_line, rows))
    else:
        marked = [row for row in rows if ":" in row or "：" in row]
        count = 0 if sample.is_told_table else sum(map(_is_page_line, marked))
        is_fit = count > 0 and count * 2 >= len(rows)
    return Sure.SHAPE if is_fit and not _is_table(rows) else None


def decide(sample: Sample) -> Decision:
    rows, options = sample.starts, sample.options
    if options.format == "adjacency":
        also = lists.inner_mark(*_pages_and_links(rows))
        return Decision(Layout("lines", also=also), "adjacency lists")
    if options.format != "auto":
        return Decision(Layout("lines"), "page lines")
    decision = _without_commas(rows)
    decision = decision or Decision(Layout("lines"), "page lines", _doubts_of_lines(rows))
    decision.doubts += oddities.of_spelling(rows)
    if options.values == "rank":
        decision.doubts += _doubts_of_ranks(rows)
    return decision


def _is_table(rows: list[str]) -> bool:
    """Whether the colons are those of `1::10::5`, or of lists with weights: `a b:2 c:1`."""
    if has_double_colons(rows):
        return True
    link = rf"[ \t]+[^\s:,]+:{NUMBER}"
    is_listed = all(re.fullmatch(rf"[^\s:]+(?:{link})*", row) for row in rows if len(row) < 1900)
    return is_listed and any(re.match(rf"[^\s:]+(?:{link}){{2}}", row) for row in rows)


def _is_page_line(row: str) -> bool:
    """Whether a row is more like `page value:links` than like ids that hold colons."""
    row = re.sub(r"\\.", "\0", row)
    page, tab, rest = row.partition("\t")
    if tab and (colon := _COLON.search(rest)):
        value, links = rest[: colon.start()].strip(" "), rest[colon.end() :]
        if "\t" in value or "\t" in links.strip() or page.startswith('"'):
            return False
        if not value or is_number(value) or "\0" in row:
            return True
        return not links.startswith("//") and not (links and _COLON.search(page))
    if tab:
        return page.rstrip(" ").endswith((":", "："))
    # `1 2 08:30` and `a,b,2020-01-01 08:30` have a time, whereas `A 10:20` is page, value, link.
    if re.search("[0-9]:[0-5][0-9]", row) and not _COLON.search(re.sub(_TIME, "", row)):
        return False
    if re.match(rf"{_ADDRESS}[ ,;|]+{_ADDRESS}(?:$|[ ,;|])", row):
        return False
    if re.search(f" {NUMBER} *[:：]", row):
        return True
    found = re.match(rf"({_URL}[^/:]*:[0-9]+(?:/[^:]*)?|{_URL}[^:]*|[^:：]*)[:：](.*)", row)
    if not found or found[2].startswith("//") or re.search('[,;|"]', found[1]):
        return False
    if re.match(_URL, row) and " " in found[1]:
        return False
    # `user:1,user:2` and `user:1 item:2` are links between prefixed ids.
    return not re.fullmatch(
        r"[^\s:,]+:[^\s,;|]+(?:[,;|] ?| +)[^\s:,]+:[^\s,;|]+(?:[,;| ]\S+)?(?: \.)?", row
    )


def _pages_and_links(rows: list[str]) -> tuple[list[str], list[str]]:
    """The pages and the links of those rows that are page lines with one colon and no escape."""
    found = [match for row in rows if (match := _PLAIN_LINE.fullmatch(row))]
    links = [link.strip() for match in found for link in re.split("[,，]", match[2])]
    return [match[1].strip() for match in found], links


def _without_commas(rows: list[str]) -> Decision | None:
    """A decision for lines whose links may not be separated by commas, as in `A: B C`; or None."""
    pages, links = _pages_and_links(rows)
    links = [re.sub(rf"^([^|]*)\| *{NUMBER}$", r"\1", link).strip() for link in links]  # weights
    if len(pages) < len(rows) * 0.9 or not (mark := lists.inner_mark(pages, links)):
        return None
    has_commas = len(links) > len(pages)
    if lists.separates(mark, pages, links):
        # With a tab before the colon, they are lines as mrgraph writes them.
        if not has_commas and not re.search("\t.*[:：]", rows[0]):
            doubts = [use_format(lists.doubt(mark, True), "lines")]
            return Decision(Layout("lines", also=mark), "adjacency lists", doubts)
    elif has_commas:
        return None
    doubts = [use_format(lists.doubt(mark, False), "adjacency"), *_doubts_of_lines(rows)]
    return Decision(Layout("lines"), "page lines", doubts)


def _doubts_of_lines(rows: list[str]) -> list[str]:
    weighted = rf"[^\t]+\t[^:,]+:{NUMBER}(?:,[^:,]+:{NUMBER})*"
    is_weighted = all(re.fullmatch(weighted, row) for row in rows)
    if is_weighted and any("," in row for row in rows):
        return ["the text before a line's first colon is read as a value; a weight is `link|2`"]
    found = [re.fullmatch(r"([^\t]+)\t([^:,\\]+):[^,]+", row) for row in rows]
    pairs = [match.groups() for match in found if match and not is_number(match[2])]
    if not rows or len(pairs) < len(rows):
        return []
    if {page for page, _ in pairs} & {value for _, value in pairs}:
        return []
    doubt = f"{pairs[0][1]!r} is read as a value; if it is the start of an id"
    return [use_format(doubt, "edges")]


def _doubts_of_ranks(rows: list[str]) -> list[str]:
    """A warning if the starting ranks look like the labels of components or communities."""
    found = [re.match(r"([0-9]+)\t([0-9]+):", row) for row in rows]
    pages, values = ({match[group] for match in found if match} for group in (1, 2))
    if not all(found) or len(values) < 2 or not values <= pages:
        return []
    return [
        f"its values look like labels, and become starting ranks; {flag('--fresh')} ignores them"
    ]
