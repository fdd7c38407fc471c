"""Routes from a result file, or from text with one route a line."""

from pathlib import Path

from transitopt.formats import result_file
from transitopt.formats.text import read_text
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.models.runs import pack


def read_routes(path: str | Path, city: City) -> list[RouteSet]:
    """Every route set of a result.json, or the one set of a text file with lines like `1-2-3`."""
    path = Path(path)
    if is_result(path):
        return [design.routes for design in result_file.read(path)["solutions"]]
    routes = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                one = RouteSet([[stop.strip() for stop in line.split("-")]])
                pack(city, one)
            except InputError as error:
                raise InputError(f"{path.name}, line {number}: {error}") from None
            routes.append(one[0])
    if not routes:
        raise InputError(f"{path} holds no routes; write one a line, like 1-2-3")
    return [RouteSet(routes)]


def is_result(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".json"
