"""`http_proxy`, `https_proxy` and `no_proxy`, which mean what they do to urllib and the AWS CLI."""

from __future__ import annotations

import contextlib
import os
from urllib.parse import SplitResult, urlsplit

from mrgraph.errors import UsageError

_VARIABLES = ("http_proxy", "https_proxy", "no_proxy")


def variables() -> dict[str, str]:
    """The proxy variables that are set, by lower-case name. Lower case overrides upper case."""
    found = {name: os.environ.get(name, os.environ.get(name.upper(), "")) for name in _VARIABLES}
    return {name: value for name, value in found.items() if value}


def for_server(scheme: str, host: str) -> SplitResult | None:
    """The proxy through which to reach a host, whose name may end in a port."""
    if not (url := variables().get(f"{scheme}_proxy")):
        return None
    import urllib.request

    return None if urllib.request.proxy_bypass(host) else _parsed(url)


def is_personal(proxy: SplitResult) -> bool:
    """Whether a proxy needs a login, or is on this machine's loopback address."""
    host = proxy.hostname or ""
    return "@" in proxy.netloc or host in ("localhost", "::1") or host.startswith("127.")


def for_other_machines() -> dict[str, str]:
    """The `variables`, without personal proxies."""
    return {
        name: value.replace(" ", "")  # Hadoop Streaming cuts a variable at a space
        for name, value in variables().items()
        if name == "no_proxy" or not is_personal(_parsed(value))
    }


def advice(scheme: str, host: str) -> str:
    """A hint about the proxy, if there is one, to end an error that a host cannot be reached."""
    if not (proxy := for_server(scheme, host)):
        return ""
    address = proxy.netloc.rpartition("@")[2]
    return f"; {scheme}_proxy leads through {address}, unless no_proxy names the server"


def _parsed(url: str) -> SplitResult:
    with contextlib.suppress(ValueError):  # whose text may quote a password
        proxy = urlsplit(url if "://" in url else "http://" + url.removeprefix("//"))
        if proxy.hostname and proxy.port != 0:
            return proxy
    raise UsageError("http_proxy and https_proxy must have the form http://host:port")
