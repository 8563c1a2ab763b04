"""What the textbook jobs build their steps from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mrjob.job import MRJob
from mrjob.protocol import RawValueProtocol
from mrjob.step import MRStep

from mrgraph.textbook.protocol import PageLineProtocol

#: What a mapper, combiner or reducer yields.
Pairs = Iterator[tuple[Any, Any]]
#: The values that a reducer gets for one key. Each is `(kind, item)`, and they come in any order.
Records = Iterable[Any]


class PageStep(MRStep):
    """A step whose mapper reads page lines, so the step before it writes them.

    The two types are those of `PageLineProtocol`, and the other keywords those of `MRStep`.
    """

    def __init__(
        self,
        value_type: Callable[[str], Any] = str,
        weight_type: Callable[[str], float] = float,
        **functions: Any,
    ) -> None:
        super().__init__(**functions)
        self.protocol = PageLineProtocol(value_type, weight_type)


class MergeStep(PageStep):
    """A job's first step, which gives each page exactly one line and counts the pages."""


class Iteration(PageStep):
    """A step that is repeated: a fixed number of times, or by the driver until it converges."""


def protocols_of(job: MRJob, steps: list[MRStep], step_num: int, step_type: str) -> tuple[Any, Any]:
    """The protocols that a task reads and writes. As in mrjob, the first mapper or reducer in
    Python reads the input, and the last writes the output. But page lines lead into a `PageStep`.
    """
    phases = [
        (number, kind)
        for number, step in enumerate(steps)
        for kind in ("mapper", "reducer")
        if step.description(number).get(kind, {}).get("type") == "script"
    ]

    def before(index: int) -> Any:
        if index == len(phases):
            return job.output_protocol()
        number, kind = phases[index]
        usual = job.internal_protocol() if index else job.input_protocol()
        is_users_input = index == 0 and type(usual) is not PageLineProtocol
        reads_pages = kind == "mapper" and isinstance(steps[number], PageStep)
        return steps[number].protocol if reads_pages and not is_users_input else usual

    phase = step_num, "reducer" if step_type == "reducer" else "mapper"
    if phase not in phases:  # the mapper that mrjob adds to a lone step, which only copies
        return RawValueProtocol(), RawValueProtocol()
    index = phases.index(phase)
    return before(index + 1 if step_type == "combiner" else index), before(index + 1)


def by_kind(records: Records) -> defaultdict[str, list[Any]]:
    """The items of each kind among a key's records."""
    found = defaultdict(list)
    for kind, item in records:
        found[kind].append(item)
    return found


def combine(key: Any, records: Records, kind: str, merge: Callable[[list[Any]], Any]) -> Pairs:
    """A combiner's output: the items of one kind merged into one, and the others as they are."""
    found = by_kind(records)
    if kind in found:
        found[kind] = [merge(found[kind])]
    for name, items in found.items():
        for item in items:
            yield key, (name, item)
