"""Warnings for flags that are accepted and have no effect.

They are not errors, since scripts that pass such a flag get a right result. A command declares its
own cases as `NoEffect` rules. Those that hold for any command are here.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mrgraph.catalog.declaration import NoEffect, RunInfo
from mrgraph.cli import mrjob_flags
from mrgraph.cli.command import Command

#: Options that may be repeated without a warning, as wrappers such as the Makefile put their
#: defaults first.
_OVERRULED = ("top", "output_format")


@dataclass(frozen=True)
class FlagUse:
    """One use of a flag on the command line."""

    flag: str
    #: Its argparse `dest`, and the parsed value. That of a repeatable flag is a list.
    dest: str
    value: Any
    #: Whether each value is `NAME=...`, and overrules only those with the same name.
    is_keyed: bool = False


def _lacks_weights(known: RunInfo) -> bool:
    return bool(known.graph and known.graph.links and "weight" not in known.graph.link_columns)


def _common_rules(command: Command, args: argparse.Namespace) -> tuple[NoEffect, ...]:
    needs = command.reading(args)
    naming_columns = (getattr(args, name, None) for name in ("start_column", "where"))
    reads_attributes = needs.get("attributes") or any(naming_columns)

    def ignores_weights(_: RunInfo) -> bool:
        is_read = needs.get("attributes") or getattr(args, "where", None)
        return needs.get("weights", "keep") in ("keep", "ignore") and not is_read

    return (
        NoEffect("--overwrite", "without -o DIR", lambda k: not k.args.output),
        NoEffect(
            "--tol",
            "with --iterations, which runs exactly that many; --max-iterations sets a cap",
            lambda k: k.args.iterations is not None,
        ),
        NoEffect(
            "--max-iterations",
            "with --iterations, which runs exactly that many",
            # The search for a path's predecessors follows those iterations, and heeds the cap.
            lambda k: k.args.iterations is not None and not any(map(k.get, ("paths", "target"))),
        ),
        NoEffect(
            "--batch",
            "on this command, which runs no batches of iterations",
            lambda k: not (command.iterates or command.iterates_inside),
        ),
        NoEffect(
            "--batch",
            "with --keep-iterations, which takes a job for each iteration",
            lambda k: k.args.keep_iterations,
        ),
        NoEffect(
            "--batch",
            "with --textbook, which takes a job for each step",
            lambda k: k.get("textbook"),
        ),
        NoEffect(
            "--weight-column",
            "on the values without --weighted",
            lambda k: k.get("weighted") is False,
        ),
        NoEffect(
            "--weight-column", "on the values, as this command ignores weights", ignores_weights
        ),
        NoEffect("--weighted", "as the links have no weights; see --weight-column", _lacks_weights),
        NoEffect(
            "--column-type",
            "on this command, which reads no attributes",
            lambda k: not reads_attributes,
        ),
        NoEffect("--reverse", "on an undirected graph", lambda k: k.is_undirected),
        *(
            NoEffect(
                flag,
                "on this machine; it is for -r hadoop or -r spark",
                lambda k: k.args.runner in ("inline", "local"),
            )
            for flag in ("--no-ship-dependencies", "--environment")
        ),
        NoEffect("--no-ship-dependencies", "with --environment", lambda k: k.args.environment),
    )


@dataclass
class UnusedFlags:
    """Finds the flags of one command line that have no effect."""

    command: Command
    given: list[FlagUse]
    _reported: set[str] = field(default_factory=set)

    def is_given(self, flag: str) -> bool:
        """Whether the command line has the flag, even with its default value."""
        return any(use.flag == flag for use in self.given)

    def warnings(self, args: argparse.Namespace, **learnt: Any) -> Iterator[str]:
        """A warning for each flag that has no effect, unless an earlier call has reported it.
        `learnt` is what the run has found out since it began: the `graph` or the `facts` of
        `RunInfo`."""
        for flag, complaint in self._complaints(RunInfo(args, **learnt)):
            if flag not in self._reported:
                self._reported.add(flag)
                yield f"{flag} {complaint}"

    def _complaints(self, known: RunInfo) -> Iterator[tuple[str, str]]:
        for rule in (*self.command.no_effect, *_common_rules(self.command, known.args)):
            if self.is_given(rule.flag) and rule.applies(known):
                yield rule.flag, f"has no effect {rule.reason_text()}"
        settings = [use for use in self.given if use.dest != "mrjob"]
        for use in self.given:
            if use.dest != "mrjob":
                continue
            option, value = mrjob_flags.parse(use.value[-1])
            if reason := mrjob_flags.why_unused(option, known.args.runner):
                yield use.flag, f"has no effect {reason}"
            elif isinstance(value, dict):
                settings += [FlagUse(use.flag, option, [f"{k}={value[k]}"], True) for k in value]
            else:
                settings.append(FlagUse(use.flag, option, value))
        for flag in _overruling(settings):
            yield flag, "is given again with another value, so the earlier one has no effect"


def _overruling(settings: list[FlagUse]) -> Iterator[str]:
    """The flags that change what an earlier one has set. Their values may be secret, so they are
    left out."""
    latest: dict[tuple[str, str], Any] = {}
    for use in settings:
        name, value = "", use.value
        if use.is_keyed:
            name, _, value = str(use.value[-1]).partition("=")
        if isinstance(value, list) or use.dest in _OVERRULED:
            continue
        if latest.get((use.dest, name), value) != value:
            yield f"{use.flag} {name}".rstrip()
        latest[use.dest, name] = value
