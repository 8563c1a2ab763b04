"""Input from `https://`. The driver downloads it, so no task, plan or journal sees the URL,
whose query may be a signature. Messages show it without the query."""

from __future__ import annotations

import base64
import errno
import os
import posixpath
import re
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

from mrgraph.errors import InputError
from mrgraph.storage import files, proxies, retrying

_TIMEOUT_SECONDS = 60
_BUSY = (408, 429, 500, 502, 503, 504)
#: Content encodings that are refused. Readers detect and unpack the others by their first bytes.
_UNREAD_ENCODINGS = ("br", "compress")


class Downloads:
    """Copies, in a local folder, of the URLs among some inputs."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        #: The address of each folder of copies. Parts from one address stay side by side.
        self._origins: dict[str, str] = {}
        self._taken: set[str] = set()

    def fetch(self, paths: Sequence[str], say: Callable[[str], None]) -> list[str]:
        """The paths, with a file in the place of each URL."""
        copies = {url: self._place(url) for url in dict.fromkeys(filter(files.is_web, paths))}
        if copies:
            more = f" and {len(copies) - 1:,} more" if len(copies) > 1 else ""
            say(f"downloading {files.shown(next(iter(copies)))}{more}")
        files.each(lambda url: _download(url, copies[url]), list(copies))
        return [copies.get(path, path) for path in paths]

    def shown(self, text: str) -> str:
        """A message with each local copy's path replaced by its URL."""
        for folder, origin in self._origins.items():
            text = text.replace(folder, origin)
        return text

    def _place(self, url: str) -> str:
        address = files.shown(url)
        origin, name = posixpath.split(address if address.count("/") > 2 else address + "/")
        name = name[-60:] if name.strip(".") else "index"
        known = [folder for folder, its in self._origins.items() if its == origin]
        new = os.path.join(self._folder, f"web-{len(self._origins):06d}")
        folder = next(it for it in (*known, new) if os.path.join(it, name) not in self._taken)
        self._origins[folder] = origin
        self._taken.add(path := os.path.join(folder, name))
        return path


def _download(url: str, path: str) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        transfer = _Transfer(url, file)
        while not retrying.patiently(transfer.attempt):
            pass


class _Transfer:
    """One download. After a dropped connection it resumes with a range request, provided that the
    file is the same, and is sent in the same encoding."""

    def __init__(self, url: str, file: BinaryIO) -> None:
        self._url, self._shown, self._file = url, files.shown(url), file
        self._version: str | None = None
        self._encoding = "identity"
        self._furthest = 0

    def attempt(self) -> bool:
        """Download more, and return whether the file is complete. A failure that may pass is raised
        only if the attempt got no further than earlier ones."""
        import http.client
        import socket
        import ssl
        import urllib.error

        try:
            self._receive()
            return True
        except urllib.error.HTTPError as error:
            cause, code = f"the server answers {error.code} {error.reason}", errno.EAGAIN
            if error.code not in _BUSY:
                raise InputError(cause, self._shown) from None
        except (http.client.InvalidURL, ValueError):  # whose text would quote the query
            raise InputError("this is not a valid URL", self._shown) from None
        except urllib.error.URLError as error:
            cause, code = str(error.reason), errno.EAGAIN
            if isinstance(error.reason, ssl.SSLCertVerificationError):
                advice = "SSL_CERT_FILE names the authorities to trust"
                raise InputError(f"{error.reason.verify_message}; {advice}", self._shown) from None
            is_absent = isinstance(
                error.reason, ConnectionRefusedError | socket.gaierror | ssl.SSLError
            )
            if is_absent or cause.startswith("Tunnel connection failed: 4"):
                code = errno.ECONNREFUSED
            cause += proxies.advice(*urllib.parse.urlsplit(self._shown)[:2])
        except (http.client.HTTPException, ConnectionError, TimeoutError, ssl.SSLError) as error:
            cause, code = f"the connection was lost ({type(error).__name__})", errno.EAGAIN
        except _RefusedError as error:
            raise InputError(str(error), self._shown) from None
        if self._file.tell() > self._furthest:
            self._furthest = self._file.tell()
            return False
        raise OSError(code, cause, self._shown)

    def _receive(self) -> None:
        import http.client

        have, headers, known = self._file.tell(), {}, (self._version, self._encoding)
        if have and self._version:
            headers = {"Range": f"bytes={have}-", "If-Range": self._version}
        with _open(self._url, headers) as response:
            tag = response.headers.get("ETag", "W/")
            version = response.headers.get("Last-Modified") if tag.startswith("W/") else tag
            encoding = response.headers.get("Content-Encoding", "identity").lower()
            if encoding in _UNREAD_ENCODINGS:
                raise _RefusedError(f"the server sends it with Content-Encoding: {encoding}")
            if response.status == 206:
                rest = re.fullmatch(
                    r"bytes (\d+)-\d+/(\d+)", response.headers["Content-Range"] or ""
                )
                if not rest or int(rest[1]) != have or (version, encoding) != known:
                    self._version = None  # so the next attempt asks for everything
                    raise http.client.IncompleteRead(b"")
                size = int(rest[2])
            else:
                self._file.seek(0)
                self._file.truncate()
                self._version, self._encoding, size = version, encoding, response.length
            while piece := response.read1(1 << 20):
                self._file.write(piece)
        if size is not None and self._file.tell() != size:
            raise http.client.IncompleteRead(b"")


class _RefusedError(Exception):
    pass


def _open(url: str, headers: dict[str, str]) -> Any:
    """The response to a request. The URL's login goes to its own server and to no other."""
    import urllib.request

    parts = urllib.parse.urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")

    def with_login(request: urllib.request.Request) -> urllib.request.Request:
        if login and _is_same_server(url, request.full_url):
            token = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
        return request

    class Redirections(urllib.request.HTTPRedirectHandler):
        def redirect_request(self, request: Any, *arguments: Any) -> Any:
            schemes = ("https", urllib.parse.urlsplit(request.full_url).scheme)
            if urllib.parse.urlsplit(arguments[-1]).scheme not in schemes:
                raise _RefusedError(f"the server redirects to {files.shown(arguments[-1])}")
            request.remove_header("Proxy-authorization")  # no_proxy may exempt the next server
            redirected = super().redirect_request(request, *arguments)
            return redirected and with_login(redirected)

    path, query = (urllib.parse.quote(it, "%/:=&?~+!$,;'@()*[]") for it in parts[2:4])
    plain = urllib.parse.urlunsplit((parts.scheme, host, path, query, ""))
    request = urllib.request.Request(plain, headers={"User-Agent": "mrgraph", **headers})
    opener = urllib.request.build_opener(Redirections)
    return opener.open(with_login(request), timeout=_TIMEOUT_SECONDS)


def _is_same_server(url: str, other: str) -> bool:
    """Whether both have one host and port, or the second is the first's move to HTTPS."""
    from urllib.parse import urlsplit

    old, new = urlsplit(url), urlsplit(other)
    ports = [it.port or (443 if it.scheme == "https" else 80) for it in (old, new)]
    is_secured = ports == [80, 443] and new.scheme == "https"
    return old.hostname == new.hostname and (ports[0] == ports[1] or is_secured)
