"""One row of routes.csv as a route: what was edited counts, and the rest stays as it was scored."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from transitopt.formats.name_lists import names_in
from transitopt.formats.result_file import route_from_json
from transitopt.formats.route_cells import AS_SCORED, ONE_WAY, checksums, path_cells
from transitopt.formats.route_text import stop_ids_in
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.runs import pack
from transitopt.models.names import folded
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.editing.drawing import Place
from transitopt.models.service.editing.schedule import Schedule, Timing

ROUNDING = 0.0051
"""A spreadsheet may save a number with two decimals. One that differs by no more is unchanged."""
_DATE = re.compile(r"\d{1,4}([/.])\d\d?\1\d{2,4}|.* 00:00:00|\d\d?-[A-Z][a-z]{2}(-\d+)?")


class Row(NamedTuple):
    """The cells of one line."""

    texts: Mapping[str, str]
    headway_min: float | None
    period_headways_min: tuple[float | None, ...]
    """Nothing, if the table has no such columns."""
    vehicles: float | None
    stored: Mapping[str, Any]
    """What its cell in the column AS_SCORED holds."""


class RowReader:
    """Makes routes of the rows of one table.

    Attributes
    ----------
    notes
        Sentences on what was decided where an edit left cells in disagreement.
    """

    def __init__(self, city: City, needs_headways: bool) -> None:
        self.notes: list[str] = []
        self._city = city
        self._needs_headways = needs_headways
        self._schedule = Schedule(city)
        self._by_path: dict[tuple[int, ...], list[Route]] = {}
        for line in self._schedule.today:
            self._by_path.setdefault(tuple(checksums(path_cells(line))), []).append(line)

    @property
    def today(self) -> RouteSet:
        """The city's lines, as an unedited table has them."""
        return RouteSet(self._schedule.today)

    def route(self, row: Row) -> Route:
        """Return a row's route, or raise an InputError."""
        scored = self._as_scored(row)
        route = scored or self._along(row)
        name = row.texts["route"] or None
        was_named = row.stored.get("name") or route.name
        if name and was_named and folded(name) == folded(was_named):
            name = was_named  # A spreadsheet takes "06" for 6.
        route = replace(
            route, name=name, level=row.texts["level"] or None, mode=row.texts["mode"] or None
        )
        if scored:
            self.notes += self._on_edited_ends(route, row)
        route = self._with_service(route, row)
        was_fixed = (scored and scored.fixed) or row.stored.get("fixed")
        if was_fixed and not (scored and _service(route) == _service(scored)):
            raise InputError(
                f"line {name} is a fixed line, which runs as it does today in every network; "
                "restore its stops and headways"
            )
        pack(self._city, RouteSet([route]))
        return route

    def note_missing_fixed_lines(self, routes: Sequence[Route]) -> None:
        """Add a note if one solution's routes have some of the city's fixed lines, but not all."""
        listed_runs = {route.runs for route in routes}
        fixed = [line for line in self._schedule.today if line.fixed]
        missing = [line.name or str(line) for line in fixed if line.runs not in listed_runs]
        if missing and self._needs_headways:
            self.notes.append(f"Fixed lines run even without a row: {listed(missing, 5)}.")

    # The path.

    def _as_scored(self, row: Row) -> Route | None:
        """The route that a row was written from, if that is known and its path is unchanged."""
        sums = checksums(row.texts)
        alike = self._by_path.get(tuple(sums), [])
        name = folded(row.stored.get("name") or row.texts["route"])
        namesakes = (line for line in alike if folded(line.name or "") == name)
        today = next(namesakes, alike[0] if alike else None)
        if row.stored.get("checksums") != sums:
            return today
        runs = row.stored.get("runs") or [self._ids(row.texts[c]) for c in ("stops", "back")]
        back = None if not row.texts["back"] else [*runs, ()][1]
        if not runs[0] or (back == () and row.texts["back"] != ONE_WAY):
            return None  # It names stops that this city lacks.
        path = {"stops": list(runs[0]), "back": back and list(back)}
        try:
            return route_from_json(
                {"hop_minutes": today and today.hop_minutes, **row.stored, **path}
            )
        except (TypeError, ValueError):
            raise InputError(
                f"{AS_SCORED} is damaged; clear the cell, and the line is laid out anew"
            ) from None

    def _on_edited_ends(self, route: Route, row: Row) -> Iterator[str]:
        """The names of a line's ends look as if they set its path, and do not."""
        for column, stop in (("from", route.stops[0]), ("to", route.stops[-1])):
            cell = row.texts[column]
            end = self._city.stop_name(stop)
            if cell and folded(cell) != folded(end):
                yield (
                    f'Line {route.name} has "{cell}" in the column "{column}", which is not read, '
                    f'so it keeps "{end}". To change its path, edit its stops.'
                )

    def _along(self, row: Row) -> Route:
        """The route through a row's stops. A path is found between those that no link joins."""
        name = row.texts["route"] or None
        back = row.texts["back"]
        if back and back.lower() != ONE_WAY and self._is_back_untouched(row):
            self.notes.append(
                f"The stops of line {name} were edited and its way back was not, so it returns "
                "through the same stops."
            )
            back = ""
        is_one_way = back.lower() == ONE_WAY
        out_ids = self._ids(row.texts["stops"])
        back_ids = self._ids(back)
        if out_ids and (back_ids or is_one_way or not back):
            route = Route(out_ids, back=back_ids if back else None)
            segments = (segment for run in route.runs for segment in pairwise(run))
            if all(self._is_linked(*segment) for segment in segments):
                return route
        returning = None if not back else [] if is_one_way else self._places(back)
        drawn = self._schedule.drawer.drawn(name, self._places(row.texts["stops"]), returning)
        self.notes += drawn.remarks
        return drawn.route

    def _is_back_untouched(self, row: Row) -> bool:
        out, back = checksums(row.texts)
        known = [row.stored["checksums"]] if "checksums" in row.stored else self._by_path
        return all(out != sums[0] for sums in known) and any(back == sums[1] for sums in known)

    def _ids(self, text: str) -> tuple[str, ...]:
        return stop_ids_in(text, self._city)

    def _is_linked(self, tail: str, head: str) -> bool:
        index = self._city.index
        return (index.get(tail), index.get(head)) in self._city.links.index

    def _places(self, text: str) -> list[Place]:
        drawer = self._schedule.drawer
        if _DATE.fullmatch(text):
            raise InputError(
                f'a spreadsheet has turned the stops into the date "{text}"; type them again with '
                "commas between them, or import the column as text"
            )
        names = self._ids(text) or names_in(text, drawer.finder.knows)
        places = []
        for k, name in enumerate(names):
            neighbours = [*names[max(k - 1, 0) : k], *names[k + 1 : k + 2]]
            is_passed = len(neighbours) == 2 and any(self._is_linked(name, n) for n in neighbours)
            written = f"id {name}" if name in self._city.index else name
            written = written if drawer.finder.knows(written) else name
            places.append(drawer.on_the_way(name) if is_passed else drawer.place(written))
        if len(places) < 2:
            raise InputError("a line needs two or more stops, with commas between them")
        return places

    # The headways.

    def _with_service(self, route: Route, row: Row) -> Route:
        """A route with a row's headways and vehicles, and its offsets where those are unedited."""
        before = self._before(route, row)
        headway = _unrounded(row.headway_min, before.headway_min)
        vehicles = _unrounded(row.vehicles, before.vehicles)
        old = before.period_headways_min or (None,) * len(row.period_headways_min)
        by_period = tuple(map(_unrounded, row.period_headways_min, old))
        has_new_headway = headway not in (None, before.headway_min)
        has_new_periods = bool(by_period) and by_period != old
        if row.stored and vehicles not in (None, before.vehicles):
            if not (has_new_headway or has_new_periods):
                self.notes.append(f"Line {route.name} runs as often as {vehicles:g} vehicles can.")
                return replace(_bare(route), vehicles=vehicles)
        elif row.stored and (has_new_headway or has_new_periods):
            vehicles = None
        if any(by_period):
            by_period = self._agreed(route, headway, by_period, before)
            timings = self._schedule.timings(route)
            pairs = enumerate(zip(by_period, timings, strict=True))
            changes = {k: Timing(h) for k, (h, timing) in pairs if h != timing.headway_min}
            return replace(self._schedule.timed(route, changes) or route, vehicles=vehicles)
        if any(old) and by_period and not has_new_headway:
            raise InputError(f"line {route.name} runs in no period; to close it, delete its row")
        if self._needs_headways and not (headway or vehicles):
            raise InputError("headway_min is missing; say how often the line runs, in minutes")
        if headway and headway == route.headway_min:
            return replace(route, vehicles=vehicles)
        return replace(_bare(route), headway_min=headway, vehicles=vehicles)

    def _before(self, route: Route, row: Row) -> Route:
        """A route with the headways that its row was written with, as far as they are known."""
        if route.headway_min or not row.stored:
            return route
        return replace(
            route,
            headway_min=row.stored.get("headway_min"),
            period_headways_min=row.stored.get("period_headways_min"),
            vehicles=row.stored.get("vehicles"),
        )

    def _agreed(
        self,
        route: Route,
        headway_min: float | None,
        by_period: tuple[float | None, ...],
        before: Route,
    ) -> tuple[float | None, ...]:
        """The headways in the periods, where `headway_min` may have been edited in their place."""
        mean_min = self._schedule.mean_headway_min(by_period)
        if (
            headway_min in (None, before.headway_min)
            or _unrounded(headway_min, mean_min) == mean_min
        ):
            return by_period
        if by_period != before.period_headways_min:
            raise InputError(
                f"line {route.name} has headway_min {headway_min:g}, but its periods' mean is "
                f"{mean_min:g}; clear headway_min to keep the periods', or those to keep it"
            )
        self.notes.append(
            f"The headway_min of line {route.name} was edited, so it runs every {headway_min:g} "
            "minutes in each period in which it runs."
        )
        return tuple(old and headway_min for old in by_period)


def _unrounded(value: float | None, before: float | None) -> float | None:
    is_unchanged = value is not None and before is not None and abs(value - before) <= ROUNDING
    return before if is_unchanged else value


def _service(route: Route) -> tuple[Any, ...]:
    return route.runs, route.headway_min, route.period_headways_min


def _bare(route: Route) -> Route:
    """A route without its headways, and without the offsets that were chosen for them."""
    return replace(
        route,
        headway_min=None,
        offsets_min=None,
        period_headways_min=None,
        period_offsets_min=None,
        takes_turns=False,
    )
