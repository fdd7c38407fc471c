"""Text with one route a line, as the ids of all its stops: 1-2-3."""

import re
from itertools import pairwise

from transitopt.formats.headers import cleaned
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.runs import pack
from transitopt.models.names import nearest_names
from transitopt.models.routes import Route, RouteSet

Stops = tuple[str, ...]

# Those that ids are least likely to hold come first.
_SEPARATORS = (r"-*>|→", r"\t", ";", ",", r"\|", r"\s[-\u2013]\s", r"\s", r"[-\u2013]")


def read_route_lines(text: str, name: str, city: City) -> RouteSet:
    """Return the routes of a text, which may hold none. Errors call it by its `name`.

    Spaces, commas and arrows also separate stops, and a name may come first: `Red: 1, 2, 3`.
    """
    routes = []
    for number, line in enumerate(map(cleaned, text.split("\n")), 1):
        if line.strip(",; \t") and not line.startswith(("#", "```")):
            try:
                routes.append(_route(line, city))
                pack(city, RouteSet(routes[-1:]))
            except InputError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
    return RouteSet(routes)


def stop_ids_in(text: str, city: City) -> Stops:
    """Return the stops of a text that holds only two or more of a city's ids, or else nothing."""
    readings = _readings(text, city)
    return _only(readings, city) if readings else ()


def _route(line: str, city: City) -> Route:
    bare = re.sub(r"\s+#.*", "", line)
    attempts: list[tuple[str | None, str]] = [(None, line), (None, bare)]
    if named := re.fullmatch(r"([^:]+):(.+)", bare):
        attempts.append((named[1].strip(), named[2].strip()))
    for name, text in attempts:
        if readings := _readings(text, city):
            return Route(_only(readings, city), name=name)
    splits = [cells for _, text in attempts for cells in _splits(text) if len(cells) > 1]
    if not splits:
        raise InputError(f'"{line[:60]}" is no route; write two or more stops, like 1-2-3')
    cells = max(splits, key=lambda cells: (sum(cell in city.index for cell in cells), -len(cells)))
    stop = next((cell for cell in cells if cell not in city.index), "")
    remedy = "stops are numbered from 1" if stop == "0" and "1" in city.index else "check its id"
    if remedy == "check its id" and (nearest := nearest_names(stop, city.stops)):
        remedy = f'did you mean "{nearest[0]}"?'
    if not city.index.keys() & set(cells):
        remedy = (
            'write ids of its stops or an edit like "draw X through A, B every 15", and begin '
            "any title with #"
        )
    raise InputError(f'stop "{stop[:60]}" is not in {city.name}; {remedy}')


def _splits(text: str) -> list[list[str]]:
    text = re.sub(r"^[\[(](.*)[\])],?$", r"\1", text)
    splits = (re.split(separator, text) for separator in _SEPARATORS)
    return [[cell for piece in split if (cell := piece.strip().strip("\"'"))] for split in splits]


def _readings(text: str, city: City) -> list[Stops]:
    """Each way to read the text as two or more known stops."""
    for cells in _splits(text)[:-1]:
        if len(cells) > 1 and all(cell in city.index for cell in cells):
            return [tuple(cells)]
    text = text.replace("\u2013", "-") if "-" not in text else text
    pieces = text.rstrip(",; \t").strip('"[]').split("-")
    # Ids may hold hyphens, so a stop may span several pieces. `ways[n]` read the first n pieces.
    ways: list[list[Stops]] = [[()]]
    span = max(stop.count("-") for stop in city.stops) + 1
    for end in range(1, len(pieces) + 1):
        ids = [(at, "-".join(pieces[at:end]).strip()) for at in range(max(0, end - span), end)]
        longer = [(*way, stop) for at, stop in ids if stop in city.index for way in ways[at]]
        ways.append(sorted(longer, key=lambda way: not _is_linked(way, city))[: 2 * span])
    return [way for way in ways[-1] if len(way) > 1]


def _is_linked(stops: Stops, city: City) -> bool:
    return all(pair in city.links.index for pair in pairwise(map(city.index.get, stops)))


def _only(readings: list[Stops], city: City) -> Stops:
    linked = [stops for stops in readings if _is_linked(stops, city)]
    if len(linked) > 1:
        first, second = (", ".join(stops) for stops in linked[:2])
        raise InputError(f'this could be "{first}" or "{second}"; separate the stops with commas')
    return (linked or readings)[0]
