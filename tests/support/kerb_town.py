"""A town with a stop on each kerb, a plain reader of feeds, and a plain rider of them.

Junctions are 500 m apart: columns a to g from the west, and rows 1 to 5 from the south. Streets go
on for a block beyond them. Stop "c2E" is where eastbound buses call, 40 m past junction c2 and on
their right. Buses take 1.5 minutes a block, which is 3 minutes a km.
"""

import csv
import io
import math
import zipfile
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import transitopt as to
from support.small_town import degrees, feed_tables, line, write_feed, write_osm, write_zones
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder

WINDOW = "07:00-09:00"
BLOCK_M, BLOCK_MIN = 500, 1.5
HEADINGS = {"E": 1, "N": 1j, "W": -1, "S": -1j}
JUNCTIONS = {
    f"{column}{row + 1}": BLOCK_M * complex(number, row)
    for number, column in enumerate("abcdefg")
    for row in range(5)
}
LINES = {
    "1": ("a2 b2 c2 d2 e2 f2 g2", 20),
    "2": ("c1 c2 c3 c4 c5", 15),
    "3": ("a4 b4 c4 d4 e4 f4 g4", 10),
    "4": ("f1 f2 f3 f4 f5", 30),
}
"""Each line's junctions and headway."""
CROSSTOWN = "a2 b2 c2 d2 e2 f2 f3 f4 f5"
"""The way between the two zones with many jobs, along which no one line runs today."""
ZONES = {
    name: (
        1.01 * place.real + 100,
        1.01 * place.imag + 60,
        400,
        3000 if name in ("a2", "f5") else 20,
    )
    for name, place in JUNCTIONS.items()
    if name[0] in "cf" or name[1] in "24"
}
"""A zone near each junction with buses. No two are just the longest walk of 2 km apart."""


def place_of(stop):
    """Metres east + 1j * metres north."""
    return JUNCTIONS[stop[:2]] + HEADINGS[stop[2]] * (40 - 8j)


def stops_along(junctions):
    """The stops of a bus that drives through some junctions, as `line` takes them."""
    steps = [(JUNCTIONS[b] - JUNCTIONS[a]) / BLOCK_M for a, b in pairwise(junctions)]
    letters = {step: letter for letter, step in HEADINGS.items()}
    pairs = zip(junctions, [*steps, steps[-1]], strict=True)
    return " ".join(junction + letters[step / abs(step)] for junction, step in pairs)


def both_ways(name, junctions, headway_min, hours=(6, 12), **others):
    """A line whose two directions set out on the hour, and at every headway after it."""
    out = junctions.split()
    starts = np.arange(60 * hours[0], 60 * hours[1], headway_min).tolist()
    minutes = [BLOCK_MIN * call for call in range(len(out))]
    return [
        trip
        for direction, way in enumerate((out, out[::-1]))
        for trip in line(name, stops_along(way), minutes, starts, direction=direction, **others)
    ]


def usual_trips(hours=(6, 12)):
    return [trip for name, given in LINES.items() for trip in both_ways(name, *given, hours)]


def tables_of(trips=None, places=None, types=None):
    """The files of a feed. `places` are stops off the grid, and `types` routes without buses."""
    trips = usual_trips() if trips is None else trips
    called = dict.fromkeys(stop for trip in trips for stop in trip["stops"])
    places = {stop: (places or {}).get(stop) or place_of(stop) for stop in called}
    tables = feed_tables(trips, {stop: (at.real, at.imag) for stop, at in places.items()})
    for name, kind in (types or {}).items():
        tables["routes.txt"] = tables["routes.txt"].replace(
            f"\n{name},{name},3\n", f"\n{name},{name},{kind}\n"
        )
    return tables


def edited(table, edit):
    """A table's text, in which each row has taken the cells that `edit` returns for it."""
    rows = [row | (edit(row) or {}) for row in csv.DictReader(io.StringIO(table))]
    text = io.StringIO()
    writer = csv.DictWriter(text, dict.fromkeys(key for row in rows for key in row))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def streets(eastbound=()):
    """The ways of the extract. The rows at so many metres north as in `eastbound` are one-way."""
    columns, rows = range(-500, 3501, BLOCK_M), range(-500, 2501, BLOCK_M)
    tags = {"highway": "secondary"}
    along = [
        ([(x, y) for x in columns], tags | ({"oneway": "yes"} if y in eastbound else {}))
        for y in rows
    ]
    return along + [([(x, y) for y in rows], tags) for x in columns]


def build(folder, tables=None, ways=None, window=WINDOW, zones=ZONES, **options):
    """The city of a feed, as it is loaded from `folder`/town. It has roads if `ways` are given."""
    folder.mkdir(exist_ok=True)
    built = build_city(
        gtfs=write_feed(folder / "feed.zip", tables or tables_of()),
        zones=write_zones(folder / "zones.csv", zones),
        osm=write_osm(folder / "town.osm", ways) if ways else None,
        window=window,
        **{"trips_per_hour": 300, **options},
    )
    write_folder(built.city, folder / "town")
    return to.load(folder / "town")


def route_through(city, junctions, headway_min, **others):
    """The route through the merged stops at some junctions."""
    agency = city.agency
    sites = {stop[:2]: site for stop, site in zip(agency.stop_ids, agency.stop_site, strict=True)}
    return to.Route([sites[junction] for junction in junctions.split()], headway_min, **others)


def retimed(city, headways_min):
    """Today's lines, with other headways for those that are named."""
    return [replace(r, headway_min=headways_min.get(r.name, r.headway_min)) for r in city.existing]


def solve(problem, solver=None, evaluations=1, **settings):
    return to.solve(problem, solver, evaluations=evaluations, workers=1, **settings)


def redesigned(city, **settings):
    """A short search from a network with a new line between the jobs."""
    crosstown = route_through(city, CROSSTOWN, 15)
    start = [*retimed(city, {"1": 30, "2": 30, "3": 30, "4": 20}), crosstown]
    result = solve(to.problems.Service(city), evaluations=20, start=to.RouteSet(start), **settings)
    assert any(route.calls for route in result.best.routes)
    return result


def result_of(problem, routes):
    """A result whose one design is these routes."""
    return replace(solve(problem), solutions=(problem.score(routes),))


def planned_trips(result, folder, **options):
    """The trips in the feed of a result's plan, which is saved in `folder`."""
    to.plan(result, out=folder, **options)
    return trips_in(folder / "gtfs.zip")


def metres(lonlat):
    """Points as metres east + 1j * metres north."""
    corner = np.array(degrees(0, 0))
    return 1e5 * (np.asarray(lonlat, float) - corner) / (degrees(1e5, 1e5) - corner) @ (1, 1j)


class FeedTrip(NamedTuple):
    """A trip as a feed states it. Times are minutes after midnight, or None where blank."""

    number: str
    route_type: int
    direction: str
    headsign: str
    stops: tuple
    arrivals: tuple
    departures: tuple
    rules: tuple
    shape: tuple
    block: str

    @property
    def start(self):
        return self.departures[0]


def rows_of(path, name):
    with zipfile.ZipFile(path) as feed:
        text = feed.read(name).decode() if name in feed.namelist() else ""
    return list(csv.DictReader(io.StringIO(text)))


def trips_in(path):
    """Every trip of a feed, in order of departure, with those of frequencies.txt written out."""
    routes = {row["route_id"]: row for row in rows_of(path, "routes.txt")}
    calls, shapes, repeats = defaultdict(list), defaultdict(list), defaultdict(list)
    for row in rows_of(path, "stop_times.txt"):
        calls[row["trip_id"]].append(row)
    for row in rows_of(path, "shapes.txt"):
        point = float(row["shape_pt_lon"]), float(row["shape_pt_lat"])
        shapes[row["shape_id"]].append(point)
    for row in rows_of(path, "frequencies.txt"):
        first, end = _seconds(row["start_time"]), _seconds(row["end_time"])
        repeats[row["trip_id"]] += range(first, end, int(row["headway_secs"]))
    trips = []
    for row in rows_of(path, "trips.txt"):
        made, route = calls[row["trip_id"]], routes[row["route_id"]]
        stated = _seconds(made[0]["departure_time"])
        for start in repeats[row["trip_id"]] or [stated]:
            times = (
                tuple((_seconds(c[key]) + start - stated) / 60 if c[key] else None for c in made)
                for key in ("arrival_time", "departure_time")
            )
            rules = [(c.get("pickup_type") or "0") + (c.get("drop_off_type") or "0") for c in made]
            trips.append(
                FeedTrip(
                    route["route_short_name"],
                    int(route["route_type"]),
                    row["direction_id"],
                    row.get("trip_headsign", ""),
                    tuple(call["stop_id"] for call in made),
                    *times,
                    tuple(rules),
                    tuple(shapes[row["shape_id"]]),
                    row.get("block_id", ""),
                )
            )
    return sorted(trips, key=lambda trip: (trip.start, trip.number, trip.stops))


def headways_in(trips):
    """For each line, the gaps between the departures of each direction."""
    starts, gaps = defaultdict(list), defaultdict(set)
    for trip in trips:
        starts[trip.number, trip.direction].append(trip.start)
    for (number, _), minutes in starts.items():
        gaps[number] |= {round(later - earlier, 6) for earlier, later in pairwise(minutes)}
    return dict(gaps)


def ridden_minutes(path, zone_ids, leaving):
    """Door-to-door minutes on a feed, between each two of some zones, at each minute of `leaving`.

    People walk 1.3 times the straight line at 4.8 km/h: 800 m to a stop, 400 m between stops and
    2 km all the way. A change takes a minute more. Beyond two hours a trip is infinitely long.
    """
    zones = [complex(*ZONES[zone][:2]) for zone in zone_ids]
    trips = trips_in(path)
    places = {stop: place_of(stop) for trip in trips for stop in trip.stops}
    hops = sorted(
        (trip.departures[k], trip.arrivals[k + 1], number, k)
        for number, trip in enumerate(trips)
        for k in range(len(trip.stops) - 1)
    )

    def walk(one, other, longest_m):
        return abs(one - other) * 1.3 / 80 if abs(one - other) <= longest_m else math.inf

    # Each array has a row for each origin, and a column for each time of leaving.
    ready = {
        s: np.add.outer([walk(z, at, 800) for z in zones], leaving) for s, at in places.items()
    }
    arrival = dict.fromkeys(places, np.full((len(zones), len(leaving)), math.inf))
    aboard = defaultdict(bool)
    for leaves, arrives, trip, k in hops:
        tail, head = trips[trip].stops[k : k + 2]
        may_board, may_alight = trips[trip].rules[k][0] != "1", trips[trip].rules[k + 1][1] != "1"
        aboard[trip] = aboard[trip] | (ready[tail] <= leaves) & may_board
        if not may_alight:
            continue
        arrival[head] = np.minimum(arrival[head], np.where(aboard[trip], arrives, math.inf))
        for stop, place in places.items():
            if (change := 1 + walk(places[head], place, 400)) < math.inf:
                ready[stop] = np.minimum(ready[stop], arrival[head] + change)
    minutes = np.empty((len(zones), len(zones), len(leaving)))
    for number, zone in enumerate(zones):
        by_bus = np.min([arrival[s] + walk(at, zone, 800) for s, at in places.items()], axis=0)
        on_foot = np.array([[walk(origin, zone, 2000)] for origin in zones])
        minutes[:, number] = np.minimum(by_bus - leaving, on_foot)
    return np.where(minutes <= 120, minutes, math.inf)


def _seconds(text):
    hours, minutes, seconds = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + seconds
