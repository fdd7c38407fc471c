"""What becomes of the files that are there already, when a run's new ones are complete."""

import filecmp
import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from enum import Enum, auto
from itertools import count
from pathlib import Path

from transitopt.models.errors import InputError, listed
from transitopt.outputs.staging import Staged, staging

log = logging.getLogger("transitopt")


class Status(Enum):
    """Whose a file is."""

    UNCHANGED = auto()
    """Ours and as we wrote it, or else empty. Nothing is lost with it."""
    EDITED = auto()
    UNCHECKED = auto()
    """It looks like ours, but has no checksum to show whether it was changed."""
    FOREIGN = auto()


_ENDINGS = {Status.EDITED: "edited", Status.UNCHECKED: "earlier"}


def require_ours(folder: Path, statuses: Mapping[str, Status], output: str) -> None:
    """Refuse to write an `output`, such as "a plan", over files that are someone else's."""
    if foreign := [name for name, status in statuses.items() if status is Status.FOREIGN]:
        raise InputError(
            f"{folder} holds files that transitopt did not write as part of {output}, and that "
            f"would be lost: {listed(foreign)}. Move them, or write to another folder"
        )


def require_no_folders(paths: Iterable[Path]) -> None:
    """Refuse to write a file in a folder's place, or below another file."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"cannot write {path}: a folder has that name")
        if file := next((parent for parent in path.parents if parent.is_file()), None):
            raise InputError(f"cannot write to {file}: it is a file")


def replace_earlier(earlier: Mapping[Staged, Mapping[str, Status]]) -> None:
    """Put staged files in the place of earlier ones: all of them, or after a failure none.

    `earlier` has, for each folder's staged files, the status of each file there that is to give
    way, by name. Unchanged ones are deleted, and the others get another name, with a warning.
    """
    renamed: dict[Path, Path] = {}
    with ExitStack() as undo:
        for staged, statuses in earlier.items():
            new_names = {
                name: _free_name(staged.folder, f"{name}.{_ENDINGS[status]}")
                for name, status in statuses.items()
                if status is not Status.UNCHANGED and not _is_written_again(staged, name)
            }
            staged.land([name for name in statuses if name not in new_names], new_names, undo)
            renamed |= {staged.folder / old: staged.folder / new for old, new in new_names.items()}
        undo.pop_all()
    _warn_of(renamed)


def remove_earlier(folder: Path, statuses: Mapping[str, Status]) -> None:
    """Clear away files, by name, that nothing replaces. Someone else's stay where they are."""
    ours = {name: status for name, status in statuses.items() if status is not Status.FOREIGN}
    if ours:
        with staging(folder) as staged:
            replace_earlier({staged: ours})


def _is_written_again(staged: Staged, name: str) -> bool:
    new = staged.new / name
    return new.is_file() and filecmp.cmp(new, staged.folder / name, shallow=False)


def _free_name(folder: Path, name: str) -> str:
    names = (f"{name}{number if number > 1 else ''}" for number in count(1))
    return next(name for name in names if not (folder / name).exists())


def _warn_of(renamed: Mapping[Path, Path]) -> None:
    unchecked = []
    for old, new in renamed.items():
        if new.suffix.startswith(f".{_ENDINGS[Status.EDITED]}"):
            log.warning("warning: %s was edited, and is kept as %s.", old, new.name)
        else:
            unchecked.append(str(new))
    if unchecked:
        log.warning(
            "warning: files without a checksum, as from an earlier release, may have been edited "
            "and are kept under new names: %s. Delete them if you do not need them.",
            listed(unchecked),
        )
