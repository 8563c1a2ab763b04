"""What to run instead, for someone who starts a tuned job as they would any mrjob script.

A tuned job works on blocks that earlier jobs have stored, so only a command or a `Graph` method
can start it.
"""

from __future__ import annotations

import os
import sys

#: The modules of `mrgraph.algorithms` and `mrgraph.sources`, with the command that runs each.
#: Its `Graph` method, and its job in `mrgraph.textbook`, have the same name unless listed below.
COMMANDS = {
    "betweenness": ["betweenness"],
    "closeness": ["closeness", "harmonic"],
    "clustering": ["clustering"],
    "common_friends": ["common-friends"],
    "communities": ["communities"],
    "components": ["components"],
    "degrees": ["degrees"],
    "eigenvector": ["eigenvector"],
    "find": ["find"],
    "generate": ["generate"],
    "hits": ["hits"],
    "katz": ["katz"],
    "kcore": ["kcore"],
    "landmarks": ["landmarks"],
    "neighbors": ["neighbors"],
    "pagerank": ["pagerank"],
    "pagerank_each": ["pagerank"],
    "partition": ["partition"],
    "paths": ["bfs", "sssp"],
    "scc": ["scc"],
    "stats": ["stats"],
    "svdpp": ["svdpp"],
    "triangles": ["triangles"],
    "wiki": ["wiki"],
}
_METHODS = {"wiki": "read_wiki"}
_TEXTBOOK_JOBS = {"communities": "cdlp"}
#: The modules that are scripts, by how their names start.
_SCRIPTS = ("mrgraph.__main__", "mrgraph.textbook.", "mrgraph.runtime.task.")
_PACKAGE = os.path.dirname(os.path.abspath(__file__))


def advice(module: str) -> str:
    """How to run what a module holds."""
    commands = [name for part in module.split(".")[2:3] for name in COMMANDS.get(part, [])]
    if not module.startswith("mrgraph.") or not commands:
        return (
            "Use a command (see `mrgraph --help`) or a method of mrgraph.Graph. `mrgraph run` and "
            "Graph.run take a vertex program, and mrgraph.textbook has jobs that run alone"
        )
    lines = []
    for command in commands:
        name = command.replace("-", "_")
        line = f"Use the command `mrgraph {command}`, or Graph.{_METHODS.get(name, name)}"
        job = _TEXTBOOK_JOBS.get(name, name)
        if os.path.exists(os.path.join(_PACKAGE, "textbook", f"{job}.py")):
            line += f"; the plain MRJob is `python -m mrgraph.textbook.{job}`"
        lines.append(line)
    return ". ".join(lines)


def refuse_module_as_script() -> None:
    """Exit with advice if Python was started on a module of mrgraph that is no script."""
    module = _started_module()
    is_script = module.startswith(_SCRIPTS) or module == "mrgraph.algorithms.textbook"
    if module.startswith("mrgraph.") and not is_script:
        print(f"mrgraph: {module} does not run alone. {advice(module)}", file=sys.stderr)
        raise SystemExit(2)


def _started_module() -> str:
    """The name after `python -m`, or that of the file of mrgraph that Python was given."""
    if sys.argv[:1] == ["-m"]:  # as it is while Python imports the module's packages
        words = getattr(sys, "orig_argv", [])  # since Python 3.10
        return words[-len(sys.argv)].removeprefix("-m") if words else ""
    path = os.path.abspath(getattr(sys.modules.get("__main__"), "__file__", None) or os.sep)
    if not path.startswith(_PACKAGE + os.sep):
        return ""
    return "mrgraph" + path.removeprefix(_PACKAGE).removesuffix(".py").replace(os.sep, ".")
