"""The words that differ between the front ends, for use in errors and warnings.

The command line says page, link and `--max-iterations`. The Python API says vertex, edge and
`max_iterations`. A message that both may show is written with the names below, and comes out in
the words of whichever is running. A job's plan carries that choice to its tasks.

>>> f"a {PAGE} is missing; use {flag('--format', 'edges')}"
'a page is missing; use --format edges'
>>> with spelled_for(Method(keywords=frozenset({"format"}))):
...     f"a {PAGE} is missing; use {flag('--format', 'edges')}"
'a vertex is missing; use format="edges"'
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

#: Flags whose keyword has another name, in the methods that have that keyword.
_KEYWORDS = {
    "--source": "sources",
    "--landmark": "landmarks",
    "--each": "sources",
    "--weighted": "weight",
    "--list": "listed",
    "--output-format": "format",
}
#: What Python has for flags that are not the keyword of a method.
_SETTINGS = {
    "--fresh": "start=None",
    "--unweighted": "weight=None",
    "--header": "header=True",
    "--exact": "exact=True",
    "--memory": "RunOptions.memory",
}


@dataclass(frozen=True)
class Method:
    """What messages need to know of the Python method that is running."""

    keywords: frozenset[str] = frozenset()
    #: The keywords that are False by default.
    switches: frozenset[str] = frozenset()
    name: str = ""


#: None on the command line.
running: ContextVar[Method | None] = ContextVar("method", default=None)


@contextlib.contextmanager
def spelled_for(method: Method | None) -> Iterator[None]:
    token = running.set(method)
    try:
        yield
    finally:
        running.reset(token)


@dataclass(frozen=True)
class Term:
    """A word that differs between the front ends. It is chosen when the term is put into a string,
    so that must not happen at import."""

    on_command_line: str
    in_python: str

    def __str__(self) -> str:
        return self.in_python if running.get() else self.on_command_line


PAGE, PAGES = Term("page", "vertex"), Term("pages", "vertices")
LINK, LINKS = Term("link", "edge"), Term("links", "edges")
A_LINK = Term("a link", "an edge")


def label_in_python(label: str) -> str:
    """A step's label, which is written for the command line and holds no user's text.

    >>> label_in_python("count links of pages")
    'count edges of vertices'
    """
    words = {term.on_command_line: term.in_python for term in (PAGE, PAGES, LINK, LINKS)}
    return " ".join(words.get(word, word) for word in label.split(" "))


def flag(name: str, value: str | float | None = None) -> str:
    """A flag, perhaps with a value, or the argument that stands for it in Python. A `value` in
    capitals is a placeholder. mrjob's own flags are the same in both, and do not need this."""
    method = running.get()
    if method is None:
        return name if value is None else f"{name} {value}"
    keyword = name.removeprefix("--").replace("-", "_")
    if keyword not in method.keywords and _KEYWORDS.get(name) in method.keywords:
        keyword = _KEYWORDS[name]
    if name in _SETTINGS:
        return _SETTINGS[name] if value is None else f"{_SETTINGS[name]}={value!r}"
    if keyword.startswith("no_"):
        return f"{keyword.removeprefix('no_')}=False"
    if value is None:
        return f"{keyword}=True" if keyword in method.switches else keyword
    is_text = isinstance(value, str) and not value.isupper()
    return f'{keyword}="{value}"' if is_text else f"{keyword}={value}"


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun, in the singular or the plural.

    >>> counted(1, "step"), counted(2000, "step"), counted(2, "vertex", "vertices")
    ('1 step', '2,000 steps', '2 vertices')
    """
    noun = one if count == 1 else many or f"{one}s"
    return f"{count:,} {noun}"
