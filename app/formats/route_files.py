"""Routes from a file of any kind: a result, its routes.csv, edits, or one route a line."""

import re
from pathlib import Path

from transitopt.formats import result_file
from transitopt.formats.edits import read_edits
from transitopt.formats.edits.grammar import VERBS_IN_WORDS, looks_like_edits, statements
from transitopt.formats.gtfs.archive import is_feed
from transitopt.formats.networks import Networks
from transitopt.formats.route_table import has_a_header, read_route_table
from transitopt.formats.route_text import read_route_lines
from transitopt.formats.sheets import split_part
from transitopt.formats.text import as_utf8, read_bytes
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.outputs.kinds import PLAN

_OF_A_FEED = "stop_times.txt"
_SENTENCE = re.compile(r"[^\W\d_]+\s(?:[^:]|:\d\d)+")
"""A word and more. A colon, other than in a time, ends the name of a route."""
_TABLES = (".csv", ".tsv", ".xlsx")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_routes(path: str | Path, city: City) -> list[RouteSet]:
    """Read the networks in a file, with a warning on whatever had to be decided for you.

    Parameters
    ----------
    path
        A result.json or its folder, or its routes.csv, which may have been edited in a spreadsheet.
        Or a text file with edits like ``close 6``, or with one route a line like ``1-2-3``.
    city
        The city whose stops and lines the file names.

    Returns
    -------
    list of RouteSet
        A network for each solution of a result, or the one network of a text file.

    Raises
    ------
    InputError
        On the first mistake, with its file, its line, its cause and the nearest valid names.
    """
    return read_networks(Path(path), city).told()


def routes_to_fix(path: Path, city: City) -> tuple[RouteSet, set[str]]:
    """Return the routes that a file fixes, and the numbers of the lines that it closes.

    Edits fix the lines that they draw or change. Any other file fixes its first network, and
    closes nothing.
    """
    read = read_networks(path, city)
    network = read.told()[0]
    return RouteSet(route for route in network if route not in read.unedited), set(read.closed)


def read_networks(path: Path, city: City) -> Networks:
    """Return what `read_routes` does, with its warnings as notes."""
    _refuse_a_timetable(path)
    if is_result(path):
        return Networks([design.routes for design in result_file.read(path)["solutions"]])
    if is_table(path):
        return read_route_table(path, city)
    text = _text_of(path)
    try:
        routes = read_route_lines(text, path.name, city)
    except InputError as error:
        if not looks_like_edits(text):
            raise _on_a_sentence(error, text, path.name, city) or error from None
        return read_edits(text, path.name, city)
    # No edits give today's network, but an empty table is one whose export has failed.
    if not (routes or (city.existing and path.suffix.lower() not in _TABLES)):
        raise InputError(f"{path} holds no routes; write one a line, like 1-2-3")
    return Networks([routes]) if routes else read_edits(text, path.name, city)


def feed_in(path: Path) -> Path | None:
    """Return the GTFS feed that a path stands for: itself, or that of a plan. Routes have none."""
    if record := _plan_record(path):
        return record.with_name("gtfs.zip")
    if (path / result_file.NAME).exists() or not path.exists():
        return None
    if path.name == _OF_A_FEED:
        return path.parent
    return path if is_feed(path) else None


def is_result(path: Path) -> bool:
    """Return whether a path is to be read as a result, or its folder."""
    return path.is_dir() or path.suffix.lower() == ".json"


def is_table(path: Path) -> bool:
    """Return whether a file is to be read as a routes.csv, in any kind of table."""
    if is_result(path):
        return False
    return read_bytes(split_part(path)[0]).startswith(_WORKBOOKS) or has_a_header(_text_of(path))


def _on_a_sentence(error: InputError, text: str, name: str, city: City) -> InputError | None:
    """A better error, if the line that is no route is words, such as an edit with a wrong verb."""
    for number, statement in statements(text):
        where = f"{name}, line {number}: "
        if str(error).startswith(where) and _SENTENCE.fullmatch(statement):
            first, *others = statement.replace(",", " ").split()
            is_mostly_stops = 2 * sum(word in city.index for word in others) > len(others) > 1
            if not (is_mostly_stops or any(stop.startswith(first) for stop in city.stops)):
                return InputError(
                    f'{where}"{statement[:60]}" is no route and no edit; a route is ids of stops '
                    f"like 1-2-3, {VERBS_IN_WORDS}, and you may begin any title with #"
                )
    return None


def _text_of(path: Path) -> str:
    return as_utf8(read_bytes(path), path.name).decode()


def _refuse_a_timetable(path: Path) -> None:
    feed = feed_in(path)
    if feed and not (path / result_file.NAME).exists():
        kind = "a plan" if _plan_record(path) else "a GTFS feed"
        raise InputError(
            f"{path} is {kind}, which holds a timetable and not routes. To judge it against "
            "today's service, give it as FEED to `transitopt compare CITY FEED --out DIR`"
        )


def _plan_record(path: Path) -> Path | None:
    record = path / PLAN.record if path.is_dir() else path
    return record if record.name == PLAN.record and record.exists() else None
