"""The part of a conda environment that tasks need, with its Python.

conda keeps the libraries of numpy and pyarrow in packages of their own, outside `site-packages`.
Its programs find their libraries by relative paths, so a copy of those packages runs anywhere.
"""

from __future__ import annotations

import functools
import json
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from packaging.utils import canonicalize_name

PREFIX = Path(sys.prefix)
_METADATA = re.compile(r"/site-packages/([^/-]+)-[^/]+\.(?:dist|egg)-info(?:/|$)")
#: Programs other than Python, documentation, and the standard library's own tests and editor.
_UNUSED = re.compile(
    r"s?bin/(?!python[\d.]*$)|man/|share/(?!zoneinfo)|lib/python[\d.]+/(?:test|idlelib)/"
)


@dataclass(frozen=True)
class Package:
    #: Its name, version and build.
    build: str
    requires: list[str]
    #: Relative to `PREFIX`.
    files: list[str]

    @property
    def distributions(self) -> set[str]:
        """The names that pip knows its Python packages by."""
        return {canonicalize_name(it[1]) for it in map(_METADATA.search, self.files) if it}


def is_in_use() -> bool:
    return (PREFIX / "conda-meta").is_dir()


def packages_for(distributions: Collection[str]) -> list[Package]:
    """Python, the conda packages that hold these distributions, and all that those require. The
    list is empty outside a conda environment."""
    installed, found = _installed(), {}
    # A package with a distribution's name may have no files, and only bring its optional parts.
    waiting = [
        name
        for name, package in installed.items()
        if name in ("python", *distributions) or not package.distributions.isdisjoint(distributions)
    ]
    while waiting:
        name = waiting.pop()
        if name in installed and name not in found and name != "pip":
            found[name] = installed[name]
            waiting += installed[name].requires
    return [found[name] for name in sorted(found)]


@functools.cache
def _installed() -> dict[str, Package]:
    packages = {}
    for path in PREFIX.glob("conda-meta/*.json"):
        record = json.loads(path.read_bytes())
        requires = [re.split(r"[ <>=!\[]", spec)[0] for spec in record.get("depends", [])]
        files = [name for name in record.get("files", []) if not _UNUSED.match(name)]
        packages[record["name"]] = Package(path.stem, requires, files)
    return packages
