"""What S3 and GCS do and their emulators do not: access policies, and unpacking on the way out."""

import gzip
import json
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlsplit

_GCS = re.compile(r"(?:/upload|/download)?/storage/v1/b/[^/]+(?P<objects>/o)?/?(?P<key>.*)")
_ACTIONS = {"GET": "get", "HEAD": "get", "PUT": "put", "POST": "put", "DELETE": "delete"}


@dataclass
class Policy:
    #: What is allowed. GCS's object roles have all but "bucket".
    actions: tuple = ("get", "list", "put", "delete", "bucket")
    #: What keys, and the prefixes of listings, must start with.
    prefix: str = ""
    #: A pattern for keys and prefixes that are denied all the same.
    denied: str = "(?!)"
    #: Whether a missing key gets 404, as it does for those who may list the bucket, or else 403.
    admits_missing: bool = True
    requester_pays: bool = False
    #: Keys that have Content-Encoding: gzip, and are served unpacked whatever range is asked for.
    gzipped: tuple = ()
    #: Further keys for GCS's listings. The emulator would store `a//b` as `a/b`.
    listed: tuple = ()

    def answer(self, request, forward):
        """The status, headers and body for a request. `forward()` gives the emulator's."""
        is_gcs, (action, keys) = "/storage/v1/" in request.path, _asked(request)
        if self.requester_pays and is_gcs:
            return _error(400, "Bucket is a requester pays bucket but no user project provided.")
        denial = _error(403, "no access") if is_gcs else _s3_denial(request)
        is_within = all(it.startswith(self.prefix) and not re.match(self.denied, it) for it in keys)
        if self.requester_pays or action not in self.actions or not is_within:
            return denial
        is_gzipped = action == "get" and keys[0] in self.gzipped
        if is_gzipped:
            del request.headers["Range"]
        status, headers, body = forward()
        if status == 404 and action == "get" and not self.admits_missing:
            return denial
        if action == "list" and self.listed and "delimiter" not in request.path:
            listing, bucket = json.loads(body), request.path.split("/")[4]
            more = [key for key in self.listed if key.startswith(keys[0])]
            listing["items"] += [{"bucket": bucket, "name": key, "size": "4"} for key in more]
            headers, body = {}, json.dumps(listing).encode()
        if is_gzipped and request.method == "GET":
            if is_gcs and "alt=media" not in request.path:
                body = json.dumps({**json.loads(body), "contentEncoding": "gzip"}).encode()
            else:
                body = gzip.decompress(body)
            headers = {"x-guploader-response-body-transformations": "gunzipped"}
        return status, headers, body


def _asked(request):
    """A request's action, and the keys or the prefix that it is about."""
    url = urlsplit(request.path)
    query, gcs = dict(parse_qsl(url.query, True)), _GCS.fullmatch(url.path)
    key = unquote(gcs["key"] if gcs else url.path[1:].partition("/")[2])
    if key:
        return _ACTIONS[request.method], [key]
    if gcs and not gcs["objects"]:
        return "bucket", [""]
    if "delete" in query:
        return "delete", re.findall("<Key>(.*?)</Key>", request.body.decode())
    if "uploadType" in query:
        return "put", [query["name"]] if "name" in query else []
    return "list", [query.get("prefix", "")]


def _error(status, message):
    return status, {}, json.dumps({"error": {"code": status, "message": message}}).encode()


def _s3_denial(request):
    body = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
    return 403, {}, b"" if request.method == "HEAD" else body
