"""The host, or the registrable domain, of ids that are URLs.

Arrow's kernels cut each id down to its scheme and authority, and all else is done once for each
distinct one. Python sees only unusual hosts, and the distinct hosts whose domain is wanted.
"""

from __future__ import annotations

import functools
import ipaddress
import re
import unicodedata
from collections.abc import Callable
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow
from mrgraph.blocks import ids
from mrgraph.formats.text import text_arrays

if TYPE_CHECKING:
    from publicsuffixlist import PublicSuffixList

_SCHEME = r"(?:[A-Za-z][A-Za-z0-9+.-]*:)?//"
_SITE = rf"^(?P<site>(?:{_SCHEME})?[^/?#\\]*)"
#: Without a scheme there is no user, or else an email address would count as a URL.
_AUTHORITY = rf"^(?:(?P<scheme>{_SCHEME})(?:.*@)?)?(?P<host>\[[^\]]*\]|[^:@]*)(?::[0-9]*)?$"
_NAME = r"[a-z0-9_-]+(?:\.[a-z0-9_-]+)*"
_IPV4 = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}")
#: The ids that are worked on at once.
_SLICE = 1 << 17


def hosts(urls: pa.Array, registrable: bool = False) -> pa.Array:
    """Each URL's host or `registrable` domain, in lower case. It is null for other text.

    >>> urls = arrow.texts(["https://ann@News.BBC.co.uk:8080/a", "example.org./b", "Berkeley"])
    >>> hosts(urls).to_pylist(), hosts(urls, registrable=True).to_pylist()
    (['news.bbc.co.uk', 'example.org', None], ['bbc.co.uk', 'example.org', None])
    """
    found = []
    for start in range(0, len(urls), _SLICE):
        site = text_arrays.extract(urls[start : start + _SLICE], _SITE)[0]["site"]
        sites, (rows,) = ids.encode([site])
        names = _hosts_of(sites)
        if registrable:
            names = _changed(names, text_arrays.present(names), _domain)
        found.append(arrow.take(names, rows))
    return pa.concat_arrays(found)


def _hosts_of(sites: pa.Array) -> pa.Array:
    parts, _ = text_arrays.extract(sites, _AUTHORITY)
    names = pc.ascii_lower(parts["host"])
    names = text_arrays.null_unless(names, text_arrays.sizes(names) > 0)
    is_unusual = text_arrays.present(names) & ~text_arrays.matches(names, f"^{_NAME}$")
    names = _changed(names, is_unusual, _usual_form)
    lacks_scheme = text_arrays.present(names) & (text_arrays.sizes(parts["scheme"]) == 0)
    return _changed(names, lacks_scheme, _if_public)


def _changed(names: pa.Array, where: np.ndarray, change: Callable[[str], str]) -> pa.Array:
    """The names, with the function's results for some. An empty result becomes null."""
    if not where.any():
        return names
    new = arrow.texts([change(name) for name in text_arrays.keep(names, where).to_pylist()])
    return text_arrays.patch(names, where, text_arrays.null_unless(new, text_arrays.sizes(new) > 0))


def _usual_form(host: str) -> str:
    """An IPv6 address at its shortest, or a name as DNS has it: ASCII, with no dot at the end."""
    if host.startswith("["):
        try:
            return ipaddress.IPv6Address(host[1:-1]).compressed
        except ValueError:
            return ""
    # Python's own codec follows IDNA 2003, which confuses faß.de with fass.de.
    name = unicodedata.normalize("NFKC", unquote(host)).lower().replace("。", ".")
    name = ".".join(
        part if part.isascii() else f"xn--{part.encode('punycode').decode()}"
        for part in name.removesuffix(".").split(".")
    )
    return name if re.fullmatch(_NAME, name) else ""


def _if_public(host: str) -> str:
    """The host if it is an address, or ends in a real top-level domain, unlike `index.html`."""
    is_known = "." in host and _suffixes().publicsuffix(host, accept_unknown=False)
    return host if is_known or _is_address(host) else ""


def _domain(host: str) -> str:
    return host if _is_address(host) else _suffixes().privatesuffix(host) or host


def _is_address(host: str) -> bool:
    return ":" in host or bool(_IPV4.fullmatch(host))


@functools.cache
def _suffixes() -> PublicSuffixList:
    """The copy of the list that comes with the package. Nothing is fetched."""
    from publicsuffixlist import PublicSuffixList

    return PublicSuffixList()
