"""Hadoop's configuration as its own client would read it, without a JVM.

Later sources win: the user's files, a MapReduce task's job.xml, and what was given to `adopt`.
"""

from __future__ import annotations

import contextlib
import functools
import os
import posixpath
import pwd
import re
import shutil
from collections.abc import Mapping
from typing import Any

from mrgraph.errors import UsageError
from mrgraph.storage import hadoop_xml

Settings = dict[str, str]

ALL_SITES = ("core", "hdfs", "yarn", "mapred")
#: The keys of the settings that an HDFS client reads.
_CLIENT = re.compile(
    r"dfs\.|fs\.(defaultFS|permissions\.|viewfs\.)|hadoop\.(security|rpc)\.|mapreduce\.job\.user\."
)
_SECRET = re.compile(r"password|secret", re.IGNORECASE)
_USER = "mapreduce.job.user.name"
_UMASK = "fs.permissions.umask-mode"

_adopted: Settings = {}


def folder() -> str | None:
    if chosen := os.environ.get("HADOOP_CONF_DIR"):
        return chosen
    homes = [os.environ.get(name) for name in ("HADOOP_HOME", "HADOOP_PREFIX", "HADOOP_INSTALL")]
    if command := shutil.which("hadoop"):
        homes.append(os.path.dirname(os.path.dirname(os.path.realpath(command))))
    folders = [*(f"{it}/etc/hadoop" for it in homes if it), "/etc/hadoop/conf"]
    return next((it for it in folders if os.path.isfile(f"{it}/core-site.xml")), None)


def read(sites: tuple[str, ...] = ("core", "hdfs")) -> Settings:
    found = folder()
    in_files = hadoop_xml.read(f"{found}/{site}-site.xml" for site in sites) if found else {}
    return hadoop_xml.expanded(in_files | _job_settings() | _adopted)


def for_client(settings: Mapping[str, Any]) -> Settings:
    return {key: str(value) for key, value in settings.items() if _CLIENT.match(key)}


def adopt(settings: Mapping[str, Any]) -> None:
    """Make these settings override all others in this process, replacing those adopted before."""
    _adopted.clear()
    _adopted.update(for_client(settings))


def adopted() -> tuple[tuple[str, str], ...]:
    return tuple(_adopted.items())


def for_executors() -> Settings:
    """The settings to `adopt` to reach HDFS as this process does, as executors have no job.xml."""
    settings = read()
    shared = {key: value for key, value in for_client(settings).items() if not _SECRET.search(key)}
    return shared | {_USER: user(settings)}


def is_secured(settings: Settings) -> bool:
    return settings.get("hadoop.security.authentication", "").lower() == "kerberos"


def submitter(settings: Settings) -> str | None:
    """The user who submitted this task's job. The process itself runs as the cluster's account."""
    return settings.get(_USER)


def user(settings: Settings) -> str:
    return (
        submitter(settings)
        or os.environ.get("HADOOP_PROXY_USER")
        or (_principal() if is_secured(settings) else os.environ.get("HADOOP_USER_NAME"))
        or pwd.getpwuid(os.getuid()).pw_name
    )


def allowed_modes(settings: Settings) -> int:
    """The bits that the umask leaves. It is octal, or symbolic as in `u=rwx,g=rx,o=`."""
    text = settings.get(_UMASK, "022")
    if re.fullmatch(r"0?[0-7]{2,3}", text):
        return 0o777 & ~int(text, 8)
    allowed = 0
    for clause in text.replace(" ", "").split(","):
        if not (match := re.fullmatch(r"([ugoa]*)([-+=])([rwx]*)", clause)):
            raise UsageError(f"{_UMASK} is a mask such as 022 or u=rwx,g=rx,o=, not {text!r}")
        whose = sum(0o700 >> 3 * "ugo".index(c) for c in set(match[1].replace("a", "ugo") or "ugo"))
        bits = whose & sum(0o444 >> "rwx".index(c) for c in set(match[3]))
        allowed &= ~{"=": whose, "-": bits, "+": 0}[match[2]]
        allowed |= 0 if match[2] == "-" else bits
    return allowed


def mounted(table: str, path: str, settings: Settings) -> str:
    """The URI that `viewfs://table/path` stands for."""
    table = table or settings.get("fs.viewfs.mounttable.default.name.key", "default")
    prefix = f"fs.viewfs.mounttable.{table}.link"
    links = {
        key.removeprefix(prefix + ".").rstrip("/"): target
        for key, target in settings.items()
        if key.startswith(prefix + "./")
    }
    if root := settings.get(prefix + "MergeSlash") or settings.get(prefix + "Fallback"):
        links[""] = root
    for point in sorted(links, key=len, reverse=True):
        if f"{path}/".startswith(point + "/"):
            return posixpath.join(links[point], path.removeprefix(point).lstrip("/"))
    known = f"those are {', '.join(sorted(links))}" if links else f"{prefix}.* is not configured"
    raise UsageError(f"viewfs://{table}{path} is under no mount point: {known}")


def _job_settings() -> Settings:
    """The job's settings, in a MapReduce task. YARN puts job.xml beside the container's tokens."""
    tokens = os.environ.get("HADOOP_TOKEN_FILE_LOCATION")
    if not tokens or "CONTAINER_ID" not in os.environ:
        return {}
    return _unchanging_file(os.path.join(os.path.dirname(tokens), "job.xml"))


@functools.cache
def _unchanging_file(path: str) -> Settings:
    return hadoop_xml.read([path])


def _principal() -> str | None:
    """The short name on the user's Kerberos ticket."""
    import subprocess

    with contextlib.suppress(OSError):
        shown = subprocess.run(["klist"], capture_output=True, text=True).stdout
        if match := re.search(r"[Pp]rincipal: ([^/@\s]+)", shown):
            return match[1]
    return None
