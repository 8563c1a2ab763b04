"""Which name node a path leads to."""

from __future__ import annotations

import os
import posixpath
import re
import socket

from mrgraph.errors import UsageError
from mrgraph.storage import hadoop_settings
from mrgraph.storage.hadoop_settings import Settings

_URI = re.compile(r"(?P<scheme>[^:/]+)://(?P<authority>[^/]*)(?P<path>.*)", re.DOTALL)
_DEFAULT_PORT = 8020


def qualify(path: str) -> str:
    """`path` with its name node or name service spelled out, and no `..` or trailing slash."""
    authority, inner = split(path)
    return f"hdfs://{authority or default_authority()}{inner}"


def on_default(path: str) -> str:
    """A path without a scheme as a URI on the default HDFS. A relative one starts at `home()`."""
    settings = hadoop_settings.read()
    root, homes = "hdfs://", settings.get("dfs.user.home.dir.prefix", "/user")
    if view := re.match(r"viewfs://([^/]*)", _default_system(settings)):
        root = view[0]
        homes = settings.get(f"fs.viewfs.mounttable.{view[1] or 'default'}.homedir", "/user")
    return qualify(root + posixpath.join("/", homes, hadoop_settings.user(settings), path))


def home() -> str:
    """The user's folder on the default HDFS, which may not exist yet."""
    return on_default("")


def split(uri: str) -> tuple[str, str]:
    """The authority and the path. As in Hadoop, `%`, `?` and `#` are ordinary characters."""
    match = _URI.fullmatch(uri)
    if match is None or match["scheme"].lower() not in ("hdfs", "viewfs"):
        raise UsageError(f"cannot use {uri!r}: a path must be local or start with hdfs://")
    authority, path = match["authority"], posixpath.normpath("/" + match["path"].lstrip("/"))
    if match["scheme"].lower() == "hdfs":
        return authority, path
    settings = hadoop_settings.read()
    default = re.match(r"viewfs://([^/]*)", _default_system(settings))
    target = hadoop_settings.mounted(authority or (default[1] if default else ""), path, settings)
    if not target.startswith("hdfs://"):
        raise UsageError(f"{uri} is mounted on {target}, which is no HDFS: name that itself")
    return split(target)


def address(authority: str, settings: Settings) -> str:
    if not re.search(r":\d+$", authority):
        default = f"{authority}:{_DEFAULT_PORT}"
        authority = settings.get(f"dfs.namenode.rpc-address.{authority}", default)
    has_tokens = hadoop_settings.is_secured(settings) and "HADOOP_TOKEN_FILE_LOCATION" in os.environ
    if not has_tokens or settings.get("hadoop.security.token.service.use_ip") == "false":
        return authority
    # hdfs-native looks for a token under the address that it is given. Hadoop files it by IP.
    host, _, port = authority.rpartition(":")
    return f"{socket.gethostbyname(host)}:{port}"


def _default_system(settings: Settings) -> str:
    return settings.get("fs.defaultFS") or settings.get("fs.default.name", "")


def default_authority() -> str:
    default, folder = _default_system(hadoop_settings.read()), hadoop_settings.folder()
    if default.startswith("hdfs://") and (authority := split(default)[0]):
        return authority
    if folder is None:
        problem = "found no Hadoop configuration"
    else:
        problem = f"fs.defaultFS in {folder}/core-site.xml is {default or 'not set'}, not an HDFS"
    raise UsageError(
        f"{problem}. Set HADOOP_CONF_DIR to the folder of your cluster's core-site.xml,"
        " or name the name node, as in hdfs://host:8020/path"
    )
