"""Edits to today's network in a few lines of text, such as "close 6" or "run 2 every 10"."""

from transitopt.formats.edits.editor import Editor
from transitopt.formats.edits.grammar import statements
from transitopt.formats.networks import Networks
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet


def edit(city: City, text: str) -> RouteSet:
    """Apply some edits to today's lines, with a warning on whatever had to be decided for you.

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

    Returns
    -------
    RouteSet
        The whole network after the edits.

    Raises
    ------
    InputError
        On the first mistake, with its line, its cause and the nearest valid names.

    Notes
    -----
    **Names.** Case, accents and punctuation do not matter. Put a name in quotation marks if it
    could be misread, and write ``id 1234`` or ``code 1234`` if a number could be either. Stops of
    one name within 400 m are one place, and a position means the nearest stop within 500 m. ``6``
    means all the branches of line 6, and ``6 (1)`` its first.

    **Times** are the bounds of the city's periods. Trips before the first period and after the last
    stay as they are, even on a closed line. A period in which a line starts to run takes about the
    mean headway of the nearest.

    **Branches.** ``every 10`` is what passengers get where the branches run together. Up to three
    two-way branches with at least a third of the trips of the commonest take turns. One that shares
    no trunk with them runs every 10 minutes itself. Any other branch no longer runs, unless it is
    the only service somewhere. Branches with different running times are evenly spaced only about
    the middle of their trunk.

    **Paths.** A line takes the quickest path that buses can drive, and calls at the stops that it
    passes. It calls within 100 m of each stop that you name, or within 400 m on a one-way street.
    Without roads it keeps to the streets that buses drive today. Where no bus is known to turn at
    its end, it drives on for up to six minutes to come round, or else a note asks you to check the
    place.

    **Reroutes.** The line keeps its number, its headways and its other calls. Its departures become
    even, as near to today's minutes as that allows. It is timed like a new line, and ends at the
    edge of the city's area. A branch that would have over three minutes more to drive than the
    nearest one keeps its path.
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
