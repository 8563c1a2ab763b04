"""Making HDFS files and folders: under the umask, atomically, and despite dead data nodes."""

from __future__ import annotations

import atexit
import contextlib
import errno
import math
import posixpath
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from concurrent.futures import wait

import hdfs_native

from mrgraph.storage.file_system import Bytes, unique_name
from mrgraph.storage.hdfs.calls import as_os_errors, ask, in_thread
from mrgraph.storage.hdfs.name_nodes import split

_ATTEMPTS = 16
#: How much of a stream is kept, so that its file can be begun again.
_REPLAY_BYTES = 32 << 20
#: hdfs-native takes any buffer but `bytes` one byte at a time, so pieces of this size are copied.
_PIECE_BYTES = 4 << 20
_LOST_NODE = (errno.EIO, errno.ECONNREFUSED)
_WARY_SECONDS = 60

_unawaited: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


@atexit.register
def _await_closes() -> None:
    """Wait for threads that are closing files. A call that returns from hdfs-native while Python
    shuts down aborts the process, and each thread makes one more call when it drops its file."""
    deadline = time.monotonic() + 60
    for thread in list(_unawaited):
        thread.join(max(deadline - time.monotonic(), 0))


class HdfsWriter:
    def __init__(self, client: hdfs_native.Client, modes: int) -> None:
        self._client, self._modes = client, modes
        self._wary_until = 0.0

    def make_folder(self, path: str) -> None:
        ask(self._client.mkdirs, path, self._modes, True)

    def write(self, path: str, chunks: Iterable[Bytes]) -> None:
        """Write a file under a temporary name, and rename it.

        The name node offers a dead data node for ten minutes, and hdfs-native cannot exclude one.
        So a write that fails is begun again with one replica, and HDFS makes the others.
        """
        folder, name = posixpath.split(path)
        source = _Replay(chunks)
        for left in reversed(range(_ATTEMPTS)):
            unfinished = posixpath.join(folder, f".{name}.{unique_name()}")
            file = self._create(unfinished)
            try:
                replicas = self._lower_replicas(unfinished)
                self._fill(file, unfinished, source, path)
                if replicas:
                    ask(self._client.set_replication, unfinished, replicas)
                return ask(self._client.rename, unfinished, split(path)[1], True)
            except BaseException as error:
                with contextlib.suppress(OSError):
                    ask(self._client.delete, unfinished)
                is_lost = isinstance(error, OSError) and error.errno in _LOST_NODE
                if not (is_lost and source.is_whole and left):
                    raise
                self._wary_until = time.monotonic() + _WARY_SECONDS

    def _create(self, path: str) -> hdfs_native.FileWriter:
        """A new file. Missing folders are made here, as those that HDFS makes ignore the umask."""
        options = hdfs_native.WriteOptions(permission=0o666 & self._modes, create_parent=False)
        try:
            return ask(self._client.create, path, options)
        except FileNotFoundError:
            self.make_folder(posixpath.dirname(path))
            return ask(self._client.create, path, options)

    def _lower_replicas(self, path: str) -> int | None:
        """Set a file's replication to one if a write has failed lately, and return what it was."""
        if time.monotonic() > self._wary_until:
            return None
        replicas = ask(self._client.get_file_info, path).replication
        return replicas if ask(self._client.set_replication, path, 1) else None

    def _fill(
        self, file: hdfs_native.FileWriter, unfinished: str, chunks: Iterable[Bytes], path: str
    ) -> None:
        size = 0
        for view in (memoryview(chunk) for chunk in chunks):
            for start in range(0, view.nbytes, _PIECE_BYTES):
                with as_os_errors(path):
                    file.write(bytes(view.cast("B")[start : start + _PIECE_BYTES]))
            size += view.nbytes
        # `close` sleeps for half a second if it reaches the name node before the data node's report
        # does. Once readers see every byte, the report is in, and ending the lease closes the file.
        (closing, thread), pause = in_thread(file.close), 0.01
        while not wait([closing], pause).done:
            pause = min(1.5 * pause, 1)
            is_reported = size and ask(self._client.read, unfinished).size == size
            if is_reported and not closing.done() and ask(self._client.recover_lease, unfinished):
                _unawaited.add(thread)
                return
        with as_os_errors(path):
            closing.result()


class _Replay:
    """Chunks that can be iterated again for a retry, while `is_whole` says that all are kept."""

    def __init__(self, chunks: Iterable[Bytes]) -> None:
        self._rest = iter(chunks)
        self._kept: list[Bytes] = []
        self._room = math.inf if isinstance(chunks, list) else _REPLAY_BYTES
        self.is_whole = True

    def __iter__(self) -> Iterator[Bytes]:
        yield from self._kept
        try:
            for chunk in self._rest:
                self._room -= memoryview(chunk).nbytes
                self.is_whole = self._room >= 0
                if self.is_whole:
                    self._kept.append(chunk)
                yield chunk
        except Exception:  # a generator that has failed would look finished on a retry
            self.is_whole = False
            raise
