"""Loading an instance by its bundled name or its path."""

import pkgutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from transitopt.datasets import bundled
from transitopt.formats.folder import read_folder
from transitopt.formats.matrices import read_matrices
from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown

DATA = Path(__file__).parent / "data"


def names() -> list[str]:
    return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(bundled.__path__))


def describe(name: str) -> str:
    return (_module(name).__doc__ or "").splitlines()[0]


def load(instance: str | Path) -> City:
    """A city from a bundled name, a folder of tables, or a `*TravelTimes.txt` file."""
    if isinstance(instance, str) and instance.lower() in names():
        return replace(_module(instance.lower()).city(), source=instance.lower())
    path = Path(instance)
    if path.is_dir():
        city = read_folder(path)
    elif not path.exists():
        raise InputError(
            f"no file or folder {path}, and an {unknown('instance', str(path), names())}"
        )
    elif path.name.endswith("TravelTimes.txt"):
        city = read_matrices(path)
    else:
        raise InputError(f"{path} is no instance: give a folder or a *TravelTimes.txt file")
    return replace(city, source=str(path.resolve()))


def _module(name: str) -> ModuleType:
    return import_module(f"{bundled.__name__}.{name.replace('-', '_')}")
