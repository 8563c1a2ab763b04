"""The syntax of Hadoop's configuration files, as its class `Configuration` reads them."""

from __future__ import annotations

import os
import pwd
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mrgraph.errors import UsageError

_VARIABLE = re.compile(r"\$\{([^}$ ]+)\}")
_FROM_ENVIRONMENT = re.compile(r"env\.(?P<name>.*?)(?:(?P<sign>:?-)(?P<default>.*))?")
#: Hadoop's limit on variables within variables.
_MOST_DEPTH = 20


class _Property(NamedTuple):
    name: str
    value: str
    is_final: bool


def read(paths: Iterable[str]) -> dict[str, str]:
    """The settings in the files that exist. The last value wins, unless an earlier is final."""
    settings: dict[str, str] = {}
    final: set[str] = set()
    for path in filter(os.path.exists, paths):
        try:
            found = list(_properties(_parse(path), path, os.path.dirname(path)))
        except (OSError, SyntaxError, RecursionError) as error:
            raise UsageError(f"cannot read the Hadoop configuration {path}: {error}") from None
        for name, value, is_final in found:
            if value and name not in final:
                settings[name] = value.strip()
            if is_final:
                final.add(name)
    return settings


def expanded(settings: Mapping[str, str]) -> dict[str, str]:
    """The settings, with their variables replaced.

    >>> expanded({"host": "${env.NO_SUCH:-master}", "address": "${host}:8020", "odd": "${none}"})
    {'host': 'master', 'address': 'master:8020', 'odd': '${none}'}
    """

    def value_of(variable: re.Match[str]) -> str:
        name = variable[1]
        if wanted := _FROM_ENVIRONMENT.fullmatch(name):
            value = os.environ.get(wanted["name"])
            if wanted["sign"] and (value is None or (not value and wanted["sign"] == ":-")):
                value = wanted["default"]
        elif name in ("user.name", "user.home"):  # two of Java's system properties
            account = pwd.getpwuid(os.getuid())
            value = account.pw_name if name == "user.name" else account.pw_dir
        else:
            value = None
        return settings.get(name, variable[0]) if value is None else value

    def expand(value: str) -> str:
        for _ in range(_MOST_DEPTH):
            value, before = _VARIABLE.sub(value_of, value), value
            if value == before:
                break
        return value

    return {name: expand(value) for name, value in settings.items()}


def _properties(parent: Element, path: str, folder: str) -> Iterator[_Property]:
    """The properties below an element of the file `path`, for a configuration in `folder`."""
    for element in parent:
        if element.tag == "property":
            name, value, final = (
                element.findtext(part) or element.get(part, "")
                for part in ("name", "value", "final")
            )
            if name.strip():
                yield _Property(name.strip(), value, final == "true")
        elif element.tag != "include":
            yield from _properties(element, path, folder)
        elif included := _find(element.get("href", ""), folder, os.path.dirname(path)):
            yield from _properties(_parse(included), included, folder)
        elif (fallback := element.find("fallback")) is not None:
            yield from _properties(fallback, path, folder)
        else:
            raise OSError(f"there is no file {element.get('href')!r} to include, and no fallback")


def _find(reference: str, *folders: str) -> str | None:
    """The file that a path or a `file:` URL names, in the first of the folders that has it."""
    if re.match("https?://", reference):
        raise OSError(f"{reference} is on the web; copy it to a file, and name that")
    name = re.sub("^file:(//)?", "", reference)
    return next(filter(os.path.isfile, (os.path.join(it, name) for it in folders)), None)


def _parse(path: str) -> Element:
    """A file's elements, named without their prefixes. Unlike ElementTree's parser, this reads
    external entities, which older sites use in place of `xi:include`."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data

    def feed(parser: expat.XMLParserType, path: str) -> None:
        def read_entity(context: str, _: object, reference: str | None, __: object) -> int:
            if not (entity := _find(reference or "", os.path.dirname(path))):
                raise OSError(f"there is no file {reference!r} for an entity")
            feed(parser.ExternalEntityParserCreate(context), entity)
            return 1

        parser.ExternalEntityRefHandler = read_entity
        with open(path, "rb") as file:
            try:
                parser.ParseFile(file)
            except expat.ExpatError as error:
                raise SyntaxError(f"in {os.path.basename(path)}, {error}") from None

    feed(parser, path)
    return builder.close()
