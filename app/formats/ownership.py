"""Which files may be replaced: those that we wrote, while no other run is writing there."""

import logging
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from transitopt.formats.writing import require_writable
from transitopt.models.errors import InputError, listed

log = logging.getLogger("transitopt")

LOCK = ".transitopt.lock"
SIGNATURE = b"Written by transitopt"
_STARTS = {
    "result.json": rb'(?s)\{\s*"format": \d+,\s*"(problem|pro\w*$)',
    "routes.csv": rb"solution,route,stops,",
    "front.csv": rb"solution,.*\bfeasible\b",
    "report.html": rb"(?s)\s*<!DOCTYPE html>.{0,300}default-src 'none'; style-src 'unsafe-inline'; "
    rb"script-src 'unsafe-inline'; img-src data:",
    "instance.json": rb'(?s).*"written": \[\s*"',
    "account.md": rb"# How .* was built",
    "account.csv": rb"kind,id,fate,|\s*$",
    "calibration.csv": rb"line,direction,kept_percent,|\s*$",
    "runs.csv": rb"instance,problem,variant,solver,seed,",
    "tests.csv": rb"instance,problem,variant,criterion,",
    "normalisation.csv": rb"instance,problem,variant,objective,|\s*$",
    "steps.csv": rb"step,changed_lines,gain_percent,",
    "plan.json": rb'\{\s*"format": \d+,\s*"buses":',
    "plan.html": rb'(?s).{0,300}<meta name="generator" content="transitopt">',
    ".lin": b"# " + SIGNATURE,
    ".geojson": rb'\{"type": "FeatureCollection", "notes": \[',
}
"""How the files of each name start, in every release."""


def checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def checksum_of(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            crc = zlib.crc32(chunk, crc)
    return f"{crc:08x}"


def is_ours(path: Path, kind: str | None = None) -> bool:
    """Whether a file shows by its content that we wrote it, as a file of its name or `kind`."""
    try:
        if (kind or path.suffix) == ".zip":
            with zipfile.ZipFile(path) as packed:
                return packed.comment == SIGNATURE
        return _starts_like(path, _STARTS[kind or path.name])
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def looks_drawn(path: Path) -> bool:
    """Whether a file is a report of ours, a picture by Matplotlib, or empty."""
    return path.is_file() and (is_ours(path) or _starts_like(path, rb"(?s)\x89PNG.*Matplotlib|$"))


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which files of these names are someone else's.

    Pictures and summaries bear no mark. They are ours where a file beside them is.
    """
    present = [path for name in names if (path := folder / name).is_file() and path.stat().st_size]
    marked = [path for path in present if is_ours(path)]

    def is_vouched_for(path: Path) -> bool:
        fits = path.suffix not in (".png", ".zip") or looks_drawn(path)
        return bool(marked) and path.name not in _STARTS and fits

    if theirs := [p.name for p in present if p not in marked and not is_vouched_for(p)]:
        raise InputError(
            f"{folder} holds files that transitopt did not write, and that would be lost: "
            f"{listed(theirs)}. Move them, or write to another folder"
        )


def set_aside_edited(folder: Path, checksums: Mapping[str, str]) -> None:
    """Keep, under another name, each file that someone has changed since we wrote it."""
    for path in (folder / Path(name).name for name in checksums):
        if path.is_file() and checksum_of(path) != checksums.get(path.name):
            names = (path.with_name(f"{path.name}.edited{n if n > 1 else ''}") for n in count(1))
            aside = path.rename(next(name for name in names if not name.exists()))
            log.warning("warning: %s was edited, and is kept as %s.", path, aside.name)


@contextmanager
def holding(folder: Path | None) -> Iterator[None]:
    """Be the only run that writes to a folder. The same thread may hold it again."""
    if folder is None:
        yield
        return
    require_writable(folder)
    lock = FileLock(folder.resolve() / LOCK, is_singleton=True)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        raise InputError(f"{folder} is in use by another run; wait, or choose another") from None
    except (NotImplementedError, OSError):  # Some network drives have no locks.
        yield
        return
    try:
        yield
    finally:
        if lock.lock_counter == 1 and os.name == "posix":
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def _starts_like(path: Path, pattern: bytes) -> bool:
    with path.open("rb") as file:
        return bool(re.match(pattern, file.read(2**16).removeprefix(b"\xef\xbb\xbf")))
