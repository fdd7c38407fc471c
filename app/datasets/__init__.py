"""Loading an instance by its name or its path."""

import logging
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from transitopt.datasets import bundled
from transitopt.datasets.downloads import Download, catalogue
from transitopt.formats import lintim, matrices, tntp
from transitopt.formats.folder import MANIFEST, read_folder
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed, unknown

log = logging.getLogger("transitopt")

DATA = Path(__file__).parent / "data"
_READERS = {matrices.ENDING.lower(): matrices.read_matrices, tntp.ENDING: tntp.read_tntp}


def names() -> list[str]:
    return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(bundled.__path__))


def describe(name: str) -> str:
    return (_module(name).__doc__ or "").splitlines()[0]


def load(instance: str | Path) -> City:
    """Load a city by its name or from its files.

    Parameters
    ----------
    instance
        A name from ``transitopt list``, or the path of a folder of tables, a LinTim dataset, a
        ``*TravelTimes.txt`` file or a ``*_net.tntp`` file. A bundled name goes before a folder of
        that name, so write ``./mandl`` for the folder. A folder goes before an instance that must
        be downloaded.

    Returns
    -------
    City
        Its stops, links and demand, with any zones and lines of today.

    Raises
    ------
    InputError
        If there is no such instance, a file has a mistake, or a download fails. The message names
        the file, the line and a remedy.
    """
    name = instance.lower().replace("_", "-") if isinstance(instance, str) else ""
    if name in names():
        return replace(_module(name).city(), source=name)
    path = Path(instance).expanduser()
    if name in catalogue() and not _could_be_instance(path):
        return _downloaded(catalogue()[name])
    if not path.exists():
        raise _not_found(path)
    if not (path / MANIFEST).is_file() and (basis := lintim.basis_of(path)):
        return replace(lintim.read_lintim(basis), source=str(basis.resolve()))
    if path.is_dir():
        path = _sole_instance(path)
    elif path.name == MANIFEST:
        path = path.parent
    city = replace(_reader(path)(path), source=str(path.resolve()))
    if city.agency and not city.agency.drives:
        from transitopt.cities.timetable.agency import with_network

        return with_network(city)
    return city


def _could_be_instance(path: Path) -> bool:
    """Unlike the folder of a run that was named after its instance."""
    inside = [entry.name.lower() for entry in path.glob("*")]
    marks = (MANIFEST, "links", "edges", "basis", ".giv", *_READERS)
    return any(mark in name for mark in marks for name in inside)


def _downloaded(download: Download) -> City:
    folder = download.fetch()
    if download.city:
        files: dict[str, Any] = {part: folder / name for part, name in download.city.items()}
        if not ((folder := folder / "instance") / MANIFEST).exists():
            from transitopt.cities.build import build_city

            log.warning("Building %s in %s, once.", download.name, folder)
            build_city(name=download.name, **files).save(folder)
    city = load(folder)
    defaults = {**city.defaults, "routing": download.routing}
    notes = (*city.notes, download.note)
    return replace(city, name=download.name, source=download.name, defaults=defaults, notes=notes)


def _not_found(path: Path) -> InputError:
    if len(path.parts) == 1 and not path.suffix:
        misspelt = unknown("instance", path.name, [*names(), *catalogue()])
        return InputError(f"no file or folder {path}, and an {misspelt}")
    beside = [other.name for other in path.parent.glob("*")]
    nearest = get_close_matches(path.name, beside, n=1)
    remedy = f"did you mean {path.with_name(nearest[0])}?" if nearest else "check the path"
    return InputError(f"no file or folder {path}; {remedy}")


def _sole_instance(folder: Path) -> Path:
    """The folder, or the one file in it that is an instance by itself."""
    files = sorted(path for path in folder.glob("*") if path.name.lower().endswith(tuple(_READERS)))
    if not files or any(folder.glob("*links*")):
        return folder
    if len(files) > 1:
        found = listed(path.name for path in files)
        raise InputError(f"{folder} holds several instances ({found}); name one of these files")
    return files[0]


def _reader(path: Path) -> Callable[[Path], City]:
    if path.is_dir():
        return read_folder
    for ending, read in _READERS.items():
        if path.name.lower().endswith(ending):
            return read
    if path.suffix.lower() in (".zip", ".pbf", ".osm"):
        remedy = 'build one from feeds and roads with "transitopt city", or unpack a zipped folder'
    else:
        remedy = f"give a folder of tables, a *{matrices.ENDING} or a *{tntp.ENDING} file"
    raise InputError(f"{path} is no instance; {remedy}")


def _module(name: str) -> ModuleType:
    return import_module(f"{bundled.__name__}.{name.replace('-', '_')}")
