"""pyarrow's clients for S3 and GCS: how they are set up, and what their errors mean."""

from __future__ import annotations

import contextlib
import errno
import os
import re
from collections.abc import Callable
from datetime import timedelta
from typing import TypeVar
from urllib.parse import SplitResult, unquote

import pyarrow as pa
from pyarrow import fs

from mrgraph.errors import InputError, UsageError
from mrgraph.storage import credentials, proxies, retrying
from mrgraph.storage.file_system import has_odd_key

T = TypeVar("T")

#: pyarrow sets few error numbers. The first pattern that its message matches decides.
_CAUSES = {
    r"curlCode: (5|6|7)\b|Could(n't| not) (connect|resolve)|CONNECT tunnel failed"
    r"|HTTP status 407": errno.ECONNREFUSED,
    r"curlCode: (35|51|58|60|77)\b|certificate": errno.EIO,
    r"NO_SUCH_(BUCKET|KEY)|NOT_FOUND|does not exist|HTTP status 404": errno.ENOENT,
    r"ACCESS_DENIED|ACCESS_KEY|SIGNATURE|Token|PERMISSION_DENIED|UNAUTHENTICATED"
    r"|(?i:requester.pays)": errno.EACCES,
    r"SLOW_DOWN|THROTTLING|UNAVAILABLE|RESOURCE_EXHAUSTED|DEADLINE|TIMEOUT|INTERNAL"
    r"|NETWORK_CONNECTION|HTTP status (408|429|5\d\d)|Retry policy exhausted": errno.EAGAIN,
}
_CONNECT_SECONDS = 10


def for_bucket(store: str, bucket: str) -> fs.FileSystem:
    try:
        return _google() if store == "gs" else _amazon(bucket)
    except AttributeError:
        raise UsageError(f"this pyarrow was built without {store}://; pip's has it") from None


def ask(call: Callable[[str], T], path: str) -> T:
    """The answer of a call that takes a path's `bucket/key`. Failures that may pass are retried."""
    if has_odd_key(path):
        raise InputError(
            "a key with `//`, `/./` or `/../` cannot be used; move it to a key without", path
        )
    inner = bucket_and_key(path)

    def attempt() -> T:
        try:
            return call(inner)
        except (OSError, pa.ArrowException) as error:
            cause = credentials.without_keys(str(error))
            words = cause  # without the file's name, which no pattern may match
            for name in (inner, *reversed(inner.split("/", 1))):
                words = words.replace(f"'{name}'", "")
            known = (code for sign, code in _CAUSES.items() if re.search(sign, words))
            code = next(known, getattr(error, "errno", None) or errno.EIO)
            message = f"{os.strerror(code)} ({cause}){_advice(words, code, path)}"
            raise OSError(code, message, path) from None

    return retrying.patiently(attempt)


def bucket_and_key(path: str) -> str:
    return path.partition("://")[2].rstrip("/")


def _advice(words: str, code: int, path: str) -> str:
    if re.search("(?i)requester.pays", words):
        return "; mrgraph cannot use a requester-pays bucket, so copy the files to another"
    if "ACCESS_DENIED" in words:  # S3 does not say why access is denied
        return "; S3 also says so of a requester-pays bucket, which mrgraph cannot use"
    if code in (errno.ECONNREFUSED, errno.EAGAIN):
        return proxies.advice(*credentials.server(path))
    return ""


def region(bucket: str) -> str:
    """The region to ask for an S3 bucket in. Clients follow no redirection to its own."""
    own = None if credentials.endpoint("s3") else _region_of(bucket)
    return own or credentials.aws_region() or "us-east-1"


def _amazon(bucket: str) -> fs.FileSystem:
    scheme, address = credentials.endpoint("s3") or (None, None)
    own_region = region(bucket)
    proxy = proxies.for_server(*credentials.server(f"s3://{bucket}", own_region))
    return fs.S3FileSystem(
        region=own_region,
        scheme=scheme,
        endpoint_override=address,
        proxy_options=proxy and _proxy_options(proxy),
        tls_ca_file_path=credentials.aws_ca_bundle(),
        connect_timeout=_CONNECT_SECONDS,
        request_timeout=60,
        background_writes=False,  # which would hold a whole file in memory
        allow_delayed_open=True,  # a small file takes one request
    )


def _proxy_options(proxy: SplitResult) -> dict[str, object]:
    if proxy.scheme not in ("http", "https"):
        raise UsageError(f"S3 cannot be reached through a {proxy.scheme} proxy, only an HTTP one")
    return {
        "scheme": proxy.scheme,
        "host": proxy.hostname,
        "port": proxy.port or (443 if proxy.scheme == "https" else 80),
        "username": unquote(proxy.username or ""),
        "password": unquote(proxy.password or ""),
    }


def _region_of(bucket: str) -> str | None:
    """A bucket's region. pyarrow's own look-up knows of no proxy."""
    scheme, host = credentials.server(f"s3://{bucket}")
    with contextlib.suppress(OSError, pa.ArrowException):
        if proxies.for_server(scheme, host):
            return _region_at(f"{scheme}://{host.removeprefix(bucket + '.')}/{bucket}")
        return fs.resolve_s3_region(bucket)
    return None


def _region_at(url: str) -> str | None:
    """The region that S3 names in any answer about a bucket, be it a denial or a redirection."""
    import http.client
    import ssl
    import urllib.request

    context = ssl.create_default_context(cafile=credentials.aws_ca_bundle())
    opener = urllib.request.OpenerDirector()  # which, bare, raises no error for any HTTP status
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPSHandler(context=context))
    request = urllib.request.Request(url, method="HEAD")
    with (
        contextlib.suppress(http.client.HTTPException),
        opener.open(request, timeout=_CONNECT_SECONDS) as answer,
    ):
        return answer.headers["x-amz-bucket-region"]
    return None


def _google() -> fs.FileSystem:
    """A GCS client. Unlike that for S3, it reads the proxy variables itself."""
    scheme, address = credentials.endpoint("gs") or (None, None)
    is_known = credentials.has_keys("gs") or credentials.is_on_google()
    return fs.GcsFileSystem(
        anonymous=bool(address) or not is_known,  # an emulator gets no token, as in Google's tools
        scheme=scheme,
        endpoint_override=address,
        retry_time_limit=timedelta(seconds=5),
    )
