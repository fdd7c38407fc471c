"""The cells of routes.csv that give a line's path, and the one by which it reads back exactly."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

from transitopt.formats.result_file import plain, route_to_json
from transitopt.models.routes import Route, RouteSet

AS_SCORED = "as_scored"
"""The column with all of a route that its other cells leave out, and with what those held."""
ONE_WAY = "none"
_SHOWN = ("stops", "back", "level", "mode")


def path_cells(route: Route) -> dict[str, str]:
    """Return a route's `stops` and, if it does not return the way it came, its `back`."""
    cells = {"stops": str(route)}
    if route.back is not None:
        cells["back"] = "-".join(route.back) or ONE_WAY
    return cells


def checksums(cells: Mapping[str, str]) -> list[int]:
    """Return a number for `stops` and one for `back`, by which a change to either shows."""
    return [zlib.crc32(cells.get(column, "").encode()) for column in ("stops", "back")]


def needs_as_scored(routes: RouteSet, today: RouteSet | None) -> bool:
    """Return whether some routes could not be read back from their other cells alone."""
    return bool(routes.variables) or any(
        route.calls
        or route.offsets_min
        or route.period_headways_min
        or _has_own_minutes(route, today)
        for route in routes
    )


def as_scored(route: Route, today: RouteSet | None, variables: Mapping[str, Any]) -> str:
    """Return a route's cell in the column AS_SCORED.

    Parameters
    ----------
    today
        The city's lines. The running times of one of them are not repeated.
    variables
        The values of variables that are to be kept with this route.
    """
    kept = {k: v for k, v in route_to_json(route).items() if k not in _SHOWN and v is not None}
    if not _has_own_minutes(route, today):
        kept.pop("hop_minutes", None)
    if "-" in "".join(stop for run in route.runs for stop in run):
        kept["runs"] = plain(route.runs)  # The hyphens between such ids may be read in two ways.
    kept |= plain(variables)
    kept["checksums"] = checksums(path_cells(route))
    return json.dumps(kept, separators=(",", ":"))


def _has_own_minutes(route: Route, today: RouteSet | None) -> bool:
    """Whether a route has running times that no line of today's with its stops has."""
    known = (line.hop_minutes for line in today or () if line.runs == route.runs)
    return route.hop_minutes is not None and route.hop_minutes not in known
