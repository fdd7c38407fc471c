"""Outputs that stand alone, such as exports. They leave nothing else in the user's folder."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from transitopt.compat.outputs import is_unmarked_file
from transitopt.models.errors import InputError
from transitopt.outputs.checksums import is_intact, seal
from transitopt.outputs.rule import Status, remove_earlier, replace_earlier, require_no_folders
from transitopt.outputs.staging import Staged, staging


@contextmanager
def writing_files(files: Mapping[str, Path]) -> Iterator[dict[str, Path]]:
    """Give a place to write each of some files, which then replace earlier ones together.

    Parameters
    ----------
    files
        Where each file goes, by a word for its kind. What is written must hold the
        `checksums.mark` of that word. Where nothing is written, the earlier file goes.

    Raises
    ------
    InputError
        At once, if a file in the way is not ours or is of another kind. Later, if the writing
        fails. The earlier files are then as they were.
    """
    require_no_folders(files.values())
    with ExitStack() as stack:
        places = {kind: stack.enter_context(staging(path.parent)) for kind, path in files.items()}
        _earlier(files, places)
        new = {kind: places[kind].path(path.name) for kind, path in files.items()}
        yield dict(new)
        for kind, path in new.items():
            if path.exists():
                seal(path, kind)
        replace_earlier(_earlier(files, places))


def remove_file(path: Path, kind: str) -> None:
    """Clear away a file of this kind that is out of date. Someone else's stays where it is."""
    if path.is_file():
        remove_earlier(path.parent, {path.name: _status(path, kind)})


def _earlier(
    files: Mapping[str, Path], places: Mapping[str, Staged]
) -> dict[Staged, dict[str, Status]]:
    """The status of each file that is in the way. One that is not ours is refused."""
    earlier: dict[Staged, dict[str, Status]] = {staged: {} for staged in places.values()}
    for kind, path in files.items():
        if path.is_file():
            status = _status(path, kind)
            if status is Status.FOREIGN:
                raise InputError(
                    f"exporting would overwrite {path}, which is no export of this kind: "
                    "transitopt did not write it, or wrote it as part of something else, such as "
                    "a plan. Move it, or name another file"
                )
            earlier[places[kind]][path.name] = status
    return earlier


def _status(path: Path, kind: str) -> Status:
    if not path.stat().st_size:
        return Status.UNCHANGED
    intact = is_intact(path, kind)
    if intact is None:
        return Status.UNCHECKED if is_unmarked_file(path, kind) else Status.FOREIGN
    return Status.UNCHANGED if intact else Status.EDITED
