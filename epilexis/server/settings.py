"""The server's settings, from the environment: `workers` is EPILEXIS_WORKERS, and so on."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from solvers.errors import InputError

PREFIX = "EPILEXIS_"
# What Kubernetes sets in every pod for a service named `epilexis` or `epilexis-…`.
_SERVICE_LINK = re.compile(
    r"(\w+_)?(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)"
)


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8050
    workers: int = 2
    url_prefix: str = "/"
    password: str = field(default="", repr=False)
    redis_url: str = field(default="", repr=False)
    cache_dir: Path | None = None
    cache_mb: int = 256


def _whole(lowest: int, highest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (re.fullmatch(r"\s*[0-9]{1,9}\s*", text) and lowest <= int(text) <= highest):
            raise ValueError(f"must be a whole number from {lowest} to {highest}, not {text!r}")
        return int(text)

    return parse


def _url_prefix(text: str) -> str:
    """Return the path as browsers send it. JupyterHub's holds a user's name, often an address."""
    parts = [part for part in text.split("/") if part]
    for part in parts:
        if not re.fullmatch(r"([\w.~@+=,-]|%[0-9a-fA-F]{2})+", part) or unquote(part) in (
            ".",
            "..",
        ):
            allowed = "letters, digits, -._~@+=, and escapes such as %40"
            raise ValueError(f"must be a path like /models/, of {allowed}, not {text!r}")
    return quote("/".join(["", *parts, ""]), safe="/%@+=,")


def _redis_url(text: str) -> str:
    from redis.connection import parse_url

    with suppress(ValueError):
        if parse_url(text).keys() & {"host", "path"}:
            return text
    # The text is not repeated, because it may hold a password.
    raise ValueError("must be like redis://HOST:6379/0, rediss://HOST:6379/0 or unix:///PATH")


def _folder(text: str) -> Path:
    folder = Path(text).expanduser().absolute()
    if os.path.isfile(folder):  # noqa: PTH113  (Path.is_file raises where access is denied)
        raise ValueError(f"must be a folder, but {folder} is a file")
    return folder


_PARSERS: dict[str, Callable[[str], Any]] = {
    "HOST": str.strip,
    "PORT": _whole(0, 65535),
    "WORKERS": _whole(1, 16),
    "URL_PREFIX": _url_prefix,
    "PASSWORD": str,
    "REDIS_URL": _redis_url,
    "CACHE_DIR": _folder,
    "CACHE_MB": _whole(16, 65536),
}


def read(environment: Mapping[str, str] = os.environ) -> Settings:
    """A blank variable counts as unset, which is how Compose passes on a missing one."""
    values = {}
    for variable, text in environment.items():
        name = variable.removeprefix(PREFIX)
        if name == variable or not text.strip() or _SERVICE_LINK.match(f"{name}={text}"):
            continue
        if name in _PARSERS:
            try:
                values[name.lower()] = _PARSERS[name](text)
            except ValueError as error:
                raise InputError(str(error), variable) from None
        # A misspelt EPILEXIS_PASSWORD must not leave the server open.
        elif nearest := get_close_matches(name.upper(), _PARSERS, 1, 0.65):
            raise InputError(f"is not a setting. Did you mean {PREFIX}{nearest[0]}?", variable)
    return Settings(**values)
