"""How an algorithm is declared."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from mrgraph.catalog.option_types import TEXTBOOK, Option

#: The type of a result's column: that of the graph's ids, or Arrow's name for another.
ResultType = Literal[
    "id",
    "float64",
    "int32",
    "int64",
    "large_string",
    "bool",
    "list of floats",
    "list of float32",
    "list of ids",
]
#: How an algorithm wants its input's weights read, as for `ReadOptions.weights`. With "keep" it
#: does not use them, though page lines are written with them again.
WeightUse = Literal["keep", "ignore", "nonnegative", "ratings"]


@dataclass(frozen=True)
class RunInfo:
    """What is known of a run: its options, later also its graph, and last its result's facts."""

    args: Namespace
    #: A `StoredGraph`, once it is loaded.
    graph: Any = None
    facts: Mapping[str, Any] = field(default_factory=dict)

    def get(self, name: str) -> Any:
        """An option's value, or None if this front end or command has no such option."""
        return getattr(self.args, name, None)

    @property
    def is_undirected(self) -> bool:
        return bool(self.get("undirected") or (self.graph and self.graph.undirected))


@dataclass(frozen=True)
class NoEffect:
    """A case in which an option has no effect. A run that is given the option then warns."""

    flag: str
    #: The end of the sentence "FLAG has no effect ...", with what to use instead. If Python shows
    #: it too and it names a flag, it is a function, since `terms.flag` must not run at import.
    reason: str | Callable[[], str]
    applies: Callable[[RunInfo], bool] = lambda known: True

    def reason_text(self) -> str:
        return self.reason if isinstance(self.reason, str) else self.reason()


def _weights_if_asked(args: Namespace) -> WeightUse:
    """The usual `Algorithm.weights`: the weights are used only with the option `weighted`."""
    return "nonnegative" if getattr(args, "weighted", False) else "keep"


@dataclass(frozen=True)
class Algorithm:
    #: The name of its command. Its `Graph` method has the same, with underscores.
    name: str
    #: What it does, for `mrgraph --help`, in the words page and link.
    summary: str
    _: KW_ONLY
    #: `module:name` in `mrgraph.algorithms`. It is called as `name(session, graph[, limits],
    #: **options)`, and returns `PageValues`, or `Rows` if the algorithm `gives_rows`.
    function: str
    #: With the default options. A result with a row for each page has `page` before these.
    columns: Mapping[str, ResultType]
    gives_rows: bool = False
    options: tuple[Option[Any], ...] = ()
    #: Whether it takes `limits`: a fixed number of iterations, or a cap on them.
    iterates: bool = False
    #: Whether it may run batches of iterations though it takes no limits, and so heeds --batch.
    iterates_inside: bool = False
    weights: Callable[[Namespace], WeightUse] = _weights_if_asked
    #: Whether the method's `weight` is "weight" unless the caller says otherwise.
    weighs_by_default: bool = False
    #: Whether it counts a path and its reverse once on an undirected graph, which needs the two
    #: directions of an edge to weigh the same.
    pairs_directions: bool = False
    #: Raises UsageError for options that do not go together.
    constraint: Callable[[Namespace], None] = lambda args: None
    #: Whether it runs compiled loops, and so needs more than the least `--memory`.
    compiles: Callable[[Namespace], bool] = lambda args: False
    #: The options that its textbook job lacks.
    not_in_textbook: tuple[str, ...] = ()
    no_effect: tuple[NoEffect, ...] = ()
    #: Command lines, without the leading `mrgraph NAME`.
    examples: tuple[str, ...]
    #: Its page in docs/.
    manual: str
    #: The docstring of its method, in the words vertex and edge. Without one, the method is
    #: written by hand in `graph/methods/`.
    docstring: str = ""

    @property
    def method(self) -> str:
        return self.name.replace("-", "_")

    def option(self, name: str) -> Option[Any]:
        return next(option for option in self.options if option.name == name)

    def check(self, **given: Any) -> None:
        """Raise UsageError if these options cannot be used. Others count as at their defaults."""
        args = Namespace(**{option.name: option.default for option in self.options} | given)
        for option in self.options:
            if option.name in given:
                option.check(given[option.name])
        self.constraint(args)
        if given.get("textbook"):
            for option in map(self.option, self.not_in_textbook):
                value = given.get(option.name)
                if (value or value == "") and value != option.default:
                    raise option.error(
                        f"does not go with {TEXTBOOK.spelled()}, whose plain job lacks it"
                    )
