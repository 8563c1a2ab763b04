"""The libraries that only some formats need, and that are installed as extras."""

from __future__ import annotations

import importlib
from typing import Any

from mrgraph.errors import InputError


def library(name: str, extra: str, work: str, path: str) -> Any:
    """The module, or an error that names the extra which `work`, such as "reading Avro", needs."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        cause = f"{work} needs {error.name}: install mrgraph with its `{extra}` extra"
        raise InputError(f"{cause}, as in `pip install 'mrgraph[{extra}]'`", path) from None
