"""The feeds' own rows on the stops and trips that a city keeps, joined as if of one feed."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.feed import Feed
from transitopt.formats.gtfs.transfers import ID_COLUMNS
from transitopt.formats.gtfs.trips import Trip
from transitopt.models.arrays import Floats, Ints
from transitopt.models.feed_rows import FeedRows, Row, TextTable

_STATION = "1"
_OF_A_PLACE = ("stop_name", "stop_lon", "stop_lat", "location_type", "parent_station")


def feed_rows(timetable: Timetable, stops: Ints, trips: Sequence[Trip]) -> FeedRows:
    """Return the rows on some of a timetable's stops and trips, and on all that they refer to."""
    joined = _Joined({stop: {} for stop in stops.tolist()}, _Register("stop_id", timetable.stops))
    for number, (feed, _, position) in enumerate(timetable.feeds):
        own_trips = [trip.position for trip in trips if trip.feed == number]
        route_ids = joined.add_routes(feed, own_trips)
        ids = {
            "stop": joined.add_stops(feed, position, timetable.stops),
            "route": route_ids,
            "trip": joined.add_trips(feed, own_trips, route_ids),
        }
        joined.transfers += _transfers(feed, ids)
    feeds = [day.feed for day in timetable.feeds]
    with_buses = [feed for feed in feeds if feed.has_buses]
    languages = (feed.carried.language for feed in (*with_buses, *feeds))
    return FeedRows(
        language=np.array(next(filter(None, languages), "")),
        agencies=TextTable.of(joined.agencies.rows.values()),
        routes=TextTable.of(joined.routes.rows.values()),
        stations=TextTable.of(joined.stations.rows.values()),
        transfers=TextTable.of(joined.transfers),
        stops=TextTable.of(joined.stops.values()),
        trips=TextTable.of(joined.trip_rows),
        calls=TextTable.of(joined.calls),
    )


class _Register:
    """Rows with distinct ids. An id that is taken gets a number, as in "12_2"."""

    def __init__(self, column: str, taken: Iterable[str] = ()) -> None:
        self.rows: dict[Hashable, Row] = {}
        self._column = column
        self._taken = set(taken)

    def add(self, key: Hashable, wanted_id: str, row: Row) -> Row:
        """Return a row with its id. It is the earlier one if the `key` has been added before."""
        if key not in self.rows:
            id_ = wanted_id
            number = 1
            while id_ in self._taken:
                number += 1
                id_ = f"{wanted_id}_{number}"
            self._taken.add(id_)
            self.rows[key] = {**row, self._column: id_}
        return self.rows[key]


@dataclass
class _Joined:
    """Each `add_` method takes in one feed's rows, and returns what became of their ids."""

    stops: dict[int, Row]
    """By their positions in the timetable."""
    stations: _Register
    agencies: _Register = field(default_factory=lambda: _Register("agency_id"))
    routes: _Register = field(default_factory=lambda: _Register("route_id"))
    trips: _Register = field(default_factory=lambda: _Register("trip_id"))
    trip_rows: list[Row] = field(default_factory=list)
    """A trip of frequencies.txt is here once for each departure."""
    calls: list[Row] = field(default_factory=list)
    transfers: list[Row] = field(default_factory=list)

    def add_stops(self, feed: Feed, position: Ints, stop_ids: Sequence[str]) -> dict[str, str]:
        places = dict(zip(feed.carried.stops.index, _rows(feed.carried.stops), strict=True))
        stations = {id_: row for id_, row in places.items() if row.get("location_type") == _STATION}
        # Where trips call at a station itself, it is written as a stop.
        for id_ in feed.stops.ids:
            stations.pop(id_, None)
        ids = {}
        for id_, stop, lonlat in zip(
            feed.stops.ids, position.tolist(), feed.stops.lonlat, strict=True
        ):
            if stop not in self.stops:
                continue
            ids[id_] = stop_ids[stop]
            row = {name: cell for name, cell in places[id_].items() if name not in _OF_A_PLACE}
            if (parent := places[id_].get("parent_station", "")) in stations:
                station = _station(stations[parent], places[id_].get("stop_name", id_), lonlat)
                key = parent, station["stop_lon"], station["stop_lat"]
                ids[parent] = self.stations.add(key, parent, station)["stop_id"]
                row["parent_station"] = ids[parent]
            else:
                row.pop("stop_access", None)
            self.stops[stop] = {**row, **self.stops[stop]}
        return ids

    def add_routes(self, feed: Feed, trips: list[int]) -> dict[str, str]:
        agencies = _rows(feed.carried.agencies)
        rows = _rows(feed.carried.routes)
        ids = {}
        for route in np.unique(feed.trips.route[trips]).tolist():
            agency = agencies[feed.route_agency[route]]
            agency_id = agency.get("agency_id", "agency")
            agency = self.agencies.add((agency_id, agency.get("agency_name")), agency_id, agency)
            id_ = feed.route_ids[route]
            row = {**rows[route], "agency_id": agency["agency_id"]}
            ids[id_] = self.routes.add((feed, route), id_, row)["route_id"]
        return ids

    def add_trips(self, feed: Feed, trips: list[int], route_ids: dict[str, str]) -> dict[str, str]:
        ids = {}
        for trip, row in zip(trips, _rows(feed.carried.trips.iloc[trips]), strict=True):
            id_ = feed.trip_ids[trip]
            route_id = route_ids[feed.route_ids[feed.trips.route[trip]]]
            self.trip_rows.append(self.trips.add((feed, trip), id_, {**row, "route_id": route_id}))
            ids[id_] = self.trip_rows[-1]["trip_id"]
        listed = feed.calls.listed
        calls = [call for trip in trips for call in range(*listed.start[trip : trip + 2])]
        self.calls += _rows(listed.others.iloc[calls])
        return ids


def _station(row: Row, platform_name: str, platform_lonlat: Floats) -> Row:
    """GTFS demands a name and a position of a station, so one that lacks them has a platform's."""
    lonlat = np.array([row["stop_lon"], row["stop_lat"]], float)
    if not lonlat.any() or (np.abs(lonlat) > (180, 90)).any():
        lonlat = platform_lonlat
    lon, lat = (f"{degrees:.6f}" for degrees in lonlat)
    own = {name: cell for name, cell in row.items() if name != "parent_station"}
    return {"stop_name": platform_name, **own, "stop_lon": lon, "stop_lat": lat}


def _transfers(feed: Feed, ids: dict[str, dict[str, str]]) -> Iterator[Row]:
    """The rules whose stops, routes and trips are all kept, with the ids that these now have."""
    kinds = {column: kind for kind, columns in ID_COLUMNS.items() for column in columns}
    for row in _rows(feed.transfers.rows):
        renamed = {name: ids[kinds[name]].get(row[name], "") for name in kinds if name in row}
        if all(renamed.values()):
            yield {**row, **renamed}


def _rows(frame: pd.DataFrame) -> list[Row]:
    columns = frame.columns.tolist()
    return [
        {name: str(cell) for name, cell in zip(columns, cells, strict=True) if cell != ""}
        for cells in frame.to_numpy(object).tolist()
    ]
