"""What a task on another machine needs, as two archives: mrgraph's requirements, and mrgraph.

The root of each goes on `sys.path`. An archive's name changes whenever its content would, so a
copy under that name, here or on a cluster, can be reused. The requirements hold compiled code:
tasks need the driver's platform and minor version of Python. `with_conda`, the first archive is
instead the driver's conda environment, with its Python.
"""

from __future__ import annotations

import configparser
import contextlib
import fcntl
import functools
import gzip
import hashlib
import importlib.util
import io
import marshal
import os
import re
import struct
import sys
import sysconfig
import tarfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path, PurePath
from typing import BinaryIO

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mrgraph.errors import UsageError
from mrgraph.runtime import conda

_LAYOUT = 3  # raise this when the same distributions would give another archive
_PACKAGE = Path(__file__).resolve().parents[1]
# hdfs-native asks for argcomplete and fsspec, but only its command and its fsspec adapter use them.
_DRIVER_ONLY = {"openpyxl", "rich", "packaging", "argcomplete", "fsspec", "sqlglot"}
#: What tasks need of the extras for formats. Each is shipped if it is installed.
_OF_EXTRAS = ("fastavro", "cramjam", "backports-zstd", "pyroaring")
_UNUSED_FOLDERS = {"include", "__pycache__"}
#: Tests and their data. Other modules in their folders stay: numpy 2.2's own code imports one.
_TESTS = re.compile(r"(?:^|/)tests/(?:.*/)?(?:test_[^/]*|[^/]*(?<!\.py))$")
#: Arrow Flight, a network service that nothing else in pyarrow needs.
_FLIGHT = re.compile(r"pyarrow/(libarrow_(python_)?|_)?flight\.")
_UNUSED_SUFFIXES = {".pyc", ".pyi", ".pyx", ".pxd", ".pxi", ".h", ".c", ".cc", ".cpp", ".a"}


def archive_name(with_conda: bool = False) -> str:
    """The file name of `dependency_archive()`, which is not built for this."""
    versions = sorted((name, found.version) for name, found in _distributions().items())
    target = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"
    builds = conda.versions() if with_conda else []
    digest = hashlib.sha256(repr((_LAYOUT, versions, builds, target, sys.abiflags)).encode())
    suffix = "tar.gz" if with_conda else "tar"
    return f"dependencies-{target}-{digest.hexdigest()[:16]}.{suffix}"


def dependency_archive(with_conda: bool = False) -> str:
    """The path of a tar file of the installed requirements, which a task needs unpacked.

    It is not compressed: that would take longer than the one copy that each node fetches. One
    with a Python is in gzip's format all the same, as Spark keeps files executable only from that.
    """
    return _cached(archive_name(with_conda), lambda file: _write_dependencies(file, with_conda))


def code_archive() -> str:
    """The path of a zip file of the mrgraph package, which a task needs unpacked."""
    members = {
        path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes()
        for path in sorted(_PACKAGE.rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(_PACKAGE).parts
    }
    digest = hashlib.sha256(repr((_LAYOUT, sys.implementation.cache_tag)).encode())
    for name, content in members.items():
        digest.update(f"{name}\0{len(content)}\0".encode() + content)

    def write(file: BinaryIO) -> None:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
                if name.endswith(".py") and (code := _bytecode(_PACKAGE.parent / name, content)):
                    archive.writestr(_bytecode_name(name), code)

    return _cached(f"mrgraph-{digest.hexdigest()[:16]}.zip", write)


def _cached(name: str, write: Callable[[BinaryIO], None]) -> str:
    cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
    folder = (cache if cache.is_absolute() else Path.home() / ".cache") / "mrgraph"
    path, unfinished = folder / name, folder / ".unfinished"
    if path.exists():
        return str(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / ".lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                try:
                    with open(unfinished, "wb") as file:
                        write(file)
                    unfinished.replace(path)
                finally:
                    unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(
            f"cannot build {path}: {error}. Set XDG_CACHE_HOME to use another folder"
        ) from error
    return str(path)


@functools.cache
def _distributions() -> dict[str, metadata.Distribution]:
    """mrgraph's requirements on this Python, and theirs, by name."""
    found: dict[str, metadata.Distribution] = {}
    waiting, seen = list(_needed(_own_requirements(), "")), set()
    waiting += [(name, "") for name in _OF_EXTRAS if any(metadata.distributions(name=name))]
    while waiting:
        name, extra = wanted = waiting.pop()
        if wanted in seen or name in _DRIVER_ONLY:
            continue
        seen.add(wanted)
        try:
            found[name] = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            raise UsageError(f"tasks need {name}, which is not installed here") from None
        waiting += _needed(found[name].requires or [], extra)
    return found


def _needed(requirements: list[str], extra: str) -> Iterator[tuple[str, str]]:
    for needed in map(Requirement, requirements):
        if needed.marker is None or needed.marker.evaluate({"extra": extra}):
            yield from ((canonicalize_name(needed.name), it) for it in ("", *needed.extras))


def _own_requirements() -> list[str]:
    """mrgraph's requirements. In a checkout they are read from setup.cfg, as an editable
    installation's metadata is as old as its last `pip install`."""
    checkout = configparser.ConfigParser(interpolation=None)
    checkout.read(_PACKAGE.parents[1] / "setup.cfg")
    if checkout.get("metadata", "name", fallback=None) == "mrgraph":
        return checkout["options"]["install_requires"].strip().splitlines()
    return metadata.requires("mrgraph") or []


def _installed_files(with_conda: bool) -> dict[str, Path]:
    """Each file to ship, by its name in the archive."""
    found = {name: conda.PREFIX / name for name in conda.files()} if with_conda else {}
    root = PurePath(conda.SITE_PACKAGES if with_conda else "")
    for name, distribution in _distributions().items():
        if not distribution.files and not with_conda:
            raise UsageError(f"cannot ship {name}, which lists no files: install it with pip")
        for file in distribution.files or ():
            if not file.is_absolute() and file.parts[0] != "..":
                found[(root / file).as_posix()] = Path(str(file.locate()))
    return {name: found[name] for name in sorted(found) if _is_used(name) and found[name].exists()}


def _is_used(name: str) -> bool:
    path = PurePath(name)
    in_used_folder = _UNUSED_FOLDERS.isdisjoint(path.parts[:-1])
    is_unused = path.suffix in _UNUSED_SUFFIXES or _TESTS.search(name) or _FLIGHT.search(name)
    return in_used_folder and not is_unused


def _write_dependencies(file: BinaryIO, with_conda: bool) -> None:
    with contextlib.ExitStack() as stack:
        out = stack.enter_context(gzip.GzipFile("", "wb", 0, file)) if with_conda else file
        archive = stack.enter_context(tarfile.TarFile(None, "w", out, tarfile.GNU_FORMAT))

        def add(name: str, content: BinaryIO, size: int) -> None:
            member = tarfile.TarInfo(name)
            member.size, member.mode = size, 0o755
            archive.addfile(member, content)

        installed = _installed_files(with_conda)
        for name, path in installed.items():
            target = os.readlink(path) if path.is_symlink() else ""
            if target and os.path.normpath(PurePath(name).parent / target) in installed:
                link = tarfile.TarInfo(name)
                link.type, link.linkname = tarfile.SYMTYPE, target
                archive.addfile(link)
            elif path.is_file():
                with open(path, "rb") as content:
                    add(name, content, path.stat().st_size)
                if path.suffix == ".py" and (code := _bytecode(path, path.read_bytes())):
                    add(_bytecode_name(name), io.BytesIO(code), len(code))


def _bytecode_name(name: str) -> str:
    path = PurePath(name)
    return f"{path.parent / '__pycache__' / path.stem}.{sys.implementation.cache_tag}.pyc"


def _bytecode(path: Path, source: bytes) -> bytes | None:
    """A .pyc of the "unchecked hash" kind (PEP 552), which stays valid when file times change.

    Tasks cannot write to an unpacked archive, so each would otherwise compile all that it imports.
    """
    magic = importlib.util.MAGIC_NUMBER
    header = magic + struct.pack("<I", 1) + importlib.util.source_hash(source)
    if not path.is_relative_to(_PACKAGE):  # whose files may be edited twice in a second
        with contextlib.suppress(OSError):
            installed = Path(_bytecode_name(str(path))).read_bytes()
            times = struct.pack("<III", 0, int(path.stat().st_mtime) & 0xFFFFFFFF, len(source))
            if installed.startswith(magic + times):
                return header + installed[len(header) :]
    try:
        with warnings.catch_warnings(action="ignore"):
            code = compile(source, path, "exec", dont_inherit=True, optimize=0)
    except SyntaxError:
        return None
    return header + marshal.dumps(code)
