"""Checksums of files, of JSON documents and of stored blocks. They notice accidents, not forgery.

A stored block carries its own, so that whichever task reads it can check it:

    "MRG" 2 checksum(16 hex digits) zeros(up to 64 bytes) packet
"""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

import xxhash

from mrgraph.errors import InputError
from mrgraph.storage import files

SEAL_BYTES = 64
_SEAL = b"MRG\x02"
#: Local blocks that this process has checked. Iterations map them again and again.
_checked: set[tuple[str, bytes]] = set()
_noted: list[dict[str, str]] = []


def of(chunks: Iterable[files.Bytes]) -> str:
    digest = xxhash.xxh3_64()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def of_file(path: str) -> str:
    if files.is_remote(path):
        return of(files.stream(path))
    with open(path, "rb", buffering=0) as file:
        return hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()


@contextlib.contextmanager
def noting_writes() -> Iterator[dict[str, str]]:
    """A context with a dict that gets, by path, the checksum of each packet that this process
    saves. Hashing the bytes while they are at hand costs much less than reading the file again."""
    noted: dict[str, str] = {}
    _noted.append(noted)
    try:
        yield noted
    finally:
        _noted.pop()


def note_write(path: str, chunks: Iterable[files.Bytes]) -> None:
    if _noted and not files.is_remote(path):
        _noted[-1][path] = of(chunks)


def seal(checksum: str) -> bytes:
    """The seal for a packet: a header of `SEAL_BYTES` that holds its checksum."""
    return (_SEAL + checksum.encode()).ljust(SEAL_BYTES, b"\0")


def in_seal(path: str) -> str | None:
    """The checksum in a file's seal, unchecked; or None if it has no seal."""
    top = bytes(files.read(path, 0, SEAL_BYTES))
    return top[len(_SEAL) :].rstrip(b"\0").decode() if top.startswith(_SEAL) else None


def unsealed(data: memoryview, path: str) -> memoryview:
    """The packet in a file's bytes, checked if it has a seal. Most scratch files have none."""
    if data[: len(_SEAL)] != _SEAL:
        return data
    found, packet = bytes(data[:SEAL_BYTES]), data[SEAL_BYTES:]
    if (path, found) not in _checked:
        if found != seal(of([packet])):
            raise damaged_block(path, "its checksum is wrong")
        if not files.is_remote(path):
            _checked.add((path, found))
    return packet


def check_again() -> None:
    _checked.clear()


def damaged_block(path: str, cause: str) -> InputError:
    return InputError(f"damaged file: {cause}; restore it, or store the graph again", path)


def dumps(document: dict[str, Any], indent: int | None = None) -> bytes:
    """The document as JSON, with a "checksum" that ignores spacing and the order of keys."""
    plain = json.loads(json.dumps(document))
    return json.dumps({**plain, "checksum": _of_document(plain)}, indent=indent).encode()


def read(path: str, newest: int, what: str) -> dict[str, Any]:
    """A versioned document from `dumps`. Version 1 of each had no checksum."""
    data = bytes(files.read(path))
    try:
        document = json.loads(data)
        version = document["version"]
        is_newer = version > newest
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"damaged file: {error}", path) from error
    if is_newer:
        cause = f"a newer mrgraph wrote this {what} (format {version}; this reads {newest})"
        raise InputError(cause, path)
    expected = None if version == 1 and "checksum" not in document else _of_document(document)
    if document.get("checksum") != expected:
        raise InputError("damaged file: its checksum is wrong", path)
    return document


def _of_document(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "checksum"}
    return of([json.dumps(content, sort_keys=True).encode()])
