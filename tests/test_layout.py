"""Imports point down the layers, and never in a circle."""

import ast
import graphlib
import importlib
from collections import Counter
from pathlib import Path

import mrgraph
from mrgraph.runtime.job import BlockJob

LAYERS = [
    "__main__",
    "cli",
    "networkx",
    "graph",
    "report",
    "algorithms",
    "sources",
    "pregel",
    "blocks",
    "formats",
    "dataflow",
    "runtime",
    "storage",
    "arrays",
    "textbook",
    "entry_points",
    "catalog",
    "errors",
    "terms",
    "moved",
]
ROOT = Path(mrgraph.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imported_by(path):
    """Also what is imported inside functions, or only for type checking."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


IMPORTS = {name: {*imported_by(path)} & MODULES.keys() for name, path in MODULES.items()}


def test_imports_point_down():
    depth = {name: LAYERS.index(name.split(".")[1]) for name in MODULES}
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if depth[b] < depth[a]] == []


def test_no_imports_form_a_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_each_job_has_a_name_of_its_own_for_the_journal():
    jobs = {
        value
        for name, path in MODULES.items()
        if "\nclass MR" in path.read_text()
        for label, value in vars(importlib.import_module(name)).items()
        if label.startswith("MR") and issubclass(value, BlockJob)
    }
    assert [job for job in jobs if "NAME" not in vars(job)] == []
    assert Counter(job.NAME for job in jobs).most_common(1)[0][1] == 1
