"""A result's manifest, and checks that the result's files still agree with it.

`_mrgraph.json` names them under "files". From version 2, "checks" has the size and the checksum
of each; a stored graph's blocks have checksums of their own.
"""

from __future__ import annotations

import contextlib
import posixpath
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import mrgraph
from mrgraph.errors import InputError
from mrgraph.storage import checksums, file_system, files

NAME, EDITED = file_system.MANIFEST, file_system.EDITED
SUCCESS = "_SUCCESS"
#: A stored graph's description of its blocks.
GRAPH = "_graph.json"
VERSION = 2
VERSIONS = {"version": VERSION, "mrgraph": mrgraph.__version__}
BAD_LINES = "_bad-lines.tsv"
COMMON_KEYS, CHANGES = "_common-keys", "_changes"
_VERTICES = "_vertices"
#: A result's folders that hold parts of their own.
_INNER = re.compile(rf"/({_VERTICES}|{COMMON_KEYS}|{CHANGES}|iterations/\d+)$")

Checks = dict[str, tuple[int, str | None]]
#: A function from files to their checksums.
Checksummer = Callable[[list[files.Entry]], list[str]]


def encode(about: dict[str, Any], checks: Checks) -> bytes:
    listed = sorted({*checks, NAME, SUCCESS})
    return checksums.dumps({**VERSIONS, **about, "files": listed, "checks": checks}, indent=1)


def read(folder: str) -> dict[str, Any]:
    """The manifest in a folder, or an empty dict if it has none or permission is denied."""
    path = files.join(folder, NAME)
    with contextlib.suppress(PermissionError):
        return checksums.read(path, VERSION, "result") if files.exists(path) else {}
    return {}


def is_unfinished(folder: str) -> bool:
    """Whether a result on an object store has its manifest, written first, but no `_SUCCESS`."""
    return (
        files.is_object(folder)
        and files.exists(files.join(folder, NAME))
        and not files.exists(files.join(folder, SUCCESS))
    )


def check_finished(folder: str) -> None:
    if is_unfinished(folder):
        raise InputError(
            f"this result is not whole: it has no {SUCCESS}. Its run is still writing it, "
            "or was stopped; the same command with --resume finishes it",
            folder,
        )


def data_in(folder: str, children: Iterable[files.Entry]) -> list[files.Entry]:
    """Those of a folder's visible children that are to be read: in a result, not its reports.
    Raises an InputError if a result has lost or gained a file."""
    children = list(children)
    result = _ResultFolder.holding(folder)
    if result is None:
        return children
    result.check_parts()
    kept = []
    for child in children:
        if child.is_folder or child.name.startswith("part-"):
            kept.append(child)
        elif result.name(child.path) in result.listed or child.name.endswith((".html", ".htm")):
            continue
        elif result.checks is None:
            kept.append(child)
        else:
            raise result.error("this file was added to the result", child.path)
    return kept


def check(entries: Iterable[files.Entry], checksummer: Checksummer) -> None:
    """Raise an InputError unless each file that is part of a result is as it was written, and
    that result has all its parts."""
    by_folder: dict[str, list[files.Entry]] = {}
    for entry in dict.fromkeys(entries):
        if entry.name.startswith("part-"):
            by_folder.setdefault(posixpath.dirname(entry.path), []).append(entry)
    expected = []
    for folder, parts in by_folder.items():
        if result := _ResultFolder.holding(folder):
            result.check_parts()
            if result.checks is not None:
                expected += [(part, result.expected(part), result) for part in parts]
    found = checksummer([part for part, _, _ in expected])
    for (part, (_, checksum), result), actual in zip(expected, found, strict=True):
        if actual != checksum:
            raise result.error("damaged file: its checksum is wrong", part.path)


def check_unpacked(entries: Iterable[files.Entry], folder: str, archive: str) -> None:
    """Run `check` on the members of an archive that were unpacked in a folder."""
    try:
        check(entries, lambda parts: [checksums.of_file(part.path) for part in parts])
    except InputError as error:
        cause = f"{error.path}: {error.cause} in the archive".replace(folder + "/", "")
        raise InputError(cause, archive) from error


def is_whole(folder: str) -> bool:
    """Whether a folder holds a finished result, and every file of it as it was written."""
    manifest, present = read(folder), files.tree(folder)
    if not manifest or not present.keys() >= set(manifest.get("files", ())):
        return False

    def agrees(name: str) -> bool:
        (size, checksum), entry = manifest["checks"][name], present[name]
        return entry.size == size and (not checksum or checksums.of_file(entry.path) == checksum)

    return all(files.each(agrees, list(manifest.get("checks", ()))))


@dataclass(frozen=True)
class _ResultFolder:
    root: str
    #: The folder that is being read: the root, or one inside it.
    folder: str
    listed: frozenset[str]
    #: None for a result of version 1, or one that was edited.
    checks: Checks | None

    @classmethod
    def holding(cls, folder: str) -> _ResultFolder | None:
        roots = dict.fromkeys([folder, _INNER.sub("", folder)])
        root = next((it for it in roots if files.exists(files.join(it, NAME))), None)
        if root is None:
            return None
        if files.exists(files.join(root, EDITED)):
            return cls(root, folder, frozenset(), None)
        check_finished(root)
        try:
            manifest = read(root)
        except InputError as error:
            raise InputError(_with_advice(error.cause, root), error.path) from error
        return cls(root, folder, frozenset(manifest.get("files", ())), manifest.get("checks"))

    def name(self, path: str) -> str:
        return path.removeprefix(self.root).lstrip("/")

    def expected(self, part: files.Entry) -> tuple[int, str | None]:
        """The size and the checksum that a part was written with."""
        if not self.checks or self.name(part.path) not in self.checks:
            raise self.error("this file was added to the result", part.path)
        return self.checks[self.name(part.path)]

    def check_parts(self) -> None:
        """Raise unless each part is there and has its size, which takes only a listing. A folder
        that may not be listed is skipped, as its parts can then be read only by name."""
        for folder in (self.folder, files.join(self.folder, _VERTICES)):
            start = self.name(files.join(folder, "part-"))
            try:
                present = {self.name(entry.path): entry for entry in files.entries(folder)}
            except PermissionError:
                continue
            # Version 1 could be compressed afterwards, as in `gzip part-*`.
            plain = () if self.checks else (posixpath.splitext(name)[0] for name in present)
            for name in sorted(self.listed.difference(present, plain)):
                if name.startswith(start):
                    raise self.error("this part is missing", files.join(self.root, name))
            for name, entry in present.items():
                if self.checks is None or not name.startswith(start):
                    continue
                if entry.size != (size := self.expected(entry)[0]):
                    cause = f"damaged file: it has {entry.size:,} bytes, and had {size:,}"
                    raise self.error(cause, entry.path)

    def error(self, cause: str, path: str) -> InputError:
        return InputError(_with_advice(cause, self.root), path)


def _with_advice(cause: str, root: str) -> str:
    marker = files.join(root, EDITED)
    return f"{cause}. To read a result that was changed on purpose, make the empty file {marker}"
