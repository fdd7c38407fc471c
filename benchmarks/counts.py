"""Boardings by route on Madison, when demand is fitted to counts by stop alone.

    python benchmarks/counts.py

No counts by route are published with the data, so there are two stand-ins for them. The first
shares each stop's count among its routes by departures, and the fit is given four stops in five.
The second is a synthetic matrix, ridden over the unmerged stops by passengers with other tastes.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, madison
from feeds import calls_of, table
from scipy.spatial.distance import cdist

import transitopt as to
from transitopt.models.zones import Zones

DATA = SHARED / "data/cities/madison"
SEEDS = (1, 2, 3)


def by_route(city: to.City) -> pd.Series:
    today = to.problems.Service(city).baseline()
    return (
        pd.Series(today.details["route_boardings"], [r.number for r in today.routes])
        .groupby(level=0)
        .sum()
    )


def fitted_to(counts: pd.Series) -> to.City:
    with tempfile.TemporaryDirectory() as folder:
        counts.rename("boardings").rename_axis("stop_id").to_csv(path := Path(folder, "counts.csv"))
        return madison(counts=path)


def shared_by_departures(counts: pd.Series, departures: pd.DataFrame) -> pd.Series:
    return (departures.T / departures.sum(axis=1) * counts).T.sum()


def agreement(modelled: pd.Series, counted: pd.Series) -> dict[str, float]:
    """Of the routes' shares of all boardings."""
    counted = counted[counted > 0]
    modelled = modelled.reindex(counted.index, fill_value=0)
    near = (modelled / modelled.sum() / (counted / counted.sum()) - 1).abs() <= 0.25
    return {
        "rank correlation": modelled.corr(counted, "spearman"),
        "within 25% (%)": 100 * near.mean(),
    }


def known_boardings(city: to.City, rng: np.random.Generator) -> tuple[pd.Series, pd.Series]:
    """A day's counts by stop, with Poisson noise, and the true boardings by route."""
    xy = city.xy[rng.choice(len(city.xy), 700, replace=False)] + rng.normal(0, 0.1, (700, 2))
    homes, pull = rng.lognormal(0, 0.7, (2, len(xy)))
    for centre in np.median(xy, axis=0), *xy[:3]:
        pull *= 1 + 8 * np.exp(-np.hypot(*(xy - centre).T))
    trips = (
        np.outer(homes, pull) * np.exp(-cdist(xy, xy) / 6) * rng.lognormal(0, 0.5, (len(xy),) * 2)
    )
    zones = Zones(tuple(map(str, range(len(xy)))), xy, (trips + trips.T) * 20_000 / trips.sum())
    tastes = {"walk_weight": 2, "wait_weight": 1.5, "transfer_min": 10, "access_km": 0.6}
    ridden = to.problems.Service(replace(city, zones=zones), **tastes).model.appraise(city.existing)
    stops = ridden.market.stops.ids
    at_stops = np.bincount(ridden.runs.stop, ridden.flows.boarding, len(stops))
    on_routes = pd.Series(
        ridden.per_route(ridden.flows.boarding), [r.number for r in city.existing]
    )
    return pd.Series(rng.poisson(at_stops.clip(0)), stops), on_routes.groupby(level=0).sum()


def main() -> None:
    feed = DATA / "gtfs.zip"
    calls = calls_of(feed, "2014-10-15").merge(table(feed, "trips")[["trip_id", "route_id"]])
    calls = calls[calls.run == calls.run.shift(-1)].merge(table(feed, "routes"), on="route_id")
    calls = calls[calls.minute.between(360, 1200)]
    departures = pd.crosstab(calls.stop_id, calls.route_short_name)
    counts = pd.read_csv(DATA / "stop_boardings.csv", dtype={"stop_id": str}, index_col=0).boardings
    counted, unfitted = shared_by_departures(counts, departures), by_route(madison())
    unmerged, rows = madison(merge_m=0), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        given = counts[rng.random(len(counts)) < 0.8]
        fitted = by_route(fitted_to(given))
        withheld = shared_by_departures(counts.drop(given.index), departures)
        generated, true = known_boardings(unmerged, rng)
        cases = {
            ("all stops", "no counts"): (unfitted, counted),
            ("all stops", "by departures alone"): (departures.sum(), counted),
            ("all stops", "fitted to four in five"): (fitted, counted),
            ("withheld stops", "no counts"): (unfitted, withheld),
            ("withheld stops", "fitted to the others"): (fitted, withheld),
            ("withheld stops", "the routes' totals on all stops"): (counted, withheld),
            ("known matrix", "no counts"): (unfitted, true),
            ("known matrix", "counts shared by departures"): (
                shared_by_departures(generated, departures),
                true,
            ),
            ("known matrix", "fitted"): (by_route(fitted_to(generated)), true),
        }
        rows.append(pd.DataFrame({case: agreement(*pair) for case, pair in cases.items()}).T)
    ranges = pd.concat(rows).groupby(level=[0, 1], sort=False).agg(["min", "median", "max"])
    print(ranges.round(2).to_string())
    print(
        "The account's own check:",
        {k: v for k, v in fitted_to(counts).fit.items() if k != "points"},
    )


if __name__ == "__main__":
    main()
