"""checkpoint.pickle: a line of JSON that says which run it is, then the run's pickled state."""

import base64
import json
import pickle
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

from transitopt.models.errors import InputError
from transitopt.outputs import rule
from transitopt.outputs.rule import Status
from transitopt.outputs.staging import clear_leftovers, staging
from transitopt.solvers.run import State

NAME = "checkpoint.pickle"
SET_ASIDE = "checkpoint.old"
LAYOUT = 6
"""Raised whenever the pickled classes change. A run with another layout starts again."""
_START = b'{"specification": '


def write(
    folder: Path, specification: Mapping[str, Any], state: State, best: Sequence[Any] = ()
) -> None:
    """Write a checkpoint. `best` is a few scored genomes, which can be read without the state."""
    try:
        pickled = cloudpickle.dumps(state)
        best_pickled = base64.b64encode(cloudpickle.dumps(list(best))).decode()
    except Exception as error:  # Whatever a user's problem holds may refuse to be pickled.
        raise InputError(f"the run cannot be pickled: {error}") from None
    header = {"specification": specification, "crc32": zlib.crc32(pickled), "layout": LAYOUT}
    header["best"] = best_pickled
    with staging(folder) as staged:
        with staged.path(NAME).open("wb") as file:
            file.writelines([json.dumps(header).encode(), b"\n", pickled])
        staged.overwrite(NAME)


def require_room(folder: Path) -> None:
    """Refuse a folder in which a checkpoint would take the place of someone's file."""
    rule.require_no_folders([folder / NAME, folder / SET_ASIDE])
    rule.require_ours(folder, _statuses(folder, NAME, SET_ASIDE), "a run")


def set_aside(folder: Path) -> bool:
    """Rename a checkpoint that is not to be resumed, and return whether there was one.

    Forgetting --resume should not destroy hours of search.
    """
    if not (folder / NAME).exists():
        return False
    rule.remove_earlier(folder, _statuses(folder, SET_ASIDE))
    (folder / NAME).replace(folder / SET_ASIDE)
    return True


def clear(folder: Path) -> None:
    """Delete checkpoints, and the files that a killed run was in the middle of writing."""
    clear_leftovers(folder)
    rule.remove_earlier(folder, _statuses(folder, NAME, SET_ASIDE))


def read_specification(folder: Path) -> dict[str, Any]:
    """Which run a checkpoint belongs to. This unpickles nothing."""
    try:
        with (folder / NAME).open("rb") as file:
            return dict(json.loads(file.readline())["specification"])
    except OSError as error:
        raise InputError(f"cannot read {folder / NAME}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise _unusable(folder, "it is damaged") from None


def read_best(folder: Path) -> list[Any]:
    """The scored genomes that `write` was given; none for another layout. This unpickles them."""
    try:
        with (folder / NAME).open("rb") as file:
            header = json.loads(file.readline())
        is_readable = header.get("layout") == LAYOUT and "best" in header
        return pickle.loads(base64.b64decode(header["best"])) if is_readable else []
    except Exception as error:  # The code that they refer to may have changed in any way.
        raise _unusable(folder, str(error)) from None


def read(folder: Path) -> State | None:
    """A run's state, unless of another layout. Unpickling runs code, so read only your own."""
    try:
        header, _, pickled = (folder / NAME).read_bytes().partition(b"\n")
        if zlib.crc32(pickled) != json.loads(header)["crc32"]:
            raise ValueError("it is damaged")
        return pickle.loads(pickled) if json.loads(header).get("layout") == LAYOUT else None
    except Exception as error:  # The code that it refers to may have changed in any way.
        raise _unusable(folder, str(error)) from None


def _statuses(folder: Path, *names: str) -> dict[str, Status]:
    return {name: _status(folder / name) for name in names if (folder / name).is_file()}


def _status(path: Path) -> Status:
    try:
        with path.open("rb") as file:
            start = file.read(len(_START))
            if start != _START:
                return Status.FOREIGN if start else Status.UNCHANGED
            is_whole = json.loads(start + file.readline())["crc32"] == zlib.crc32(file.read())
    except OSError:
        return Status.FOREIGN
    except (ValueError, KeyError):
        is_whole = False
    return Status.UNCHANGED if is_whole else Status.EDITED


def _unusable(folder: Path, reason: str) -> InputError:
    return InputError(f"cannot resume from {folder / NAME}: {reason}. Delete it to start afresh")
