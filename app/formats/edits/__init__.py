"""Edits to today's network in a few lines of text, such as "close 6" or "run 2 every 10"."""

from transitopt.formats.edits.editor import Editor
from transitopt.formats.edits.grammar import statements
from transitopt.formats.networks import Networks
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet


def edit(city: City, text: str) -> RouteSet:
    """Return today's lines after some edits, with a warning on whatever had to be decided for you.

    Parameters
    ----------
    city
        The city whose lines are edited. Those that no edit names stay exactly as they are.
    text
        One edit to a line, in the order in which they apply::

            close 6
            run 2 every 10 from 06:00 to 09:00
            run 4 from 06:00 to 19:00
            reroute 3 via Library, Hospital
            draw X through Station, 1234, 43.07 -89.40 every 15

    Raises
    ------
    InputError
        On the first mistake, with its line, its cause and the nearest valid names.
    """
    if not isinstance(text, str):
        raise InputError(
            f'edits are text like "close 6", not {type(text).__name__}; read_routes reads a file'
        )
    return read_edits(text, "edits", city).told()[0]


def read_edits(text: str, name: str, city: City) -> Networks:
    """Return the edited network with its notes. Errors call the text by its `name`."""
    editor = Editor(city)
    for number, statement in statements(text):
        editor.apply(statement, f"{name}, line {number}")
    network = editor.network(name)
    return Networks([network], list(dict.fromkeys(editor.notes)), editor.unedited, editor.closed)
