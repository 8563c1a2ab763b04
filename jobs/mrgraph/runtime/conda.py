"""The files of the conda environment that the driver runs in.

conda keeps the libraries of numpy and pyarrow outside `site-packages`, so they cannot be shipped as
pip's are. But its programs find their libraries by relative paths, so a copy of the whole
environment runs anywhere, and brings its own Python.
"""

from __future__ import annotations

import json
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

PREFIX = Path(sys.prefix)
SITE_PACKAGES = os.path.relpath(sysconfig.get_path("platlib"), PREFIX)
#: Programs other than Python, documentation, the standard library's tests, and Spark's own JVM
#: code.
_UNUSED = re.compile(
    r"s?bin/(?!python[\d.]*$)|man/|share/(?:doc|info|locale|man|terminfo)/"
    r"|lib/python[\d.]+/(?:test|site-packages/pyspark/jars)/"
)


def is_in_use() -> bool:
    return (PREFIX / "conda-meta").is_dir()


def versions() -> list[str]:
    """Names that change with any package, whether conda or pip installed it."""
    records = [*PREFIX.glob("conda-meta/*.json"), *PREFIX.glob(f"{SITE_PACKAGES}/*-info")]
    return sorted(path.name for path in records)


def files() -> Iterator[str]:
    """The paths below `PREFIX` of all packages' files. A base environment holds much else."""
    names = [path.relative_to(PREFIX).as_posix() for path in (PREFIX / SITE_PACKAGES).rglob("*")]
    for record in PREFIX.glob("conda-meta/*.json"):
        names += json.loads(record.read_bytes()).get("files", [])
    return (name for name in names if not _UNUSED.match(name))
