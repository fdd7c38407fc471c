"""Locks, which show that a run is alive. The system frees those of a run that is killed."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from transitopt.models.errors import InputError

FOLDER_LOCK = ".transitopt.lock"
PATIENCE_SECONDS = 2


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Be the only run that writes to a folder. The same thread may hold it again."""
    with locked(folder / FOLDER_LOCK):
        yield


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock file, where the drive has locks, and remove it afterwards."""
    lock = FileLock(path.resolve(), is_singleton=True)
    with ExitStack() as stack:
        try:
            lock.acquire(timeout=PATIENCE_SECONDS)
            stack.callback(_release, lock)
        except Timeout:
            raise InputError(
                f"{path.parent} is in use by another run; wait, or choose another"
            ) from None
        except (NotImplementedError, OSError):  # Some network drives have no locks.
            stack.callback(_remove, path)
        yield


@contextmanager
def if_abandoned(path: Path) -> Iterator[bool]:
    """Tell whether no live run holds a lock file. If so, hold it, and remove it afterwards."""
    lock = FileLock(path.resolve())
    with ExitStack() as stack:
        with suppress(Timeout, NotImplementedError, OSError):
            lock.acquire(blocking=False)
            stack.callback(_release, lock)
        yield lock.is_locked


def _release(lock: BaseFileLock) -> None:
    if lock.lock_counter == 1 and os.name == "posix":
        _remove(Path(lock.lock_file))
    lock.release()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
