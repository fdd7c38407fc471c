"""Finding a layer in a GIS file or in a zip of them, and handing its files to GDAL."""

import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterable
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
        dataset = path.name
        beside = (file.name for file in path.parent.iterdir() if file.is_file())
        for plain, name in _files_of(dataset, beside).items():
            try:
                (folder / plain).symlink_to(path.with_name(name))
            except OSError:  # Windows lets few users make links.
                shutil.copyfile(path.with_name(name), folder / plain)
    else:
        with zipfile.ZipFile(path) as packed:
            members = _files_of(dataset, packed.namelist())
            size = sum(packed.getinfo(member).file_size for member in members.values())
            require_at_most(size, MOST_BYTES, "unpacked bytes", path.name, "zip the layer alone")
            for plain, member in members.items():
                with packed.open(member) as source, (folder / plain).open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / _plain(dataset, dataset)


def _files_of(dataset: str, names: Iterable[str]) -> dict[str, str]:
    """Those that share a dataset's stem, in any letter case, each under its plain name."""
    stem = dataset.rpartition(".")[0]
    files: dict[str, str] = {}
    for name in names:
        its_stem = name.rpartition(".")[0]
        if its_stem == stem:
            files[_plain(dataset, name)] = name
        elif its_stem.lower() == stem.lower():
            files.setdefault(_plain(dataset, name), name)
    return files


def _plain(dataset: str, name: str) -> str:
    """The dataset's stem with the ending of one of its files, free of special characters."""
    plain = PurePosixPath(dataset).stem + PurePosixPath(name).suffix.lower()
    return re.sub(r"[^\w. -]", "_", plain)
