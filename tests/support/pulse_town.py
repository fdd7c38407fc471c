"""A town whose four lines meet at one hub, through a morning of three periods.

Lines E, N, W and S run 3 km from the hub H to a village each, past one stop, in 12 minutes. They
leave H together on the hour and the half hour, and are back 3 minutes before the next pulse.

| Hours | E and N | W | S |
| --- | --- | --- | --- |
| 05:00 | One round of E | | |
| 06:00-08:00 | Every 30 minutes | Every 30 minutes | Every 30 minutes |
| 08:00-12:00 | Hourly | Hourly | |
| 12:00-14:00 | Every 30 minutes | Hourly | Hourly |
| 14:00 | One round of E | | |
| Saturday, 08:00-12:00 | Hourly | | |
"""

from dataclasses import replace

import transitopt as to
from support.kerb_town import rows_of
from support.small_town import WEDNESDAY, feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder

SATURDAY = "2025-03-08"
PERIODS = "06:00,08:00,12:00,14:00"
HEADINGS = {"E": (1, 0), "N": (0, 1), "W": (-1, 0), "S": (0, -1)}
STOPS = {"H": (0, 0)} | {
    f"{name}{step}": (1500 * step * east, 1500 * step * north)
    for name, (east, north) in HEADINGS.items()
    for step in (1, 2)
}
ZONES = {stop.lower(): (*place, 100, 100) for stop, place in STOPS.items()}
EARLY, MIDDAY = range(360, 480, 30), range(480, 720, 60)
STARTS = {
    "E": [300, *EARLY, *MIDDAY, *range(720, 840, 30), 840],
    "N": [*EARLY, *MIDDAY, *range(720, 840, 30)],
    "W": [*EARLY, *MIDDAY, 720, 780],
    "S": [*EARLY, 720, 780],
}


def rounds(name, starts, **others):
    """A line's trips out from the hub at some minutes, and those back a quarter hour later."""
    later = [start + 15 for start in starts]
    return [
        *line(name, f"H {name}1 {name}2", [0, 6, 12], starts, direction=0, **others),
        *line(name, f"{name}2 {name}1 H", [0, 6, 12], later, direction=1, **others),
    ]


def usual_trips(starts=STARTS):
    weekdays = [trip for name, minutes in starts.items() for trip in rounds(name, minutes)]
    return weekdays + [trip for name in "EN" for trip in rounds(name, MIDDAY, service="saturday")]


def build(folder, trips=None, zones=ZONES, **options):
    """The town as it is loaded from `folder`/town. Its feed is `folder`/feed.zip."""
    folder.mkdir(exist_ok=True)
    tables = feed_tables(trips or usual_trips(), STOPS)
    tables["calendar.txt"] += "saturday,0,0,0,0,0,1,0,20250301,20250331\n"
    built = build_city(
        gtfs=write_feed(folder / "feed.zip", tables),
        zones=write_zones(folder / "zones.csv", zones),
        **{"date": WEDNESDAY, "periods": PERIODS, "trips_per_hour": 100, **options},
    )
    write_folder(built.city, folder / "town")
    return to.load(folder / "town")


def retimed(city, **headways_min):
    """Today's lines, with these headways in the periods for some, or None to close one."""
    return [
        replace(route, headway_min=None, period_headways_min=headways_min[route.name])
        if route.name in headways_min
        else route
        for route in city.existing
        if headways_min.get(route.name, True)
    ]


def starts_in(feed, service_id):
    """The minutes at which each line's trips of one service set out, by their first stop."""
    names = {row["route_id"]: row["route_short_name"] for row in rows_of(feed, "routes.txt")}
    trips = [row for row in rows_of(feed, "trips.txt") if row["service_id"] == service_id]
    lines = {row["trip_id"]: names[row["route_id"]] for row in trips}
    starts = {}
    for row in rows_of(feed, "stop_times.txt"):
        if row["trip_id"] in lines:
            hours, minutes, _ = map(int, row["departure_time"].split(":"))
            key = lines.pop(row["trip_id"]), row["stop_id"]
            starts[key] = sorted([*starts.get(key, []), 60 * hours + minutes])
    return starts
