"""A network's lines as the public knows them: by number, with all their branches and trips."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.city import City
from transitopt.models.periods import Period
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.timetable import NONE, Departures
from transitopt.models.window import Window
from transitopt.problems.design import Design
from transitopt.reports import style
from transitopt.reports.lines import headway_columns, line_rows, route_columns
from transitopt.reports.page_map import PageMap, Pool

_SUMMED = ("vehicles", "boardings_per_hour")
_HIGHEST = ("peak_load_per_hour", "load_factor")


class Trips(NamedTuple):
    """The trips of one date that make the same calls in the same running times."""

    day: int
    pattern: int
    timing: int
    """Their position among the `timings`, which are the seconds from setting out to each call."""
    starts_s: tuple[int, ...]


class _Dated(NamedTuple):
    day: int
    departures: Departures


class PageLines:
    """Describes the lines of a page's networks, and gathers the timetables that they share."""

    def __init__(self, page_map: PageMap, variables: Sequence[str] = ()) -> None:
        """`variables` names those that the problem declares for each route."""
        self._map = page_map
        self._variables = variables
        self._timings: Pool[tuple[int, ...]] = Pool()
        self._timetables: Pool[tuple[Trips, ...]] = Pool()

    def described(self) -> dict[str, Any]:
        """Return the timetables that have been gathered, as plain values."""
        return {"timings": self._timings.values, "timetables": self._timetables.values}

    def network(self, design: Design, model: AgencyModel | None) -> dict[str, Any]:
        """Return a design's lines: with a model at the agency's stops, and else at the city's.

        With a model, `others` has by number the trips that lie outside the design: those before
        and after the hours that are judged, and those that are too short to be a line.
        """
        city = model.city if model else self._map.city
        routes = design.routes
        rows = line_rows(city, design, None, self._variables)
        by_number: dict[str, list[int]] = defaultdict(list)
        for position, (route, row) in enumerate(zip(routes, rows, strict=True)):
            by_number[route.number or row["route"]].append(position)
        trips: dict[int, list[_Dated]] = defaultdict(list)
        for dated in _timetable(model, routes) if model else ():
            trips[dated.departures.route].append(dated)
        colours = style.colours(routes, city.existing)
        weights = style.weights(routes)
        lines = []
        for number, positions in by_number.items():
            main = min(positions, key=lambda k: (not trips[k], routes[k].headway_min or np.inf))
            branches = {routes[k]: self._rounded(rows[k]) for k in [main, *positions]}
            line = {"number": number, "colour": colours[main], "weight": round(weights[main], 2)}
            line["cells"] = self._together(city, routes, branches)
            if len(positions) > 1:
                line["branches"] = [self._rounded(rows[k]) for k in positions]
            if model:
                line |= self._timetabled(model, [dated for k in positions for dated in trips[k]])
                line["tripKm"] = _trip_km(model, routes[main])
            else:
                line["patterns"] = [p for k in positions for p in self._map.along_links(routes[k])]
                line["isTwoWay"] = routes[main].back is None and not routes[main].is_loop
            lines.append(line)
        others = list(self._others(model, trips[NONE])) if model else []
        return {"lines": lines, "others": others, "polylines": self._map.polylines_of(model)}

    def _rounded(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """A row with its figures to three places. The values of variables stay as they are."""
        chosen = route_columns(self._variables).values()
        return {
            name: round(cell, 3) if isinstance(cell, float) and name not in chosen else cell
            for name, cell in row.items()
        }

    def _together(
        self, city: City, routes: RouteSet, branches: Mapping[Route, dict[str, Any]]
    ) -> dict[str, Any]:
        """One row for a line's branches, of which the first is the main one."""
        rows = list(branches.values())
        cells = dict(rows[0])
        if len(rows) == 1:
            return cells
        for name in cells.keys() & {*_SUMMED, *_HIGHEST}:
            values = [row.get(name, 0) for row in rows]
            cells[name] = round(sum(values), 3) if name in _SUMMED else max(values)
        for name in cells.keys() & {"headway_min", *headway_columns(city, routes).values()}:
            cells[name] = _joint_headway_min({r: row.get(name) for r, row in branches.items()})
        if columns := headway_columns(city, routes):
            # Branches that run at different times do not add up to a more frequent line.
            in_periods = [cells[column] for column in columns.values()]
            cells["headway_min"] = _mean_headway_min(zip(city.periods, in_periods, strict=True))
        for name in cells.keys() & route_columns(self._variables).values():
            cells[name] = ", ".join(dict.fromkeys(str(row[name]) for row in rows))
        return cells

    def _timetabled(self, model: AgencyModel, trips: Sequence[_Dated]) -> dict[str, Any]:
        """A line's trips, and the name that the agency gives it besides its number."""
        starts: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        for day, (_, pattern, starts_min, _) in trips:
            calls = self._map.along_streets(model, pattern.stops)
            timing = self._timings.add(tuple(_seconds(pattern.minutes - pattern.minutes[0])))
            starts[day, calls, timing] += _seconds(starts_min + pattern.minutes[0])
        timetable = tuple(Trips(*key, tuple(seconds)) for key, seconds in starts.items())
        line: dict[str, Any] = {"timetable": self._timetables.add(timetable)}
        own = (dated.departures.pattern.like_trip for dated in trips)
        trip = next((trip for trip in own if trip != NONE), None)
        if trip is not None and model.agency.rows:
            line["name"] = model.agency.rows.trip_routes[trip].get("route_long_name")
        return line

    def _others(self, model: AgencyModel, trips: Sequence[_Dated]) -> Iterator[dict[str, Any]]:
        by_number = defaultdict(list)
        for dated in trips:
            number = model.agency.trip_route[dated.departures.pattern.like_trip]
            by_number[str(number)].append(dated)
        for number, some in by_number.items():
            yield {"number": number, "colour": style.GREY, **self._timetabled(model, some)}


def windows_of(model: AgencyModel) -> list[tuple[str, Window]]:
    """Return each of a model's dates, with the hours that are judged on it."""
    if isinstance(model, DayModel):
        return [(date.date, date.window) for date in model.dates]
    return [(model.city.timetable.get("date", ""), model.window)]


def _timetable(model: AgencyModel, routes: RouteSet) -> Iterator[_Dated]:
    """The trips of all dates. In a city with one window, a line has only those under way in it."""
    if isinstance(model, DayModel):
        timetables = [model.timetable_on(routes, day) for day in range(len(model.dates))]
    else:
        timetables = [[_within(model.window, departures) for departures in model.timetable(routes)]]
    for day, timetable in enumerate(timetables):
        for departures in timetable:
            if len(departures.starts) and len(departures.pattern.stops):
                yield _Dated(day, departures)


def _within(window: Window, departures: Departures) -> Departures:
    if departures.route == NONE:
        return departures
    is_under_way = np.array([window.overlaps(trip) for trip in departures.minutes], bool)
    return departures._replace(starts=departures.starts[is_under_way])


def _seconds(minutes: np.ndarray) -> list[int]:
    return np.rint(60 * minutes).astype(int).tolist()


def _trip_km(model: AgencyModel, route: Route) -> float | None:
    """The km of a line's outward trip, which may include its way back, as the buses drive it."""
    pattern_builder = model.pattern_builder
    patterns = pattern_builder.laid(route).patterns
    if route.fixed or not patterns:
        return None
    runs = pattern_builder.driven_calls_of(route)
    driven = runs if len(patterns) == 1 else runs[:1]
    return round(sum(float(pattern_builder.segments.drive(run).km) for run in driven), 3)


def _mean_headway_min(headways_min: Iterable[tuple[Period, float | None]]) -> float | None:
    """The minutes of the periods in which a line runs, over its departures each way in them."""
    running = [(period.window.minutes, headway) for period, headway in headways_min if headway]
    departures = sum(minutes / headway for minutes, headway in running)
    return round(sum(minutes for minutes, _ in running) / departures, 3) if running else None


def _joint_headway_min(headways_min: Mapping[Route, float | None]) -> float | None:
    """The headway that a line's branches give together, on the median segment that a bus drives.

    Adding up their frequencies would count a line's two directions twice where each is a branch.
    """
    frequencies: Counter[tuple[str, str]] = Counter()
    for route, headway_min in headways_min.items():
        if headway_min:
            segments = (segment for run in route.runs for segment in pairwise(run))
            frequencies.update(dict.fromkeys(segments, 1 / headway_min))
    if not frequencies:
        return None
    ordered = np.sort(list(frequencies.values()))
    median = ordered[ordered.cumsum().searchsorted(ordered.sum() / 2)]
    return round(1 / float(median), 3)
