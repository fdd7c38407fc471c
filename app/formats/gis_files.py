"""Finding a layer in a GIS file or in a zip of them, and handing its files to GDAL."""

import re
import shutil
import zipfile
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from transitopt.formats.geometries import gis_library
from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.formats.sheets import chosen_part
from transitopt.models.errors import InputError

GEOJSON = (".geojson", ".json")
_FOR_GDAL = (".gpkg", ".shp", ".fgb", ".kml", ".gml", ".topojson", ".geojsonl")
_OF_ONE_LAYER = (".shp", ".geojson")


class _Found(NamedTuple):
    dataset: str
    number: int
    names: list[str]
    """All that a user may call the layer, from the plainest."""


def datasets_in(path: Path) -> list[str]:
    """The GIS files in a zip, or the name of the file itself if it is one for GDAL."""
    if path.suffix.lower() in _FOR_GDAL:
        if not path.is_file():
            raise InputError(f"cannot read {path}: no such file")
        return [path.name]
    try:
        with zipfile.ZipFile(path) as packed:
            members = dict.fromkeys(packed.namelist())
    except (OSError, zipfile.BadZipFile):
        return []
    return [
        member
        for member in members
        if member.lower().endswith((*_FOR_GDAL, ".geojson"))
        and not re.search(r"__MACOSX|(^|/)\._", member)
    ]


def find_layer(
    path: Path, datasets: list[str], name: str | None, scratch: Path
) -> tuple[Path, int]:
    """The layer of that name, or the only one: its file under `scratch`, and its number there."""
    files = {}
    layers = []
    for dataset in datasets:
        member = PurePosixPath(dataset.replace("\\", "/"))
        titles = {0: member.stem}
        if member.suffix.lower() not in _OF_ONE_LAYER:
            files[dataset] = _staged(path, dataset, scratch)
            titles = _layers_of_shapes(files[dataset], member.stem, path.name)
        for number, title in titles.items():
            names = [title, member.stem, str(member.with_suffix("")), str(member)]
            names += [f"{member}:{title}", f"{member}:{title}:{number + 1}"]
            layers.append(_Found(dataset, number, names))
    layer = _chosen(layers, name, path.name)
    return files.get(layer.dataset) or _staged(path, layer.dataset, scratch), layer.number


def _layers_of_shapes(file: Path, stem: str, name: str) -> dict[int, str]:
    """Their names by their numbers. One that is named after its file takes the original `stem`."""
    layers = gis_library("pyogrio", name).list_layers(file)
    return {
        number: stem if title == file.stem else title
        for number, (title, kind_of_shape) in enumerate(layers)
        if kind_of_shape
    }


def _chosen(layers: list[_Found], name: str | None, file: str) -> _Found:
    """Messages call each layer by its plainest name that no other has."""
    uses = Counter(name for layer in layers for name in set(layer.names))
    labelled = {min(layer.names, key=uses.__getitem__): layer for layer in layers}
    fitting = {label: layer for label, layer in labelled.items() if name in layer.names}
    if fitting:
        return fitting[chosen_part(file, None, list(fitting), "layer", "layers")]
    return labelled[chosen_part(file, name, list(labelled), "layer", "layers")]


def _staged(path: Path, dataset: str, scratch: Path) -> Path:
    """Put a dataset, with the files that share its stem, under plain names in a new folder.

    pyogrio reads a path as a URI, in which "!" and ";" have meanings, and GDAL has a syntax of its
    own for paths into a zip. So neither is shown a name that the user chose.
    """
    folder = scratch / str(len(list(scratch.iterdir())))
    folder.mkdir()
    if path.suffix.lower() in _FOR_GDAL:
        path = path.resolve()
        for file in path.parent.iterdir():
            if file.stem == path.stem and file.is_file():
                _link(file, folder / _plain(file.name))
        return folder / _plain(path.name)
    stem = dataset.rpartition(".")[0]
    with zipfile.ZipFile(path) as packed:
        members = [m for m in packed.infolist() if m.filename.rpartition(".")[0] == stem]
        size = sum(member.file_size for member in members)
        require_at_most(size, MOST_BYTES, "unpacked bytes", path.name, "export the layer alone")
        for member in members:
            with packed.open(member) as source, (folder / _plain(member.filename)).open("wb") as to:
                shutil.copyfileobj(source, to)
    return folder / _plain(dataset)


def _plain(name: str) -> str:
    file = PurePosixPath(name)
    return re.sub(r"[^\w. -]", "_", file.stem + file.suffix.lower())


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file)
    except FileExistsError:  # Their endings differ in case alone.
        pass
    except OSError:  # Windows lets few users make links.
        shutil.copyfile(file, link)
