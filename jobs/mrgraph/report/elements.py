"""HTML and SVG as element trees. Text becomes markup only in `serialize`, which escapes it."""

from __future__ import annotations

import re
from importlib import resources
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

#: Control characters, bidirectional overrides, and the surrogates of undecodable file names.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def tag(name: str, /, *children: Element | str | None, **attributes: Any) -> Element:
    """
    >>> serialize(tag("p", "1 < 2", None, tag("br"), class_="note", aria_label=None))
    '<p class="note">1 &lt; 2<br></p>'
    """
    element = Element(name)
    for key, value in attributes.items():
        if value is not None:
            text = f"{value:.1f}" if isinstance(value, float) else printable(str(value))
            element.set(key.rstrip("_").replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def serialize(element: Element) -> str:
    return ElementTree.tostring(element, encoding="unicode", method="html")


def resource(name: str) -> str:
    return resources.files("mrgraph.report").joinpath(name).read_text("utf-8")


def card(title: str, note: str, *content: Element | None, class_: str = "") -> Element:
    """A titled box."""
    head = tag("h2", title), tag("p", note, class_="note") if note else None
    return tag("section", *head, *content, class_=f"card {class_}".strip())
