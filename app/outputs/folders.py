"""Outputs that fill a folder, such as a result or a plan."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from transitopt.compat.outputs import unrecorded_files
from transitopt.models.errors import InputError
from transitopt.outputs.checksums import (
    UNKNOWN,
    checksum_of,
    is_record_intact,
    read_record,
    write_record,
)
from transitopt.outputs.kinds import EXPERIMENT, RESULT, STEPS, Kind
from transitopt.outputs.locks import holding
from transitopt.outputs.rule import Status, replace_earlier, require_no_folders, require_ours
from transitopt.outputs.staging import (
    Staged,
    clear_leftovers,
    making,
    naming_faults,
    require_writable,
    staging,
)


@contextmanager
def reserving(
    folder: str | Path | None, kind: Kind, files: Iterable[str] | None = None
) -> Iterator[None]:
    """Keep other runs out of a folder, and fail now if the output could not be written later.

    Parameters
    ----------
    folder
        Where the output will go. With None, nothing is done.
    kind
        What will be written.
    files
        The names that it will take besides its record; by default, the kind's usual ones.

    Raises
    ------
    InputError
        If the folder cannot be written, is in use, or holds someone else's files of these names.
    """
    if folder is None:
        yield
        return
    folder = Path(folder)
    with making(folder):
        require_writable(folder)
        with holding(folder):
            with naming_faults(folder):
                _require_room(folder, kind, kind.files if files is None else files)
            yield


@contextmanager
def writing(folder: str | Path, kind: Kind, keep: Collection[str] = ()) -> Iterator[Staged]:
    """Give a place to write an output, which then replaces the earlier one of its kind.

    Parameters
    ----------
    folder
        Where the output goes, once all its files are complete.
    kind
        What is written. Its record gets the files' checksums.
    keep
        Files or subfolders of the earlier output that are part of this one too. Its other files
        go.

    Raises
    ------
    InputError
        As for `reserving`, or if the writing fails. The folder is then as it was.
    """
    folder = Path(folder)
    with reserving(folder, kind, ()), staging(folder) as staged:
        yield staged
        new = [name for name in staged.names() if name != kind.record]
        _require_room(folder, kind, new)
        recorded = _recorded(folder, kind)
        names = [kind.record, *new, *recorded, *kind.files]
        kept = {name for name in names if name.partition("/")[0] in keep} - {*new}
        checksums = {name: recorded[name] for name in recorded if name in kept}
        checksums |= {name: checksum_of(staged.new / name) for name in new}
        write_record(staged.path(kind.record), kind, checksums)
        staged.last = kind.record
        for subfolder in {(folder / name).parent for name in names} - {folder}:
            clear_leftovers(subfolder)
        statuses = _statuses(folder, kind, recorded, (name for name in names if name not in kept))
        ours = {name: status for name, status in statuses.items() if status is not Status.FOREIGN}
        replace_earlier({staged: ours})


def require_outside_experiment(folder: Path) -> None:
    """Refuse to replace a result that is one of an experiment's runs."""
    place = folder.resolve()
    if place.match("runs/*/*/*/seed-*") and (place / RESULT.record).exists():
        home = place.parents[4]
        if (home / EXPERIMENT.record).exists():
            raise InputError(f"{folder} is part of {EXPERIMENT.name}; write to another folder")


def _require_room(folder: Path, kind: Kind, files: Iterable[str]) -> None:
    names = [kind.record, *files]
    require_no_folders(folder / name for name in names)
    statuses = _statuses(folder, kind, _recorded(folder, kind), names)
    require_ours(folder, statuses, kind.name)
    place = folder.resolve()
    if statuses and f"{place.name}/{kind.record}" in read_record(place.parent, STEPS):
        raise InputError(f"{folder} is part of {STEPS.name}; write to another folder")


def _recorded(folder: Path, kind: Kind) -> dict[str, str]:
    """The checksums, by name, of the files of the folder's earlier output of this kind."""
    recorded = read_record(folder, kind)
    return recorded if kind.record in recorded else unrecorded_files(folder, kind)


def _statuses(
    folder: Path, kind: Kind, recorded: Mapping[str, str], names: Iterable[str]
) -> dict[str, Status]:
    """The status of each of the named files that the folder holds."""
    present = [name for name in dict.fromkeys(names) if (folder / name).is_file()]
    return {name: _status(folder, kind, name, recorded.get(name)) for name in present}


def _status(folder: Path, kind: Kind, name: str, recorded: str | None) -> Status:
    if not (folder / name).stat().st_size:
        return Status.UNCHANGED
    if recorded is None:
        return Status.FOREIGN
    if recorded == UNKNOWN:
        return Status.UNCHECKED
    if name == kind.record:
        return Status.UNCHANGED if is_record_intact(folder, kind) else Status.EDITED
    return Status.UNCHANGED if checksum_of(folder / name) == recorded else Status.EDITED
