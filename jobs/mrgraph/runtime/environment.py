"""What a task on another machine needs, as two archives: mrgraph's requirements, and mrgraph.

The root of each goes on `sys.path`. An archive's name changes whenever its content would, so a
copy under that name, here or on a cluster, can be reused. The requirements hold compiled code:
tasks need the driver's platform and minor version of Python.
"""

from __future__ import annotations

import configparser
import contextlib
import fcntl
import functools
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

_LAYOUT = 2  # raise this when the same distributions would give another archive
_PACKAGE = Path(__file__).resolve().parents[1]
# hdfs-native asks for the last two, but only its own command and its fsspec adapter use them.
_DRIVER_ONLY = {"openpyxl", "rich", "packaging", "argcomplete", "fsspec"}
_UNUSED_FOLDERS = {"tests", "include", "__pycache__"}
#: Arrow Flight, a network service that nothing else in pyarrow needs.
_UNUSED_PARTS = re.compile(r"pyarrow/(libarrow_(python_)?|_)?flight\.")
_UNUSED_SUFFIXES = {".pyc", ".pyi", ".pyx", ".pxd", ".pxi", ".h", ".c", ".cc", ".cpp", ".a"}


def archive_name() -> str:
    """The file name of `dependency_archive()`, which is not built for this."""
    versions = sorted((name, found.version) for name, found in _distributions().items())
    target = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"
    digest = hashlib.sha256(repr((_LAYOUT, versions, target, sys.abiflags)).encode())
    return f"dependencies-{target}-{digest.hexdigest()[:16]}.tar"


def dependency_archive() -> str:
    """The path of a tar file of the installed requirements, which a task needs unpacked.

    It is not compressed: that would take longer than the one copy that each node fetches.
    """
    return _cached(archive_name(), _write_dependencies)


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


def _installed_files() -> Iterator[tuple[str, Path]]:
    """Each file to ship, as its name in the archive and its place on this disk."""
    for name, distribution in sorted(_distributions().items()):
        if not distribution.files:
            raise UsageError(f"cannot ship {name}, which lists no files: install it with pip")
        for file in distribution.files:
            if file.is_absolute() or file.parts[0] == ".." or file.suffix in _UNUSED_SUFFIXES:
                continue
            if _UNUSED_PARTS.match(file.as_posix()):
                continue
            path = Path(str(file.locate()))
            if _UNUSED_FOLDERS.isdisjoint(file.parts[:-1]) and path.is_file():
                yield file.as_posix(), path


def _write_dependencies(file: BinaryIO) -> None:
    with tarfile.open(fileobj=file, mode="w", format=tarfile.GNU_FORMAT) as archive:

        def add(name: str, content: BinaryIO, size: int) -> None:
            member = tarfile.TarInfo(name)
            member.size, member.mode = size, 0o755
            archive.addfile(member, content)

        for name, path in _installed_files():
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
