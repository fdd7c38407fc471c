"""Write the synthetic town of the manual to examples/sample. Run by `make pictures`.

It is a grid of streets with eight winding bus lines, on weekdays and Saturdays. Its residents, jobs
and boardings are made up. The harbour has more buses than it needs, so there is something to gain.
"""

import csv
import io
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parents[2] / "examples" / "sample"
STREETS = ("Ash", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple", "Oak", "Pine", "Yew")
AVENUES = ("1st", "2nd", "3rd", *(f"{number}th" for number in range(4, 12)))
BLOCK_KM = 0.6
BLOCK_MIN = 2
LANDMARKS = {
    (5, 5): ("Central Station", 5000),
    (1, 8): ("University", 2500),
    (9, 8): ("Hospital", 2000),
    (8, 1): ("Mall", 1800),
    (1, 2): ("Harbour", 1200),
}
"""The name and the jobs of each, by its street and its avenue."""
LINES = {
    "1": ([(0, 5), (10, 5)], 20),
    "2": ([(5, 0), (5, 10)], 20),
    "3": ([(1, 10), (1, 8), (3, 8), (3, 6), (5, 6), (5, 5)], 30),
    "4": ([(9, 10), (9, 8), (7, 8), (7, 6), (5, 6), (5, 5)], 30),
    "5": ([(10, 1), (8, 1), (8, 3), (6, 3), (6, 5), (5, 5)], 30),
    "6": ([(1, 0), (1, 2), (3, 2), (3, 4), (5, 4), (5, 5)], 15),
    "7": ([(1, 2), (1, 8), (9, 8), (9, 3), (8, 3), (8, 1)], 30),
    "8": ([(1, 2), (3, 2), (3, 1), (8, 1)], 10),
}
"""The corners of each, and its headway in the peaks. At other times it runs half as often."""


def lonlat(street: float, avenue: float) -> tuple[float, float]:
    return round(-93 + street * BLOCK_KM / 78.6, 6), round(45 + avenue * BLOCK_KM / 111.2, 6)


def crossings(corners: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return every crossing along some corners."""
    passed = [corners[0]]
    for start, end in pairwise(corners):
        step = np.sign(np.subtract(end, start))
        while passed[-1] != end:
            passed.append(tuple((passed[-1] + step).tolist()))
    return passed


def stop_id(crossing: tuple[int, int]) -> str:
    return f"{crossing[0] + 10}{crossing[1] + 10}"


def stop_name(crossing: tuple[int, int]) -> str:
    if crossing in LANDMARKS:
        return LANDMARKS[crossing][0]
    return f"{STREETS[crossing[0]]} & {AVENUES[crossing[1]]}"


def departures(headway_min: int, service: str, minute: int) -> list[int]:
    """Return the minutes of the day at which a line sets out, from the first on."""
    starts = []
    while minute < 22 * 60:
        starts.append(minute)
        is_peak = service == "weekday" and (minute < 9 * 60 or 15 * 60 <= minute < 19 * 60)
        minute += headway_min if is_peak else 2 * headway_min
    return starts


def feed() -> dict[str, list[list]]:
    """Return the rows of each table of the feed."""
    trips = [["route_id", "service_id", "trip_id", "direction_id"]]
    calls = [["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]]
    for number, (corners, headway_min) in LINES.items():
        outward = crossings(corners)
        for direction, pattern in enumerate([outward, outward[::-1]]):
            first = (
                6 * 60 + (int(number) + direction * (len(pattern) + 1) * BLOCK_MIN) % headway_min
            )
            for service in ("weekday", "saturday"):
                for start in departures(headway_min, service, first):
                    trip = f"{number}-{service}-{direction}-{start}"
                    trips.append([number, service, trip, direction])
                    for order, crossing in enumerate(pattern):
                        hour, minute = divmod(start + order * BLOCK_MIN, 60)
                        time = f"{hour:02}:{minute:02}:00"
                        calls.append([trip, time, time, stop_id(crossing), order])
    days = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    return {
        "agency": [
            ["agency_name", "agency_url", "agency_timezone"],
            ["Synthetic Town Buses", "https://example.com", "America/Chicago"],
        ],
        "calendar": [
            ["service_id", *days, "start_date", "end_date"],
            ["weekday", 1, 1, 1, 1, 1, 0, 0, 20260101, 20261231],
            ["saturday", 0, 0, 0, 0, 0, 1, 0, 20260101, 20261231],
        ],
        "routes": [["route_id", "route_short_name", "route_type"], *([n, n, 3] for n in LINES)],
        "stops": [
            ["stop_id", "stop_name", "stop_lon", "stop_lat"],
            *([stop_id(place), stop_name(place), *lonlat(*place)] for place in served()),
        ],
        "trips": trips,
        "stop_times": calls,
    }


def served() -> list[tuple[int, int]]:
    return sorted({place for corners, _ in LINES.values() for place in crossings(corners)})


def departures_an_hour(stops: list[tuple[int, int]]) -> np.ndarray:
    """Return how many buses leave each stop in an hour of the peak, in each direction."""
    return sum(
        np.array([stop in crossings(corners) for stop in stops]) * 60 / headway_min
        for corners, headway_min in LINES.values()
    )


def as_csv(rows: list[list]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def main() -> None:
    rng = np.random.default_rng(1)
    zones = [["id", "lon", "lat", "population", "jobs", "no_car"]]
    stops = served()
    passengers = np.zeros(len(stops))
    for place in np.ndindex(len(STREETS), len(AVENUES)):
        closeness = np.exp(-np.hypot(place[0] - 5, place[1] - 5) / 5)
        residents = round(1200 * closeness * rng.lognormal(0, 0.4))
        jobs = LANDMARKS[place][1] if place in LANDMARKS else round(150 * closeness)
        no_car = round(residents * (0.35 - 0.025 * place[0]))
        centre = lonlat(place[0] + 0.15, place[1] + 0.15)
        zones.append([f"z{stop_id(place)}", *centre, residents, jobs, no_car])
        blocks_away = np.abs(np.subtract(stops, place)).sum(axis=1)
        shares = 0.1**blocks_away * departures_an_hour(stops)
        passengers += 0.2 * (residents + jobs) * shares / (shares.sum() + 1)
    counts = zip(map(stop_id, stops), rng.poisson(passengers), strict=True)
    boardings = [["stop_id", "weekday_boardings"], *counts]
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "zones.csv").write_text(as_csv(zones), newline="\n")
    (FOLDER / "boardings.csv").write_text(as_csv(boardings), newline="\n")
    with zipfile.ZipFile(FOLDER / "gtfs.zip", "w") as archive:
        for name, rows in feed().items():
            # An entry without a date has that of 1980, so the file is the same each time.
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), as_csv(rows), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
