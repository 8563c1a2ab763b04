"""Print the imports among Python's standard modules, in the line format.

    python data/make_python_imports.py > data/python-imports.txt

A page is a top-level module or package of the Python that runs this script. It links to each one
that an `import` statement anywhere in its source names. A module written in C has no links.
"""

from __future__ import annotations

import ast
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

LIBRARY = Path(sysconfig.get_path("stdlib"))
#: Some distributions leave these folders out, and they hold code that is broken on purpose.
TEST_FOLDERS = {"test", "tests", "idle_test"}


def sources(module: str) -> Iterator[Path]:
    for path in [*LIBRARY.glob(f"{module}.py"), *LIBRARY.glob(f"{module}/**/*.py")]:
        if TEST_FOLDERS.isdisjoint(path.relative_to(LIBRARY).parts):
            yield path


def imports(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def main() -> None:
    for module in sorted(sys.stdlib_module_names):
        imported = {name for path in sources(module) for name in imports(path)}
        links = sorted((imported & sys.stdlib_module_names) - {module})
        print(f"{module}:{','.join(links)}")


if __name__ == "__main__":
    main()
