"""The engine's messages in the API's words: keywords for flags, vertex and edge for page and link.

Algorithms and readers word each message once, for the command line.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

#: Flags whose keyword is not simply their name, in the methods that have that keyword.
_KEYWORDS = {
    "source": "sources",
    "landmark": "landmarks",
    "each": "sources",
    "weighted": "weight",
    "list": "listed",
    "output_format": "format",
}
_SETTINGS = {
    "fresh": "start=None",
    "unweighted": "weight=None",
    "header": "header=True",
    "memory": "RunOptions.memory",
}
#: These stay flags, in `runner_args`.
_MRJOBS = re.compile("num-cores|hadoop-|spark-|python-bin|local-tmp|cmdenv|conf-path")
_NOUNS = {"page": "vertex", "pages": "vertices", "link": "edge", "links": "edges"}
_NO_VALUES = "and|or|is|was|must|can|cannot|takes|needs|names|changes|chooses|instead|too|again|to"

#: Users' own text: what is quoted, a list of their columns, and anything like a path.
_USERS = r"""(?<!\w)'(?:[^'\\\n]|\\.)*'|"[^"\n]*"|`[^`\n]*`|there are: .*|\S*[/\\]\S*|\S+\.\w\S*"""
_FLAG = (
    r"(?<![\w-])--(?P<flag>[a-z][a-z-]*[a-z])"
    rf"(?: (?!(?:{_NO_VALUES})\b)(?P<value>[a-z][\w-]*|\d+(?:\.\d+)?|[NK]\b)"
    r"(?P<last>(?=$|[,;.)]| or ))?)?"
)
_NOUN = (
    r"(?P<article>\b[Aa] )?\b(?P<noun>[Pp]ages?|[Ll]inks?)\b(?! lines?\b)(?!(?<=links) to itself)"
)


def reworded(message: str, defaults: Mapping[str, Any], kept: Iterable[str] = ()) -> str:
    """`defaults` has the keywords of the method that was called, and `kept` its arguments.

    >>> reworded("--source: the graph has no page 'page 1'", {"sources": None})
    "sources: the graph has no vertex 'page 1'"
    >>> reworded("if a link is missing, use --format edges or --exact", {"exact": None})
    'if an edge is missing, use format="edges" or exact=True'
    """

    def spelled(match: re.Match[str]) -> str:
        if match["flag"]:
            return _keyword(match, defaults)
        if not match["noun"] or "dumps" in defaults:  # a wiki's pages are pages
            return match[0]
        noun, article = _NOUNS[match["noun"].lower()], match["article"] or ""
        article = article.replace(" ", "n ") if noun[0] == "e" else article
        return article + (noun.capitalize() if match["noun"].istitle() else noun)

    own = [rf"(?<!\w){re.escape(text)}(?!\w)" for text in kept if re.search(_NOUN, text)]
    return re.sub("|".join([*own, _FLAG, _USERS, _NOUN]), spelled, message, flags=re.MULTILINE)


def _keyword(match: re.Match[str], defaults: Mapping[str, Any]) -> str:
    flag, value = match["flag"], match["value"]
    if _MRJOBS.search(flag):
        return match[0]
    name = flag.replace("-", "_")
    name = _KEYWORDS[name] if _KEYWORDS.get(name) in defaults and name not in defaults else name
    rest = " " + _NOUNS.get(value, value) if value else ""
    if name.startswith("no_"):
        return f"{name[3:]}=False{rest}"
    if name in _SETTINGS:
        return _SETTINGS[name] + rest
    if defaults.get(name) is False or name == "exact":
        return f"{name}=True{rest}"
    if value and (match["last"] is not None or name in ("format", "method") or value.isupper()):
        return f'{name}="{value}"' if value[0].islower() else f"{name}={value}"
    return name + rest
