"""Advice that several readers give, in the words of the front end that is running."""

from __future__ import annotations

import json
import shlex

from mrgraph import terms
from mrgraph.terms import flag


class OtherReading(str):
    """A warning whose advice is to read the file in another format, or with a header."""

    #: The format that it advises, or None if it advises a header.
    advised: str | None = None


def use_format(doubt: str, format: str) -> str:
    warning = OtherReading(f"{doubt}, use {flag('--format', format)}")
    warning.advised = format
    return warning


def use_header(doubt: str) -> str:
    return OtherReading(f"{doubt}, use {flag('--header')}")


def end_flags() -> str:
    return f"{flag('--source-column')} and {flag('--target-column')}"


# The values of the next three are quoted for a shell, or written as Python literals.


def null_flags(*texts: str) -> str:
    if terms.running.get():
        return f"{flag('--null')}={_literal(texts[0] if len(texts) == 1 else texts)}"
    return " ".join(flag("--null", f"'{text}'") for text in texts)


def column_type_flag(column: str, kind: str) -> str:
    if terms.running.get():
        return f"{flag('--column-type')}={_literal({column: kind})}"
    return flag("--column-type", f"'{column}={kind}'")


def delimiter_flag(mark: str) -> str:
    if terms.running.get():
        return f"{flag('--delimiter')}={_literal(mark)}"
    # After a space, argparse would take a value that starts with a dash for a flag.
    return flag("--delimiter") + ("=" if mark[0] == "-" else " ") + shlex.quote(mark)


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
