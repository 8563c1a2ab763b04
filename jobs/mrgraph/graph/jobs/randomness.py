"""Whether a user's function gives the same result when it is run again.

Calling it twice would prove nothing: two draws of `random() < 0.99` mostly agree. So this looks at
what the function can reach, which is all in its pickle. The answer errs towards "it may differ",
which only costs storing the result.
"""

from __future__ import annotations

import collections
import contextlib
import dis
import importlib
import inspect
import io
import marshal
import pickle
import random
from dataclasses import dataclass
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from mrgraph.graph import boundary

#: Packages whose results follow from their arguments, but for the names below.
_REPEATABLE_PACKAGES = {
    *("mrgraph", "numpy", "scipy", "pyarrow", "pandas", "polars", "cloudpickle", "builtins"),
    *("math", "decimal", "fractions", "statistics", "datetime", "zoneinfo", "re", "string", "json"),
    *("hashlib", "zlib", "collections", "functools", "operator", "_operator", "copyreg", "types"),
    *("dataclasses", "typing", "abc", "enum", "warnings", "__future__"),
}
_RANDOM_NAMES = {"random", "secrets", "urandom", "uuid4", "rvs", "sample", "shuffle"}
_CLOCK_NAMES = {"now", "utcnow", "today"}
_UNREPEATABLE_BUILTINS = {"hash", "id", "next", "open", "eval", "exec", "__import__"}

#: The generators that functions used lately, each with the state that it had then.
_sent_generators: collections.deque[tuple[Any, bytes]] = collections.deque(maxlen=16)


@dataclass(frozen=True)
class Verdict:
    """What is known of a function. Of one that calls an unknown package, both are False."""

    is_repeatable: bool = True
    is_random: bool = False


def load(pickled: bytes) -> tuple[Any, Verdict]:
    """A function or program from `plans.dumps`, and the verdict on it."""
    unpickler = _Listing(pickled)
    loaded = unpickler.load()
    is_random = bool(unpickler.names & _RANDOM_NAMES)
    is_known = unpickler.packages <= _REPEATABLE_PACKAGES and not unpickler.uses_state
    is_repeatable = is_known and not is_random and not unpickler.names & _CLOCK_NAMES
    return loaded, Verdict(is_repeatable, is_random)


def warn_of_reused_generators(function: Any) -> None:
    """Warn if a generator is used again. Tasks draw from a copy, so the user's never advances."""
    variables = {}
    with contextlib.suppress(TypeError, ValueError):  # no plain function, or an unset variable
        found = inspect.getclosurevars(function)
        variables = {**found.globals, **found.nonlocals}
    for name, value in variables.items():
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            if (sent := (value, pickle.dumps(value))) in list(_sent_generators):
                boundary.warn(
                    f"this function gets a copy of the generator {name!r}, as an earlier one did, "
                    "so both draw the same numbers; give each a generator of its own"
                )
            _sent_generators.append(sent)


class _Listing(pickle.Unpickler):
    """Lists the packages and the names that a pickle's objects and code use."""

    def __init__(self, pickled: bytes) -> None:
        super().__init__(io.BytesIO(pickled))
        self.packages: set[str] = set()
        self.names: set[str] = set()
        self.uses_state = False

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("marshal", "loads"):
            return self._load_code
        if module.startswith("cloudpickle") and name == "subimport":
            return self._load_module
        self._add_name(f"{module}.{name}")
        return super().find_class(module, name)

    def _load_module(self, name: str) -> ModuleType:
        self._add_name(name)
        return importlib.import_module(name)

    def _load_code(self, marshalled: bytes) -> CodeType:
        self._read(code := marshal.loads(marshalled))
        return code

    def _add_name(self, dotted: str) -> None:
        self.packages.add(dotted.partition(".")[0])
        self.names.update(dotted.split("."))

    def _read(self, code: CodeType) -> None:
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._read(constant)
            elif isinstance(constant, str) and constant in _CLOCK_NAMES:  # np.datetime64("now")
                self.names.add(constant)
        parameters, is_column = code.co_varnames[: code.co_argcount], False
        for step in dis.get_instructions(code):
            # In `t.src.random`, where `t` is a parameter, "random" is only the name of a column.
            if step.opname.startswith(("LOAD_FAST", "LOAD_DEREF")):
                name = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
                is_column = name in parameters
            else:
                is_column &= step.opname == "LOAD_ATTR" and step.argrepr == step.argval  # no call
            if step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM") and not is_column:
                self.names.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                self._add_name(step.argval)
            elif step.opname == "LOAD_GLOBAL":
                self.uses_state |= step.argval in _UNREPEATABLE_BUILTINS
            elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                self.uses_state |= step.argval not in code.co_cellvars
