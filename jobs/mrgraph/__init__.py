"""Graph analytics as mrjob jobs.

Every task imports this package, so each name below is imported only when it is first used.
"""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from mrgraph import entry_points, moved

if TYPE_CHECKING:
    from mrgraph.errors import (
        InputError,
        JobError,
        MrgraphError,
        NotConvergedError,
        OptionError,
        UnknownPageError,
        UsageError,
    )
    from mrgraph.graph.frames import Frame
    from mrgraph.graph.graph import Graph
    from mrgraph.graph.table import Table
    from mrgraph.graph.workspace import ClosedError
    from mrgraph.pregel import Lists, Pages, Post, Totals, Triplets, VertexProgram
    from mrgraph.runtime.options import RunOptions

__version__ = "0.2.0"

sys.meta_path.append(moved.Finder())
entry_points.refuse_module_as_script()

__all__ = [
    "ClosedError",
    "Frame",
    "Graph",
    "InputError",
    "JobError",
    "Lists",
    "MrgraphError",
    "NotConvergedError",
    "OptionError",
    "Pages",
    "Post",
    "RunOptions",
    "Table",
    "Totals",
    "Triplets",
    "UnknownPageError",
    "UsageError",
    "VertexProgram",
]

_MODULES = {
    **dict.fromkeys([name for name in __all__ if name.endswith("Error")], "errors"),
    **dict.fromkeys(["Lists", "Pages", "Post", "Totals", "Triplets", "VertexProgram"], "pregel"),
    "RunOptions": "runtime.options",
    "ClosedError": "graph.workspace",
    "Frame": "graph.frames",
    "Graph": "graph.graph",
    "Table": "graph.table",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for valid

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
