"""Object stores, through pyarrow: `s3://`, `s3a://` and `gs://`.

A folder is a prefix of keys; some tools also mark it with an empty file of its name. As in Hadoop,
`%`, `?` and `#` are ordinary characters.
"""

from __future__ import annotations

import contextlib
import errno
import functools
import io
import json
import os
import posixpath
import re
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO, BinaryIO

import pyarrow as pa
from pyarrow import fs

from mrgraph.errors import UsageError
from mrgraph.storage import credentials, object_clients, object_reading, proxies
from mrgraph.storage.file_system import EDITED, MANIFEST, Bytes, Entry
from mrgraph.storage.object_clients import ask, bucket_and_key

_URI = re.compile(r"(?P<scheme>[^:/]+)://(?P<bucket>[^/]*)(?P<key>.*)", re.DOTALL)
_VARIABLES = ("AWS_", "GOOGLE_", "GCE_", "STORAGE_EMULATOR", "CLOUD")
#: The first name in the rest of a key, with any `/`, `./` and `../` before it.
_CHILD = re.compile(r"(?:\.{0,2}/)*+(?!\.\.?$)[^/]+")
_UPLOAD_BYTES = 16 << 20
#: A result's deepest folders are `iterations/N`.
_RESULT_DEPTH = 2
_THREADS = 8


def connect(path: str) -> ObjectStore:
    """The bucket that holds `path`. Its client is reused until the stores' variables change."""
    bucket = _split(path)[1]
    own = (it for it in os.environ.items() if it[0].startswith(_VARIABLES))
    settings = frozenset([*own, *proxies.variables().items()])
    return _connected(credentials.store_of(path), bucket, os.getpid(), settings)


@functools.cache
def _connected(store: str, bucket: str, *_: object) -> ObjectStore:
    return ObjectStore(object_clients.for_bucket(store, bucket))


def qualify(path: str) -> str:
    """`path` without `..`, or doubled or trailing slashes."""
    scheme, bucket, key = _split(path)
    return f"{scheme}://{bucket}{key}"


class ObjectStore:
    """One bucket. `mrgraph.storage.file_system.FileSystem` says what each call does."""

    def __init__(self, client: fs.FileSystem) -> None:
        self._client, self._is_google = client, client.type_name == "gcs"

    def stat(self, path: str) -> Entry | None:
        try:
            found = self._about(path)
        except PermissionError as denial:
            return self._despite(denial, path)
        if found and not found.is_folder and not found.size and not found.name.startswith("_"):
            with contextlib.suppress(PermissionError):
                if self._children(path):
                    return Entry(path, 0, 0, True)
        return found

    def _about(self, path: str) -> Entry | None:
        found = ask(self._client.get_file_info, path)
        # The GCS client reports a failure of its own listing as a result, so list again.
        if self._is_google and not found.is_file and self._listing(path, recursive=False):
            return Entry(path, 0, 0, True)
        return None if found.type == fs.FileType.NotFound else _entry(path, found)

    def _despite(self, denial: PermissionError, path: str) -> Entry | None:
        """The entry at a path whose `stat` was denied, found through other requests. A policy for
        `team/*` denies the key `team`, GCS's object roles deny the bucket, and S3 may deny a
        missing key."""
        folder = Entry(path, 0, 0, True)
        if not _split(path)[2]:
            return folder
        may_be_folder = True
        with contextlib.suppress(PermissionError):
            if self._children(path):
                return folder
            may_be_folder = False
        with contextlib.suppress(PermissionError):
            if may_be_folder and self._about(posixpath.join(path, MANIFEST)):
                return folder
        with contextlib.suppress(PermissionError):
            beside = self._listing(posixpath.dirname(path), recursive=False)
            inner = bucket_and_key(path)
            found = next((_entry(path, it) for it in beside if it.path == inner), None)
            if found or not may_be_folder:
                return found
        raise denial

    def entries(self, folder: str) -> list[Entry]:
        try:
            return self._children(folder)
        except PermissionError:
            if not (children := self._children_by_manifest(folder)):
                raise
            return children

    def _listing(self, folder: str, recursive: bool) -> list[fs.FileInfo]:
        selector = fs.FileSelector(
            bucket_and_key(folder), allow_not_found=True, recursive=recursive
        )
        return ask(lambda _: self._client.get_file_info(selector), folder)

    def _children(self, folder: str) -> list[Entry]:
        """A folder's children, in which a file and a folder may have the same name. The key
        `folder//name` is the child `name`, with that path, and cannot be opened."""
        inner = bucket_and_key(folder)
        # Unless it lists everything below, the GCS client misses folders that have no marker,
        # and the S3 client the keys that go on with `/`, `./` or `../`.
        listing = self._listing(folder, self._is_google)
        if not self._is_google and any(
            found.path.removeprefix(inner) in ("", "/", "/.", "/..") for found in listing
        ):
            listing = self._listing(folder, recursive=True)
        files: dict[str, Entry] = {}
        folders: dict[str, Entry] = {}
        for found in listing:
            rest = found.path[len(inner) + 1 :]
            child = _CHILD.match(rest)
            if not child or (child[0].endswith("_$folder$") and not found.size):  # EMR's marker
                continue
            path = f"{folder.rstrip('/')}/{child[0]}"
            if child[0] != rest or not found.is_file:
                folders[path] = Entry(path, 0, 0, True)
                continue
            if path in files:  # the GCS client drops the slash that starts a key
                path = f"{folder}//{rest}"
            files[path] = _entry(path, found)
        unmarked = [file for file in files.values() if file.size or file.path not in folders]
        return sorted([*unmarked, *folders.values()], key=lambda entry: entry.name)

    def _children_by_manifest(self, folder: str) -> list[Entry]:
        """The children of a result's folder that may not be listed; none for another folder."""
        root = folder
        for _ in range(min(_RESULT_DEPTH + 1, _split(folder)[2].count("/"))):
            if names := self._named_by_manifest(root):
                paths = (posixpath.join(root, name) for name in names)
                below = [path[len(folder) + 1 :] for path in paths if path.startswith(folder + "/")]
                folders = {f"{folder}/{name.split('/')[0]}" for name in below if "/" in name}
                files = [f"{folder}/{name}" for name in below if "/" not in name]
                with ThreadPoolExecutor(_THREADS) as pool:
                    found = list(filter(None, pool.map(self._about, files)))
                found += [Entry(path, 0, 0, True) for path in folders]
                return sorted(found, key=lambda entry: entry.name)
            root = posixpath.dirname(root)
        return []

    def _named_by_manifest(self, root: str) -> list[str]:
        """The files of a result, unless it was edited and may have others by now."""
        try:
            names = json.loads(bytes(self.read(posixpath.join(root, MANIFEST))))["files"]
        except (PermissionError, FileNotFoundError, ValueError, LookupError, TypeError):
            return []
        with contextlib.suppress(PermissionError):
            if self._about(posixpath.join(root, EDITED)):
                return []
        return names

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(object_reading.Stream(path, self._opened(path)))

    def read(self, path: str, start: int = 0, length: int | None = None) -> memoryview:
        with self._opened(path) as file:
            return object_reading.read(path, file, start, length)

    def _opened(self, path: str) -> pa.NativeFile:
        try:
            return ask(functools.partial(object_reading.opened, self._client), path)
        except PermissionError as denial:
            if self._despite(denial, path):
                raise
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path) from None

    def write(self, path: str, chunks: Iterable[Bytes]) -> None:
        """Buffer the whole content, and then upload it on a thread that Ctrl-C does not reach.
        pyarrow cannot abort an upload: it publishes whatever it has."""
        with tempfile.SpooledTemporaryFile(_UPLOAD_BYTES) as content:
            for chunk in chunks:
                content.write(chunk)
            with ThreadPoolExecutor(1) as thread:
                thread.submit(ask, functools.partial(self._upload, content), path).result()

    def _upload(self, content: IO[bytes], inner: str) -> None:
        content.seek(0)
        stream = self._client.open_output_stream(inner, compression=None)
        try:
            while piece := content.read(_UPLOAD_BYTES):
                stream.write(piece)
        except OSError:
            with contextlib.suppress(OSError):
                stream.close()
                self._client.delete_file(inner)
            raise
        stream.close()

    def make_folder(self, path: str) -> None:
        """Do nothing, as a folder is only a prefix of keys."""

    def rename(self, old: str, new: str) -> None:
        raise OSError(errno.ENOTSUP, "An object store cannot rename", old)

    def remove(self, path: str) -> None:
        if not (found := self.stat(path)):
            return
        try:
            with contextlib.suppress(FileNotFoundError):
                ask(self._client.delete_dir if found.is_folder else self._client.delete_file, path)
        except PermissionError:
            if not found.is_folder:
                raise
            # The client gives up if it may not ask about the folder's own key. Markers then stay.
            for child in self._children(path):
                self.remove(child.path)


def _entry(path: str, found: fs.FileInfo) -> Entry:
    return Entry(path, found.size or 0, found.mtime_ns or 0, not found.is_file)


def _split(uri: str) -> tuple[str, str, str]:
    """The scheme, the bucket, and the key with its leading slash."""
    match = _URI.fullmatch(uri)
    assert match
    scheme, bucket = match["scheme"].lower(), match["bucket"]
    if ":" in bucket or "@" in bucket:  # not quoted, as Hadoop once took `KEY:SECRET@bucket`
        raise UsageError(
            f"{scheme}:// is followed by a bucket's name alone. Keys and the server's address "
            "come from the store's usual variables, such as AWS_ENDPOINT_URL"
        )
    if not re.fullmatch(r"[\w.-]+", bucket, re.ASCII):
        raise UsageError(f"{uri} names no bucket; write {scheme}://bucket/path")
    return scheme, bucket, posixpath.normpath("/" + match["key"].lstrip("/")).rstrip("/")
