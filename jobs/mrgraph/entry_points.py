"""What to run instead, for someone who starts a tuned job as they would any mrjob script.

A tuned job works on blocks that earlier jobs have stored, so only a command or a `Graph` method
can start it.
"""

from __future__ import annotations

import os
import sys

#: The modules of `mrgraph.sources`, each with its command and its method of `Graph`.
_SOURCES = {"generate": ("generate", "generate"), "wiki": ("wiki", "read_wiki")}
#: The modules that are scripts, by how their names start.
_SCRIPTS = ("mrgraph.__main__", "mrgraph.textbook.", "mrgraph.runtime.task.")
_PACKAGE = os.path.dirname(os.path.abspath(__file__))


def advice(module: str) -> str:
    """How to run what a module holds."""
    from mrgraph.catalog import ALGORITHMS

    name = ""
    if module.startswith(("mrgraph.algorithms.", "mrgraph.sources.")):
        name = module.split(".")[2].removesuffix("_each")
    if name in _SOURCES:
        return "Use the command `mrgraph {}`, or Graph.{}".format(*_SOURCES[name])
    lines = []
    for algorithm in ALGORITHMS.values():
        if algorithm.function.partition(":")[0].partition(".")[0] == name:
            line = f"Use the command `mrgraph {algorithm.name}`, or Graph.{algorithm.method}"
            if any(option.name == "textbook" for option in algorithm.options):
                job = "cdlp" if algorithm.name == "communities" else algorithm.method
                line += f"; the plain MRJob is `python -m mrgraph.textbook.{job}`"
            lines.append(line)
    return ". ".join(lines) or (
        "Use a command (see `mrgraph --help`) or a method of mrgraph.Graph. `mrgraph run` and "
        "Graph.run take a vertex program, and mrgraph.textbook has jobs that run alone"
    )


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
