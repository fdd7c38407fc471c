"""A town small enough to work by hand, as an extract, a feed and a table of zones.

Its streets form a grid of 500 m blocks, 3 km from west to east and 1 km from south to north.
The middle street, at 500 m north, is a primary road.
"""

import math
import zipfile
from xml.sax.saxutils import quoteattr

COLUMNS, ROWS = range(0, 3001, 500), range(0, 1001, 500)
WEDNESDAY = "2025-03-05"


def degrees(east_m, north_m):
    """Longitude and latitude on a sphere of 6,371 km, from a corner at 10 east, 55 north."""
    per_degree = math.radians(6_371_000)
    lon = 10 + east_m / (per_degree * math.cos(math.radians(55)))
    return round(lon, 7), round(55 + north_m / per_degree, 7)


def grid():
    """The streets, each as its points in metres and its tags."""
    along = [
        ([(x, y) for x in COLUMNS], {"highway": "primary" if y == 500 else "residential"})
        for y in ROWS
    ]
    return along + [([(x, y) for y in ROWS], {"highway": "residential"}) for x in COLUMNS]


def write_osm(path, ways=None, missing=()):
    """An extract of these ways. The points in `missing` are referred to but left out."""
    ways = grid() if ways is None else ways
    ids = {point: n for n, point in enumerate(dict.fromkeys(p for way, _ in ways for p in way), 1)}
    parts = [
        '<node id="{}" lon="{}" lat="{}"/>'.format(id_, *degrees(*point))
        for point, id_ in ids.items()
        if point not in missing
    ]
    for number, (points, tags) in enumerate(ways, 1):
        inner = [f'<nd ref="{ids[point]}"/>' for point in points]
        inner += [f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items()]
        parts.append(f'<way id="{number}">{"".join(inner)}</way>')
    path.write_text("\n".join(['<osm version="0.6">', *parts, "</osm>"]), encoding="utf-8")
    return path


STOPS = {"A": (0, 500), "B": (1000, 500), "C": (2000, 500), "D": (3000, 500)}
STOPS |= {"B2": (1040, 500), "S": (1000, 0), "N": (1000, 1000)}


def line(name, stops, minutes, starts=range(420, 540, 20), **others):
    """Trips that call at `stops`, so many `minutes` after each start; None leaves a time blank."""
    trip = {"route": name, "stops": stops.split(), "minutes": minutes, "service": "week"}
    return [trip | {"start": start} | others for start in starts]


def usual_trips():
    """Line 1 takes 3 minutes a km, every 20 minutes. Line 2 crosses it every half hour."""
    return [
        *line("1", "A B C D", [0, 3, 6, 9], direction=0),
        *line("1", "D C B2 A", [0, 3, 6, 9], direction=1),
        *line("2", "S B N", [0, 2, 4], range(420, 540, 30), direction=0),
        *line("2", "N B S", [0, 2, 4], range(420, 540, 30), direction=1),
    ]


def feed_tables(trips=None, stops=STOPS, route_type=3):
    """The text of each of a feed's files. It runs on the weekdays of March 2025."""
    trips = usual_trips() if trips is None else trips
    calls = [
        (n, *[_clock(trip["start"], minute)] * 2, stop, call)
        for n, trip in enumerate(trips)
        for call, (stop, minute) in enumerate(zip(trip["stops"], trip["minutes"], strict=True))
    ]
    return {
        "agency.txt": "agency_name,agency_timezone\nTown buses,Europe/Copenhagen\n",
        "stops.txt": _csv(
            "stop_id,stop_name,stop_lon,stop_lat",
            [(stop, f"{stop} Square", *degrees(*place)) for stop, place in stops.items()],
        ),
        "routes.txt": _csv(
            "route_id,route_short_name,route_type",
            [(name, name, route_type) for name in dict.fromkeys(trip["route"] for trip in trips)],
        ),
        "trips.txt": _csv(
            "trip_id,route_id,service_id,direction_id,shape_id",
            [
                (n, t["route"], t["service"], t.get("direction", ""), t.get("shape", ""))
                for n, t in enumerate(trips)
            ],
        ),
        "stop_times.txt": _csv("trip_id,arrival_time,departure_time,stop_id,stop_sequence", calls),
        "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\nweek,1,1,1,1,1,0,0,20250301,20250331\n",
    }


def write_feed(path, tables=None):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in (feed_tables() if tables is None else tables).items():
            packed.writestr(name, content)
    return path


ZONES = {"west": (0, 600, 1000, 0), "centre": (1000, 400, 0, 500), "east": (3000, 600, 3000, 0)}
"""Metres east and north, residents and jobs."""


def write_zones(path, zones=ZONES, header="id,lon,lat,population,jobs"):
    rows = [(zone, *degrees(x, y), *counts) for zone, (x, y, *counts) in zones.items()]
    path.write_text(_csv(header, rows))
    return path


def _clock(start, minute):
    if minute is None:
        return ""
    seconds = round(60 * (start + minute))
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def _csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"
