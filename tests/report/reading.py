"""A report as an element tree, and its parts."""

import re
from xml.etree import ElementTree


def main_of(html):
    main = re.search("<main>.*</main>", html, re.S)[0]
    return ElementTree.fromstring(re.sub("(<input [^>]*)>", r"\1/>", main))


def section(page, title):
    (found,) = (card for card in page.iter("section") if card.findtext("h2") == title)
    return found


def text(element):
    return "".join(element.itertext())


def rows(element):
    return [[text(cell) for cell in row][1:] for row in element.find(".//tbody")]
