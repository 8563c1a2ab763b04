"""Object stores' endpoints and credentials, from each store's usual variables and files.

The clients find keys themselves. mrgraph only asks whether there are any, and passes none on.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Collection
from urllib.parse import urlsplit

from mrgraph.errors import UsageError
from mrgraph.storage import aws_profile, proxies

#: Set by users whose cluster's nodes can reach the stores, though the driver has keys of its own.
NODES_HAVE_ACCESS = "MRGRAPH_NODES_HAVE_ACCESS"
_AWS_IDENTITY = re.compile(
    r"AWS_(ACCESS_KEY_ID|(DEFAULT_)?PROFILE|WEB_IDENTITY_TOKEN_FILE|CONTAINER_CRED.*)"
)
_PROFILE_IDENTITY = re.compile(r"aws_access_key_id|credential_process|role_arn|sso_.*")
_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_FILES = (
    "AWS_CA_BUNDLE",
    "AWS_CONFIG_FILE",
    "AWS_SHARED_CREDENTIALS_FILE",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "CLOUDSDK_CONFIG",
    "GOOGLE_APPLICATION_CREDENTIALS",
    "SSL_CERT_FILE",
)
_ENDPOINTS = {
    "s3": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
    "gs": ("STORAGE_EMULATOR_HOST", "CLOUD_STORAGE_EMULATOR_ENDPOINT"),
}


def store_of(path: str) -> str:
    return "gs" if path.lower().startswith("gs:") else "s3"


def endpoint(store: str) -> tuple[str, str] | None:
    """The scheme and the address of a server that stands in for the cloud's own."""
    url = _variable(*_ENDPOINTS["gs"]) if store == "gs" else _aws_endpoint()
    if not url:
        return None
    parts = urlsplit(url if "://" in url else f"{'http' if store == 'gs' else 'https'}://{url}")
    if parts.scheme not in ("http", "https") or not parts.netloc or "@" in url:
        raise UsageError(f"the endpoint for {store}:// must have the form https://host:port")
    return parts.scheme, parts.netloc + parts.path.rstrip("/")


def _aws_endpoint() -> str | None:
    """The order is that of docs.aws.amazon.com/sdkref/latest/guide/feature-ss-endpoints.html."""
    profile = aws_profile.settings()
    setting = "ignore_configured_endpoint_urls"
    if (_variable(f"AWS_{setting.upper()}") or profile.get(setting, "")).lower() == "true":
        return None
    return (
        _variable(*_ENDPOINTS["s3"])
        or aws_profile.for_s3().get("endpoint_url")
        or profile.get("endpoint_url")
    )


def server(path: str, region: str | None = None) -> tuple[str, str]:
    """The scheme and the host, with any port, that requests for a path go to."""
    store = store_of(path)
    if own := endpoint(store):
        return own[0], own[1].partition("/")[0]
    if store == "gs":
        return "https", "storage.googleapis.com"
    region = region or aws_region() or "us-east-1"
    domain = "amazonaws.com.cn" if region.startswith("cn-") else "amazonaws.com"
    return "https", f"{path.split('/')[2]}.s3.{region}.{domain}"


def aws_region() -> str | None:
    return _variable("AWS_REGION", "AWS_DEFAULT_REGION") or aws_profile.settings().get("region")


def aws_ca_bundle() -> str | None:
    path = _variable("AWS_CA_BUNDLE") or aws_profile.settings().get("ca_bundle")
    return os.path.abspath(os.path.expanduser(path)) if path else None


def has_keys(store: str) -> bool:
    """Whether this user has an identity of their own, rather than the machine's or none."""
    if store == "gs":
        folder = os.environ.get("CLOUDSDK_CONFIG") or os.path.expanduser("~/.config/gcloud")
        login = os.path.join(folder, "application_default_credentials.json")
        return bool(_variable("GOOGLE_APPLICATION_CREDENTIALS")) or os.path.isfile(login)
    return (
        os.path.isfile(aws_profile.credentials_file())
        or any(value and _AWS_IDENTITY.fullmatch(name) for name, value in os.environ.items())
        or any(map(_PROFILE_IDENTITY.fullmatch, aws_profile.settings()))
    )


def nodes_have_access(path: str) -> bool:
    """Whether a cluster's nodes can reach the path. Unless the user says, they are taken to if the
    driver needs no keys, endpoint or personal proxy, as on EMR or Dataproc."""
    if told := _variable(NODES_HAVE_ACCESS):
        return told.lower() not in ("0", "no", "false")
    store = store_of(path)
    if has_keys(store) or endpoint(store):
        return False
    proxy = proxies.for_server(*server(path))
    return not proxy or not proxies.is_personal(proxy)


def for_local_tasks() -> dict[str, str]:
    """The variables that name a file by a relative path, for tasks that start in another folder."""
    paths = {name: path for name in _FILES if os.path.exists(path := os.environ.get(name, ""))}
    return {name: os.path.abspath(path) for name, path in paths.items() if not os.path.isabs(path)}


def for_nodes(given: Collection[str]) -> dict[str, str]:
    """The variables that give a cluster's tasks the driver's endpoints, region and proxies, except
    for those that `given` already sets. None of them holds a key or a password."""
    found = {}
    for store, names in _ENDPOINTS.items():
        with contextlib.suppress(UsageError):  # a run that uses the store raises it then
            if not nodes_have_access(f"{store}://bucket"):
                continue
            if (own := endpoint(store)) and not any(name in given for name in names):
                found[names[0]] = "://".join(own)
            if store == "s3" and "AWS_DEFAULT_REGION" not in given and (region := aws_region()):
                found["AWS_REGION"] = region
            found |= proxies.for_other_machines()
    settled = {name.upper() for name in given}
    return {name: it for name, it in found.items() if name.upper() not in settled}


def is_on_google() -> bool:
    """Whether this machine has Google's metadata server. Asking an absent one takes minutes."""
    with contextlib.suppress(OSError), open("/sys/class/dmi/id/product_name") as file:
        if file.read().startswith("Google"):
            return True
    return bool(_variable("GCE_METADATA_HOST", "GCE_METADATA_ROOT", "K_SERVICE", "CLOUD_RUN_JOB"))


def without_keys(text: str) -> str:
    """The text with AWS keys masked, since some servers quote the request in their errors."""
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "")) >= 8:
            text = text.replace(secret, f"<{name}>")
    return text


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)
