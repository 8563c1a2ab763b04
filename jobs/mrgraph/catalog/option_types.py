"""How an algorithm's option is declared, and the options that several algorithms share."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Generic, Literal, TypeVar

from mrgraph import terms
from mrgraph.errors import OptionError

T = TypeVar("T")

#: What an option's value is. The front ends derive its flag and its parameter from this.
Kind = Literal[
    "integer",
    "number",
    "numbers",  # on the command line, with commas between them
    "text",
    "switch",
    "pages",  # ids; the flag is repeatable
    "weighted pages",  # the same, or in Python a weight for each
    "column",  # the name of a vertex attribute, which the function finds as the pages' "value"
    "number or column",  # a number, or the name of a vertex attribute with one for each page
    "graph",  # the path of another graph, which the function gets loaded
    "labels",  # a table of ids and labels, which the function gets as `Labels`
    "seeds",  # a table of ids, or in Python also a vertex attribute
    "link column",  # the name of an attribute of the links, which the function gets with the others
    "time",  # a moment or a span: text, a number, or in Python one of `datetime`'s
]


class DefaultNumber(float):
    """A default value, whose type tells it apart from the same number given by the user."""


@dataclass(frozen=True)
class Rule:
    """What an option's value must be. `text` ends the sentence "it must be ..."."""

    text: str
    holds: Callable[[Any], bool]


ANY_WHOLE_NUMBER = Rule("a whole number", lambda value: isinstance(value, Integral))


def whole_number(lowest: int) -> Rule:
    return Rule(
        f"a whole number of at least {lowest}",
        lambda value: isinstance(value, Integral) and int(value) >= lowest,
    )


@dataclass(frozen=True)
class Option(Generic[T]):
    """One of an algorithm's options: a flag of its command, and a parameter of its method."""

    #: The keyword of the algorithm's function.
    name: str
    kind: Kind
    default: T
    help: str
    _: KW_ONLY
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    rule: Rule | None = None
    required: bool = False
    #: Whether the method takes it by position too, as it does every required option.
    positional: bool = False
    #: The flag and the method's parameter, where they are not named for `name`.
    flag_name: str = ""
    parameter_name: str = ""
    #: What Python has in its place, if the method has no parameter for it.
    in_python: str = ""
    #: False if the front ends act on it themselves, and the function has no keyword for it.
    for_function: bool = True

    @property
    def flag(self) -> str:
        """The option's flag. A switch that is on by default has a flag that turns it off."""
        name = self.flag_name or self.name.replace("_", "-")
        return f"--no-{name}" if self.default is True else f"--{name}"

    @property
    def parameter(self) -> str | None:
        return None if self.in_python else self.parameter_name or self.name

    def spelled(self) -> str:
        """The option's name in a message: its flag, or in Python its parameter."""
        if terms.running.get() is None:
            return self.flag
        if self.kind == "switch" and not self.parameter_name:
            return f"{self.name}={not self.default}"
        return self.parameter or self.name

    def check(self, value: Any) -> None:
        if value is None and self.default is None and not self.required:
            return
        if self.choices and value not in self.choices:
            *others, last = self.choices
            raise self.error(f"is {', '.join(others)} or {last}, not {value!r}")
        if self.rule and not self.rule.holds(value):
            shown = repr(value) if isinstance(value, str) else value
            raise self.error(f"must be {self.rule.text}, not {shown}")

    def error(self, complaint: str) -> OptionError:
        """The error whose message is this option's name, and then the complaint."""
        return OptionError(f"{self.spelled()} {complaint}", self.name)


def tolerance(help: str, default: float = 1e-6) -> Option[float]:
    above_zero = Rule("above 0", lambda value: value > 0)
    return Option("tol", "number", default, help, metavar="T", rule=above_zero)


def weighted(help: str) -> Option[bool]:
    """The switch for using weights. In Python, `weight` names the attribute that holds them."""
    return Option("weighted", "switch", False, help, parameter_name="weight")


#: The option of an algorithm with a job in `mrgraph.textbook` and a function in `textbook_driver`.
TEXTBOOK = Option(
    "textbook",
    "switch",
    False,
    "run the plain MRJob, with a record for each link",
    for_function=False,
)


ACCELERATE = Option("accelerate", "switch", False, "converge in fewer iterations, which cost more")


def check_acceleration(args: Namespace) -> None:
    if args.accelerate and getattr(args, "iterations", None) is not None:
        raise ACCELERATE.error(
            f"does not go with {terms.flag('--iterations')}, which counts plain iterations; "
            f"{terms.flag('--max-iterations')} sets a cap"
        )
