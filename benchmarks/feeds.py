"""Today's network against the raw timetable, for every feed in the outside data.

    python benchmarks/feeds.py [--window HH:MM-HH:MM]

The timetable is counted with pandas alone. A departure is a call in the window other than a trip's
last, and vehicle-hours are the parts of trips that fall in the window. Each feed is built by
itself: with its stops unmerged for the departures, and as by default for the rest.
"""

import argparse
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED

import transitopt as to
from transitopt.cities import build_city, read_gtfs


def table(feed: Path, name: str) -> pd.DataFrame:
    with zipfile.ZipFile(feed) as packed:
        for member in (m for m in packed.namelist() if Path(m).name == f"{name}.txt"):
            rows = pd.read_csv(packed.open(member), dtype=str, encoding_errors="replace")
            return rows.rename(columns=str.strip).drop_duplicates()
    return pd.DataFrame(columns=["service_id", "date", "exception_type", "trip_id"])


def minutes(clock: pd.Series) -> pd.Series:
    return clock.str.extract(r"(\d+):(\d+):(\d+)").astype(float) @ np.array([60, 1, 1 / 60])


def services(feed: Path, day: pd.Timestamp) -> set[str]:
    weeks, dates, text = table(feed, "calendar"), table(feed, "calendar_dates"), f"{day:%Y%m%d}"
    if len(weeks):
        weeks = weeks[weeks[day.day_name().lower()] == "1"]
        weeks = weeks[(weeks.start_date <= text) & (text <= weeks.end_date)]
    added, removed = (
        dates.service_id[(dates.date == text) & (dates.exception_type == k)] for k in "12"
    )
    return {*weeks.service_id, *added} - {*removed}


def calls_of(feed: Path, date: str) -> pd.DataFrame:
    """Every call of the day that a passenger may use, with its `minute` and its `run`."""
    trips = table(feed, "trips")
    trips = trips[trips.service_id.isin(services(feed, pd.Timestamp(date)))]
    calls = (
        table(feed, "stop_times")
        .merge(trips[["trip_id"]])
        .merge(table(feed, "stops"), on="stop_id")
    )
    calls = calls.astype({"stop_sequence": int, "stop_lat": float, "stop_lon": float})
    calls = calls.sort_values(["trip_id", "stop_sequence"], ignore_index=True)
    east = calls.stop_lon.diff() * np.cos(np.radians(calls.stop_lat))
    along = (np.hypot(east, calls.stop_lat.diff()).fillna(0) + 1e-9).cumsum()
    last = calls.trip_id != calls.trip_id.shift(-1)
    known = minutes(calls.departure_time.where(~last, calls.arrival_time))
    known = known.mask(last, known.groupby(calls.trip_id).ffill()).dropna()
    calls["minute"] = np.interp(along, along[known.index], known)
    calls["start"] = calls["first"] = calls.groupby("trip_id").minute.transform("first")
    if len(spans := table(feed, "frequencies")):
        steps = (
            minutes(spans.start_time),
            minutes(spans.end_time),
            spans.headway_secs.astype(int) / 60,
        )
        starts = spans[["trip_id"]].assign(again=list(map(np.arange, *steps))).explode("again")
        calls = calls.merge(starts.drop_duplicates(), how="left")
        calls["start"] = calls.again.astype(float).fillna(calls.start)
    calls["minute"] = (calls.minute + calls.start - calls["first"]).round(6)
    calls["run"] = calls.groupby(["trip_id", "start"]).ngroup()
    closed = calls.reindex(columns=["pickup_type", "drop_off_type"]).isin(["1", "2"]).all(axis=1)
    return calls[~closed].sort_values(["run", "stop_sequence"])


def compare(feed: Path, window: str | None) -> dict[str, object]:
    built = build_city(gtfs=feed, window=window)
    city, period = built.city, built.city.timetable
    start, end = minutes(pd.Series(period["window"].split("-")) + ":00")
    calls, hours = calls_of(feed, period["date"]), (end - start) / 60
    inside = calls.minute.between(start, end, inclusive="left")
    departures = (inside & (calls.run == calls.run.shift(-1))).sum()
    spans = calls.minute.clip(start, end).groupby(calls.run).agg(["first", "last"])
    vehicle_hours = (spans["last"] - spans["first"]).sum() / 60
    fates = {row["id"]: row for row in built.account.items if row["kind"] == "stop"}
    on_lines = {stop for route in city.existing for run in route.runs for stop in run}
    lost = [s for s in calls.stop_id[inside].unique() if not {s, fates[s]["detail"]} & on_lines]
    lines = read_gtfs(feed, period["date"], period["window"]).routes
    ours = sum((len(run) - 1) * 60 / line.headway_min for line in lines for run in line.runs)
    today = to.problems.Service(city).baseline()
    timed = zip(today.routes, today.details["hop_minutes"], strict=True)
    buses = sum(sum(map(sum, hops)) / route.headway_min for route, hops in timed)
    return {
        "window": period["window"],
        "routes": len({route.number for route in city.existing}),
        "lines": len(city.existing),
        "served stops": calls.stop_id[inside].nunique(),
        "lost": len(lost),
        "departures": departures,
        "off by (%)": round(100 * (ours * hours / departures - 1), 2),
        "vehicle-hours": round(vehicle_hours, 1),
        "baseline off by (%)": round(100 * (buses * hours / vehicle_hours - 1), 2),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window")
    feeds = sorted((SHARED / "data").rglob("*.zip"))
    rows = {f"{f.parent.name}/{f.stem}": compare(f, parser.parse_args().window) for f in feeds}
    print(pd.DataFrame(rows).T.to_string())
