"""Instances that belong to others: fetched on first use, checked, and kept in a cache."""

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from transitopt.models.errors import InputError
from transitopt.outputs.staging import require_writable

log = logging.getLogger("transitopt")

CACHE, MIRROR = "TRANSITOPT_CACHE", "TRANSITOPT_MIRROR"
"""Environment variables: the cache's folder, and what to put in the place of `HOST`."""
HOST = "https://raw.githubusercontent.com"
PATIENCE_SECONDS = 20


@dataclass(frozen=True)
class Download:
    name: str
    about: str
    credit: str
    terms: str
    address: str
    files: Mapping[str, str]
    """The SHA-256 of each."""
    routing: Mapping[str, int] = field(default_factory=dict)
    """The limits that the literature uses."""
    city: Mapping[str, str] = field(default_factory=dict)
    """Where the files are no instance yet: the part that each has in building one."""

    @property
    def note(self) -> str:
        return f"Data: {self.credit}. {self.terms}"

    @property
    def folder(self) -> Path:
        import pooch

        return Path(os.environ.get(CACHE) or pooch.os_cache("transitopt")).expanduser() / self.name

    def fetch(self) -> Path:
        """The folder, once it holds every file. One that is damaged is fetched again."""
        import pooch

        folder = self.folder
        address = self.address.replace(HOST, _host())
        lacking = [name for name in self.files if not self._is_whole(folder / name)]
        if not lacking:
            return folder
        try:
            require_writable(folder)
        except InputError as error:
            raise InputError(f"{error}. Set {CACHE} to a folder for downloads") from None
        log.warning("Downloading %s to %s. %s", self.name, folder, self.note)
        pooch.get_logger().setLevel(logging.WARNING)
        store = pooch.create(folder, address, registry=dict(self.files))
        for done, name in enumerate(lacking):
            try:
                store.fetch(name, downloader=pooch.HTTPDownloader(timeout=PATIENCE_SECONDS))
            except (OSError, ValueError) as error:
                wanted = "".join(f"\n  {address}{name}" for name in lacking[done:])
                raise InputError(
                    f"cannot download {self.name}: {_cause(error)}. "
                    f"Save these files, unchanged, in {folder} and try again:{wanted}"
                ) from None
        return folder

    def _is_whole(self, path: Path) -> bool:
        import pooch

        return path.is_file() and pooch.file_hash(str(path)) == self.files[path.name]


@cache
def catalogue() -> dict[str, Download]:
    listed = json.loads((Path(__file__).parent / "data" / "downloads.json").read_bytes())
    return {name: Download(name, **entry) for name, entry in listed.items()}


def _host() -> str:
    return (os.environ.get(MIRROR) or HOST).rstrip("/")


def _cause(error: Exception) -> str:
    if (answer := getattr(error, "response", None)) is not None:
        return f"the server answered {answer.status_code}"
    if isinstance(error, OSError):
        return error.strerror or "the server cannot be reached"
    return "what arrived does not have the published checksum"
