"""A parsed filter: columns, literals and calls."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from mrgraph.errors import UsageError
from mrgraph.formats.column_names import lookup

_NAMES_SHOWN = 30


@dataclass(frozen=True)
class Column:
    #: With dots between its parts, as in `a.age`.
    name: str
    #: Where it starts and ends in the filter's text.
    span: tuple[int, int]
    #: If the column holds records, the path to the field that is meant.
    fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class Literal:
    """A constant or, on the right of IN, several of one type."""

    texts: tuple[str, ...]
    #: "text", "number", "boolean", "date", "timestamp", "null", or "interval" in microseconds.
    type: str


@dataclass(frozen=True)
class Call:
    #: A key of `evaluating.FUNCTIONS`.
    function: str
    arguments: tuple[Node, ...]
    #: How messages quote it.
    sql: str


Node = Column | Literal | Call


def columns_in(node: Node) -> Iterator[Column]:
    if isinstance(node, Column):
        yield node
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from columns_in(argument)


@dataclass(frozen=True, eq=False)
class Condition:
    text: str
    tree: Node
    #: What messages call it, such as "--where".
    title: str
    #: Whether it names the present date or time, which are literals in the tree.
    uses_clock: bool = False

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(column.name for column in columns_in(self.tree)))

    def conjuncts(self) -> list[Condition]:
        """The conditions that AND joins at the top."""
        if isinstance(self.tree, Call) and self.tree.function == "and":
            return [replace(self, tree=part) for part in self.tree.arguments]
        return [self]

    def joined(self, parts: Iterable[Condition]) -> Condition | None:
        """The AND of some of its `conjuncts`, or None if there are none."""
        trees = tuple(part.tree for part in parts)
        return replace(self, tree=Call("and", trees, self.text)) if trees else None

    def bound(self, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> Condition:
        """The condition with each column spelled as in `names`, or a UsageError if one is not
        there. An alias stands for one of `names`, unless a column is called so itself."""
        names, aliases = list(names), aliases or {}
        if unbound := self.unbound(names, aliases):
            raise self.unknown(unbound[0], names)
        return replace(self, tree=_mapped(self.tree, lambda it: _among(it, names, aliases) or it))

    def unbound(self, names: list[str], aliases: Mapping[str, str]) -> list[Column]:
        return [it for it in columns_in(self.tree) if not _among(it, names, aliases)]

    def unknown(self, column: Column, names: list[str]) -> UsageError:
        if self.text[column.span[0]] == '"':
            advice = "text goes in single quotes"
        elif close := difflib.get_close_matches(column.name, names, n=1):
            advice = f"did you mean {close[0]!r}?"
        else:
            advice = ""
        there = f"The columns are {', '.join(names[:_NAMES_SHOWN])}"
        cause = "; ".join(filter(None, [f"there is no column {column.name!r}", advice]))
        return UsageError(f"{self.mistake(cause, column)}\n{there}")

    def mistake(self, cause: str, node: Node) -> UsageError:
        """An error that points at the node's first column, if it has one."""
        column = next(columns_in(node), None)
        return pointed(f"{self.title}: {cause}", self.text, column.span if column else None)


def pointed(message: str, text: str, span: tuple[int, int] | None) -> UsageError:
    """An error that shows the text, and marks a span of it on the next line."""
    if span is None:
        return UsageError(message)
    line = "".join(" " if letter.isspace() else letter for letter in text)
    return UsageError(f"{message}\n  {line}\n  {' ' * span[0]}{'^' * max(span[1] - span[0], 1)}")


def _among(column: Column, names: list[str], aliases: Mapping[str, str]) -> Column | None:
    """The column as one of `names`, or as a field within one."""
    if not lookup(names, column.name) and (alias := lookup(aliases, column.name)):
        return replace(column, name=aliases[alias])
    parts = column.name.split(".")
    for length in range(len(parts), 0, -1):
        if name := lookup(names, ".".join(parts[:length])):
            return Column(name, column.span, (*parts[length:], *column.fields))
    return None


def _mapped(node: Node, change: Callable[[Column], Node]) -> Node:
    if isinstance(node, Call):
        return replace(node, arguments=tuple(_mapped(it, change) for it in node.arguments))
    return change(node) if isinstance(node, Column) else node
