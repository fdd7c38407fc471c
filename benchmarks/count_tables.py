"""Whether the same passengers are read from each way in which an agency may export them.

    python benchmarks/count_tables.py

The passengers are synthetic. Each call of a week of Madison's feed gets a Poisson number, with a
mean for its stop that is half as much again in the window, and half as much at the weekend.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED
from feeds import calls_of, table

from transitopt.cities.account import Account
from transitopt.cities.counts.reading import read_counts
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs import read_gtfs

FEED = SHARED / "data/cities/madison/gtfs.zip"
DATE = "2014-10-15"
WEEK = pd.date_range("2014-10-13", "2014-10-19")
WITH_A_COUNTER = 0.15


def week_of_calls(rng: np.random.Generator) -> pd.DataFrame:
    stops = table(FEED, "stops").stop_id
    busy = pd.Series(rng.lognormal(-1.3, 1, len(stops)), stops)
    trips = table(FEED, "trips")
    days = []
    for day in WEEK:
        calls = calls_of(FEED, f"{day:%Y-%m-%d}").merge(trips[["trip_id", "route_short_name"]])
        is_last = calls.run != calls.run.shift(-1)
        is_in_window = calls.minute.between(420, 540, inclusive="left")
        mean = (
            calls.stop_id.map(busy) * ~is_last * (1 + is_in_window / 2) / (1 + day.weekday() // 5)
        )
        counted = calls.run.isin(
            calls.run.drop_duplicates().sample(frac=WITH_A_COUNTER, random_state=rng)
        )
        days.append(
            calls.assign(
                service_date=f"{day:%Y%m%d}",
                hour=calls.minute.astype(int) // 60 % 24,
                time=[f"{m // 60:.0f}:{m % 60 // 1:02.0f}" for m in calls.minute],
                mean=mean,
                boardings=rng.poisson(mean),
                is_in_window=is_in_window,
                has_a_counter=counted,
            )
        )
    return pd.concat(days, ignore_index=True)


def exports(calls: pd.DataFrame) -> dict[str, pd.DataFrame]:
    def summed(some: pd.DataFrame, *keys: str) -> pd.DataFrame:
        return some.groupby([*keys, "service_date"], as_index=False).boardings.sum()

    sample = calls[calls.has_a_counter]
    by_trip = summed(sample, "trip_id", "stop_id")
    riders = calls.loc[calls.index.repeat(calls.boardings), ["stop_id", "service_date", "time"]]
    return {
        "Every call of every trip": summed(calls, "trip_id", "stop_id"),
        "15% of the trips": by_trip,
        "The same, without rows of zeros": by_trip.query("boardings > 0"),
        "The same, with times for trip ids": summed(sample, "stop_id", "route_short_name", "time"),
        "By stop, date and hour": summed(calls, "stop_id", "hour"),
        "The same, without zeros": summed(calls, "stop_id", "hour").query("boardings > 0"),
        "A row for each rider": riders.assign(rider_id=range(len(riders))),
        "By stop and date": summed(calls, "stop_id"),
        "The week's total by stop": calls.groupby("stop_id", as_index=False)
        .boardings.sum()
        .assign(start_date=WEEK[0], end_date=WEEK[-1]),
    }


def main() -> None:
    calls = week_of_calls(np.random.default_rng(1))
    day = calls[calls.service_date == DATE.replace("-", "")]
    timetable = read_gtfs(FEED, DATE, "07:00-09:00")
    rows = {}
    for name, export in exports(calls).items():
        with tempfile.TemporaryDirectory() as folder:
            export.to_csv(path := Path(folder, "counts.csv"), index=False)
            started = time.perf_counter()
            counts = read_counts(path, {}, timetable, CityOptions(), Account())
        rows[name] = {
            "rows": len(export),
            "seconds": time.perf_counter() - started,
            "day, error %": 100 * (counts.boardings_a_day / day["mean"].sum() - 1),
            "window, error %": 100
            * (2 * counts.table["count"].sum() / day["mean"][day.is_in_window].sum() - 1),
        }
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
