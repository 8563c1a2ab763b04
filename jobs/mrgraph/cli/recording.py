"""An argument parser that records each use of a flag, and raises UsageError."""

from __future__ import annotations

import argparse
import functools
import re
from typing import Any, NoReturn

from mrgraph.cli.no_effect import FlagUse
from mrgraph.errors import UsageError
from mrgraph.storage import files


class ParsedArguments(argparse.Namespace):
    #: A slot, to keep it out of `vars(args)`: a resumed run must repeat all that is in there.
    __slots__ = ("unused_flags",)


class RecordingParser(argparse.ArgumentParser):
    """An argument parser that records each use of a flag in `given`. The parsed values alone show
    neither that a flag was repeated, nor that it was given its default value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.given: list[FlagUse] = []
        builtin = (None, "store_true", "store_false", "append")
        for kind in (*builtin, argparse.BooleanOptionalAction, PassThrough):
            self.register("action", kind, _recording(self._registry_get("action", kind, kind)))

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"https?://\S+", lambda url: files.shown(url[0]), message)
        raise UsageError(f"{message} (see `{self.prog} --help`)")


@functools.cache
def _recording(action: Any) -> type:
    """A subclass of an argparse action that also appends each use to the parser's `given`."""

    class Recording(action):
        def __call__(
            self, parser: RecordingParser, args: Any, value: Any, flag: str | None = None
        ) -> None:
            super().__call__(parser, args, value, flag)
            if flag:
                is_keyed = "=" in (self.metavar or "")
                parser.given.append(FlagUse(flag, self.dest, getattr(args, self.dest), is_keyed))

    return Recording


class PassThrough(argparse.Action):
    """The action for a flag that is mrjob's: it adds the flag to `args.mrjob`."""

    def __call__(self, _: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if flag in ("-D", "--jobconf"):
            name, equals, setting = value.partition("=")
            if not equals:
                raise UsageError(f"-D takes KEY=VALUE, not {value!r}")
            args.jobconf = {**args.jobconf, name: setting}
            flag = "--jobconf"
        long_flag = "--conf-path" if flag == "-c" else flag
        args.mrjob = [*args.mrjob, flag if self.nargs == 0 else f"{long_flag}={value}"]
