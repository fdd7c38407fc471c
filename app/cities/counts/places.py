"""Where passengers were counted: the feeds' stops, routes and trips that a table's cells name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.schedule import Schedule
from transitopt.cities.counts.words import is_no_label, is_summary
from transitopt.formats.ids import find_ids
from transitopt.formats.tables import Table
from transitopt.models.arrays import Ints
from transitopt.models.errors import counted, listed

ALL = -1
"""In place of a row's stop, route or trip: it counts the passengers of them all."""
SUMMARY = -2
"""Likewise: the row is a figure made from others, such as "Route 4 Total"."""
PLACE = ["stop", "route", "kind"]
"""The columns that tell one count from another, once all rows are added up."""
_OF_A_CALL = ["place", "trip", "service", "minute", "is_end"]

Members = tuple[int, ...]
"""The positions of some of the feeds' stops or routes."""


@dataclass
class Groups:
    """The stops, or the routes, of a table. One may stand for several of the feeds', or none."""

    labels: list[str] = field(default_factory=list)
    members: list[Members] = field(default_factory=list)
    _numbers: dict[Members | str, int] = field(default_factory=dict)

    def number(self, label: str, members: Members) -> int:
        """Return the number of a group. Two spellings of one stop or route have one number."""
        number = self._numbers.setdefault(members or label, len(self.labels))
        if number == len(self.labels):
            self.labels.append(label)
            self.members.append(members)
        return number

    def labels_of(self, numbers: pd.Series) -> np.ndarray:
        """Return the table's words for some groups, and "" for `ALL`."""
        return np.array([*self.labels, ""], object)[numbers]

    def pairs(self, name: str) -> pd.DataFrame:
        """Return a row for each member, `feed_NAME`, with its group, `NAME`."""
        rows = [(number, one) for number, some in enumerate(self.members) for one in some]
        return pd.DataFrame(np.array(rows, int).reshape(-1, 2), columns=[name, f"feed_{name}"])


class Match(NamedTuple):
    """The cells of one column, read under one naming such as "stop_code"."""

    column: str
    naming: str
    members: dict[str, Members]

    @property
    def found(self) -> int:
        return sum(map(bool, self.members.values()))


class Places:
    """Numbers the stops and routes of a table, and finds the calls that are made there."""

    def __init__(self, schedule: Schedule, notes: Notes) -> None:
        self.schedule = schedule
        self.notes = notes
        self.stops = Groups()
        self.routes = Groups()
        timetable = schedule.timetable
        # A station's id ends in the number of its feed.
        stations = [station.rpartition("_")[0] for station in timetable.stations]
        self._stop_namings = {
            "stop_id": _positions(stations) | _positions(timetable.stops),
            "stop_code": _positions(timetable.stop_codes),
            "stop_name": _positions(timetable.stop_names),
        }
        self._route_namings = {
            "route_name": _positions(schedule.route_numbers) | _positions(schedule.route_names),
            "route_id": _positions([id_ for _, id_ in schedule.route_keys]),
        }

    def are_routes(self, labels: Sequence[str]) -> list[bool]:
        """Return for each label whether the feeds have such a route."""
        found = [_members(labels, naming) for naming in self._route_namings.values()]
        return [any(members[label] for members in found) for label in labels]

    def stops_of(self, table: Table, columns: Mapping[str, str]) -> Ints:
        """Return each row's stop. `columns` may hold it, each with the naming that it claims."""
        return self._numbered(table, columns, self._stop_namings, self.stops)

    def routes_of(self, table: Table, columns: Mapping[str, str]) -> Ints:
        """Return each row's route, in the same way."""
        routes = self._numbered(table, columns, self._route_namings, self.routes)
        for label, members in zip(self.routes.labels, self.routes.members, strict=True):
            numbers = sorted({self.schedule.route_numbers[route] for route in members})
            if len(numbers) > 1:
                self.notes.warn(
                    f'the route "{label}" is taken as {" and ".join(numbers)} together. If it is '
                    "one of them, write that name."
                )
        return routes

    def trips_of(self, table: Table) -> Ints | None:
        """Return each row's trip, or None if the table's trips are not those of the feeds."""
        cells = table.text("trip", "")
        trips = table.found_in("trip", self.schedule.trip_ids)
        is_all = table.parsed("trip", is_no_label, bool)
        is_unknown = (trips < 0) & ~is_all
        unknown = pd.unique(cells[is_unknown])
        if len(unknown) > len(np.unique(trips[trips >= 0])):
            return None
        if len(unknown):
            self.notes.warn(
                f"left out the rows of {counted(len(unknown), 'trip')} that the feed does not "
                f"have: {listed(unknown, 4)}."
            )
        return np.where(is_unknown, SUMMARY, trips).astype(int)

    def routes_of_trips(self, trips: Ints) -> Ints:
        """Return the route of each of the feeds' trips, with all other routes of its name."""
        codes, routes = pd.factorize(self.schedule.trip_route[trips])
        names = [self.schedule.route_numbers[route] for route in routes]
        members = _members(names, self._route_namings["route_name"])
        return np.array([self.routes.number(name, members[name]) for name in names], int)[codes]

    def calls_at(self, places: pd.DataFrame) -> pd.DataFrame:
        """Return the `place`, `trip`, `service` and `minute` of each call at some places.

        `places` has the columns of `PLACE`, and its index numbers them. At all stops of a route,
        a trip counts once. `is_end` marks a last call for boardings, and a first for alightings.
        """
        calls = self.schedule.calls.rename(columns={"stop": "feed_stop", "route": "feed_route"})
        stop_pairs = self.stops.pairs("stop")
        route_pairs = self.routes.pairs("route")
        places = places.rename_axis("place").reset_index()
        levels = [places.stop != ALL, places.route != ALL, places.kind]
        found = [calls[:0].assign(place=0, is_end=False)[_OF_A_CALL]]
        for (has_stop, has_route, kind), some in places.groupby(levels, observed=True):
            if not has_stop and not has_route:
                continue
            if has_stop:
                some = some.merge(stop_pairs)
                usable = calls.assign(
                    is_end=calls.is_last if kind == "boardings" else calls.is_first
                )
            else:
                usable = calls[calls.is_first].assign(is_end=False)
            if has_route:
                some = some.merge(route_pairs)
            found.append(some.merge(usable)[_OF_A_CALL])
        return pd.concat(found, ignore_index=True)

    def _numbered(
        self,
        table: Table,
        columns: Mapping[str, str],
        namings: Mapping[str, Mapping[str, Members]],
        groups: Groups,
    ) -> Ints:
        if not columns:
            return np.full(len(table), ALL)
        matches = []
        for column in columns:
            cells = pd.unique(table.text(column, "")).tolist()
            matches += [Match(column, name, _members(cells, namings[name])) for name in namings]
        match = self._chosen(matches, columns, table)

        def number(cell: str) -> int:
            members = match.members[cell]
            if not members and is_summary(cell):
                return SUMMARY
            if not members and is_no_label(cell):
                return ALL
            return groups.number(cell, members)

        return table.parsed(match.column, number, int)

    def _chosen(self, matches: list[Match], claims: Mapping[str, str], table: Table) -> Match:
        """Return what a header claims, unless another reading finds twice as many."""
        best = max(matches, key=lambda match: match.found)
        claimed = [match for match in matches if claims[match.column] == match.naming]
        chosen = next((match for match in claimed if 2 * match.found >= best.found), best)
        header = table.header(chosen.column)
        what = chosen.naming.replace("_", " ")
        self.notes.tell(f'The column "{header}" is matched by {what}.')
        for rival in matches:
            if rival.column != chosen.column or rival is chosen or not rival.found:
                continue
            is_as_good = rival.found > chosen.found
            if chosen not in claimed:
                is_as_good = rival.found >= 0.9 * chosen.found and _disagree(rival, chosen)
            if is_as_good:
                self.notes.warn(
                    f'the column "{header}" is matched by {what}, which finds {chosen.found:,}, '
                    f"but {rival.found:,} of its cells are also a {rival.naming.replace('_', ' ')}"
                    f'. If that is meant, give --column "{rival.naming}={header}".'
                )
        return chosen


def _disagree(one: Match, other: Match) -> bool:
    """Return whether some cell names one thing under one naming, and another under the other."""
    pairs = ((set(members), set(other.members[cell])) for cell, members in one.members.items())
    return any(ours and theirs and not ours & theirs for ours, theirs in pairs)


def _positions(names: Sequence[str]) -> dict[str, Members]:
    positions = defaultdict(list)
    for position, name in enumerate(names):
        if name:
            positions[_plain(name)].append(position)
    return {name: tuple(some) for name, some in positions.items()}


def _members(cells: Sequence[str], positions: Mapping[str, Members]) -> dict[str, Members]:
    """Return what each cell names. One such as "4 - Harbour" may do so by its first part."""
    names = list(positions)
    members = [*positions.values(), ()]
    whole = [_plain(cell) for cell in cells]
    first_parts = [re.split(r" - |: ", cell)[0] for cell in whole]
    found = find_ids(whole, names)
    found = np.where(found < 0, find_ids(first_parts, names), found)
    return {cell: members[position] for cell, position in zip(cells, found, strict=True)}


def _plain(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return re.sub(r"^(route|line|rte?\.?)( |(?=\d))", "", " ".join(words))
