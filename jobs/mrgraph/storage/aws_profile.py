"""The current profile of `~/.aws/config` and `~/.aws/credentials`, as the AWS CLI reads it."""

from __future__ import annotations

import configparser
import contextlib
import os

from mrgraph.errors import UsageError


def settings() -> dict[str, str]:
    name = os.environ.get("AWS_DEFAULT_PROFILE") or os.environ.get("AWS_PROFILE") or "default"
    config = _sections(_config_file())
    own = config.get(f"profile {name}", config.get(name, {}))
    return own | _sections(credentials_file()).get(name, {})


def for_s3() -> dict[str, str]:
    """What the profile's `[services NAME]` section has under `s3 =`."""
    if not (name := settings().get("services")):
        return {}
    services = _sections(_config_file()).get(f"services {name}")
    if services is None:
        raise UsageError(
            f"the AWS profile has `services = {name}`, but {_config_file()} has no "
            f"[services {name}] section"
        )
    pairs = (line.split("=", 1) for line in services.get("s3", "").splitlines() if "=" in line)
    return {name.strip(): setting.strip() for name, setting in pairs}


def credentials_file() -> str:
    return os.path.expanduser(os.environ.get("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials")


def _config_file() -> str:
    return os.path.expanduser(os.environ.get("AWS_CONFIG_FILE") or "~/.aws/config")


def _sections(path: str) -> dict[str, dict[str, str]]:
    """A file's sections by their names, in which quotes and further spaces do not count."""
    parser = configparser.RawConfigParser(strict=False)
    with contextlib.suppress(configparser.Error, UnicodeError):
        parser.read(path, "utf-8-sig")
    return {
        " ".join(word.strip("'\"") for word in name.split()): dict(parser[name])
        for name in parser.sections()
    }
