"""Writing files in a hidden folder, and moving them into place only when all are complete.

In that folder, files are written in `new`. The ones that they replace are moved to `earlier`. Then
`new` is renamed `landing`, and its files are moved into place. So whenever a run is killed, the
next can tell which of the two sets to make whole.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from transitopt.models.errors import InputError
from transitopt.outputs.locks import FOLDER_LOCK, if_abandoned, locked
from transitopt.outputs.termination import unwinding_on_sigterm

PREFIX = ".writing-"
LOCK_ENDING = ".lock"


class Staged:
    """Files that are being written for a folder."""

    def __init__(self, folder: Path, hidden: Path) -> None:
        self.folder = folder
        self.new = hidden / "new"
        self.last: str | None = None
        """A file that lands after the others, so that its presence shows that they are whole."""
        self._hidden = hidden
        self._asked: list[str] = []

    def path(self, name: str) -> Path:
        """Return where to write the file, or the subfolder, that will have this name."""
        path = self.new / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if name not in self._asked:
            self._asked.append(name)
        return path

    @property
    def written(self) -> list[Path]:
        """Where all that was asked for lands, in the order of asking."""
        return [self.folder / name for name in self._asked]

    def names(self) -> list[str]:
        """Return the names of the files that are written so far, in the order of landing."""
        names = []
        for name in sorted(self._asked, key=lambda name: name == self.last):
            if (self.new / name).is_file():
                names.append(name)
            else:
                names += [f"{name}/{inner}" for inner in _files_in(self.new / name)]
        return names

    def land(self, removed: Sequence[str], renamed: Mapping[str, str], undo: ExitStack) -> None:
        """Remove and rename files of the folder, and move the new ones in.

        `undo` is given the way back from each move.
        """
        names = self.names()
        for name in names:
            _flush(self.new / name)
        for name, new_name in renamed.items():
            _move(self.folder / name, self.folder / new_name, undo)
        for name in removed:
            _move(self.folder / name, self._hidden / "earlier" / name, undo)
        self._remove_emptied(removed)
        undo.callback(self._remove_emptied, names)
        _move(self.new, self._hidden / "landing", undo)
        for name in names:
            _move(self._hidden / "landing" / name, self.folder / name, undo)

    def overwrite(self, name: str) -> None:
        """Move one file over the folder's own in a single step, so that it is never missing."""
        _flush(self.new / name)
        (self.new / name).replace(self.folder / name)

    def _remove_emptied(self, names: Iterable[str]) -> None:
        """Remove the subfolders in which these files were, if nothing else is."""
        for name in names:
            _remove_if_empty(self.folder / parent for parent in Path(name).parents[:-1])


@contextmanager
def staging(folder: Path) -> Iterator[Staged]:
    """Give a hidden place in a folder to write in, and clear away those of killed runs."""
    hidden = folder / f"{PREFIX}{secrets.token_hex(4)}"
    with making(folder), naming_faults(folder), locked(_lock_of(hidden)):
        clear_leftovers(folder)
        try:
            staged = Staged(folder, hidden)
            staged.new.mkdir(parents=True)
            yield staged
        finally:
            shutil.rmtree(hidden, ignore_errors=True)


def require_writable(folder: Path) -> None:
    """Make a folder, and fail now rather than after a long run if it cannot be written."""
    with naming_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with staging(folder):
        pass


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Make a folder for some work. If that fails or is stopped, leave no empty folder behind."""
    with unwinding_on_sigterm():
        made = []
        try:
            with naming_faults(folder):
                made = [path for path in (folder, *folder.parents) if not path.exists()]
                folder.mkdir(parents=True, exist_ok=True)
            yield
        except BaseException:
            with suppress(OSError):
                clear_leftovers(folder)  # A signal may have come in the middle of tidying up.
            _remove_if_empty(made)
            raise


@contextmanager
def naming_faults(folder: Path) -> Iterator[None]:
    """Turn a fault of the disk into an InputError that names the folder."""
    try:
        yield
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror or error
        raise InputError(f"cannot write to {folder}: {reason}") from None


def clear_leftovers(folder: Path) -> None:
    """Remove the hidden folders and locks that killed runs have left, and none of a live run."""
    names = {path.name.removesuffix(LOCK_ENDING) for path in folder.glob(f"{PREFIX}*")}
    for name in names:
        with if_abandoned(_lock_of(folder / name)) as is_abandoned, suppress(OSError):
            if is_abandoned:
                _make_whole(folder, folder / name)
                shutil.rmtree(folder / name)
    if (folder / FOLDER_LOCK).exists():
        with if_abandoned(folder / FOLDER_LOCK):
            pass


def _make_whole(folder: Path, hidden: Path) -> None:
    """Finish a landing that was cut short, or else take it back. No file is overwritten."""
    source = hidden / ("landing" if (hidden / "landing").is_dir() else "earlier")
    for name in _files_in(source):
        if not (folder / name).exists():
            _rename(source / name, folder / name)


def _lock_of(hidden: Path) -> Path:
    return hidden.with_name(hidden.name + LOCK_ENDING)


def _files_in(folder: Path) -> list[str]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    def move_back() -> None:
        if os.path.lexists(target) and not os.path.lexists(source):
            _rename(target, source)

    undo.callback(move_back)  # First, since a signal may come right after the move.
    _rename(source, target)


def _rename(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)  # A subfolder may be a link to another disk.


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
