"""`compare` and the forecast of riders, judged from outside.

    python benchmarks/compare.py [agreement] [doubling] [weights] [boardings] [objective]

agreement  Madison's feed of 2024 against that of 2014, beside `tools/ride.py`
doubling   the riders that twice the frequency wins
weights    the fitted weights, on counts that had no part in choosing them
boardings  boardings by route on the network of 2024, where synthetic passengers give the truth
objective  a search for riders, beside one for travel time
"""

import math
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from common import SHARED, madison, porto_alegre, terre_haute
from scipy.spatial.distance import cdist

import transitopt as to
from transitopt.cities.counts import fitted_demand
from transitopt.cities.counts.fitted_weights import errors_at, fitted_weights
from transitopt.formats.folder import write_folder
from transitopt.models.service.weights import UNWEIGHTED, Weights
from transitopt.models.zones import Zones

sys.path.append(str(SHARED / "tools"))
from ride import LONGEST_MIN, ORIGINS, calls, door_to_door, ride

DATA = SHARED / "data/cities/madison"
COUNTS = DATA / "stop_boardings.csv"
NEW_FEED, NEW_DATE = DATA / "gtfs_2024.zip", "2024-04-17"
OLD_DATE = "2014-10-15"
WHOLE_DAY = {"window": None, "periods": "06:00,09:00,15:00,19:00,22:00"}
HOURS = (7, 10, 13, 17, 19)
WINDOWS = {
    "07:30": "06:30-08:30",
    "10:00": "09:00-11:00",
    "13:00": "12:00-14:00",
    "17:00": "16:00-18:00",
    "19:30": "18:30-20:30",
}
SEEDS = (1, 2, 3)
TASTES = {"walk_weight": 2, "wait_weight": 1.5, "transfer_min": 10, "access_km": 0.6}


def agreement() -> None:
    city = madison(counts=COUNTS, **WHOLE_DAY)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_folder(city, folder / "city")
        null = to.compare(city, DATA / "gtfs.zip")
        print(f"Against itself: gain {null.gain_percent}, riders {null.riders_percent}")
        started = time.monotonic()
        compared = to.compare(to.load(folder / "city"), NEW_FEED, folder / "out", date=NEW_DATE)
        print(f"{compared!r} in {time.monotonic() - started:.1f} s")
        for hour in HOURS:
            stated = compared.figures["by_hour"][f"{hour:02}:00-{hour + 1:02}:00"]["gain_percent"]
            ridden = _ridden(folder / "city", f"{hour:02}:30")
            in_full, error = _ridden_in_full(folder / "city", hour)
            print(
                f"{hour:02}:30 stated {stated:.1f}, ridden {ridden:.1f} ± {error:.1f}, "
                f"in full {in_full:.1f}"
            )
        for at, window in WINDOWS.items():
            city = madison(counts=COUNTS, window=window)
            write_folder(city, folder / window[:2])
            stated = to.compare(city, NEW_FEED, date=NEW_DATE).gain_percent
            ridden = _ridden(folder / window[:2], at)
            print(f"{at} in {window}: stated {stated:.1f}, ridden {ridden:.1f}")


def _ridden(city: Path, at: str) -> float:
    """The outside tool's gain, from its own sample of origins."""
    before, after = ride(city, [DATA / "gtfs.zip", f"{NEW_FEED}@{NEW_DATE}"], at)
    return 100 * (1 - after["minutes"] / before["minutes"])


def _ridden_in_full(city: Path, hour: int) -> tuple[float, float]:
    """The gain by the tool's router from every zone, and the standard error of the tool's sample.

    Riders leave at 32 even steps through the hour, as they do in `compare`.
    """
    zones = pd.read_csv(city / "zones.csv")[["lon", "lat"]].to_numpy()
    trips = pd.read_csv(city / "zone_demand.csv", index_col=0).to_numpy(float, copy=True)
    np.fill_diagonal(trips, 0)
    origins = np.flatnonzero(trips.any(axis=1))
    starts = 60 * (hour + (np.arange(32) + 0.5) / 32)
    feeds = calls(DATA / "gtfs.zip", OLD_DATE), calls(NEW_FEED, NEW_DATE)
    minutes = np.array([door_to_door(feed, zones, origins, starts) for feed in feeds])
    is_served = (minutes <= LONGEST_MIN).all(axis=0)
    by_origin = (np.where(is_served, minutes, 0) * trips[origins]).sum(axis=(1, 3))
    before, after = by_origin.sum(axis=1)

    leaving = trips[origins].sum(axis=1)
    samples = np.random.default_rng(1).choice(
        len(origins), (1000, ORIGINS), p=leaving / leaving.sum()
    )
    sampled_before, sampled_after = (by_origin / leaving)[:, samples].sum(axis=2)
    return 100 * (1 - after / before), 100 * (sampled_after / sampled_before).std()


def doubling() -> None:
    def doubled(route: to.Route) -> to.Route:
        halved = route.period_headways_min and [h and h / 2 for h in route.period_headways_min]
        mean_min = None if halved else route.headway_min / 2
        return replace(route, headway_min=mean_min, period_headways_min=halved, vehicles=None)

    for city in madison(counts=COUNTS, **WHOLE_DAY), porto_alegre(), terre_haute():
        problem = to.problems.Service(city)
        routes = [route if route.fixed else doubled(route) for route in problem.today.lines]
        figures = to.compare(city, routes).figures
        arc = math.log2(1 + figures["riders_percent"] / 100)
        low, high = figures["riders_percent_range"]
        each = [round(forecast.elasticity, 1) for forecast in problem.outcomes.judge.forecasts]
        print(
            f"{city.name}: {figures['riders_percent']:.0f}% ({low:.0f} to {high:.0f}), "
            f"an elasticity of {arc:.2f} to frequency and {each} to the journey"
        )


def weights() -> None:
    """Each fifth of the merged stops is predicted by weights and trips fitted to the others."""
    with mock.patch.object(fitted_demand, "fitted_weights", wraps=fitted_weights) as fit:
        madison(counts=COUNTS)
    fitter_for, counting, _ = fit.call_args.args
    matched = (counting.counts.fault == "").to_numpy()
    counts, place = counting.counts["count"].to_numpy(), counting.places()
    errors: dict[str, list[np.ndarray]] = {"unweighted": [], "published": [], "fitted": []}
    for fifth in np.array_split(np.random.default_rng(1).permutation(np.unique(place[matched])), 5):
        chosen = fitted_weights(fitter_for, counting, matched & ~np.isin(place, fifth))
        print("Chosen:", tuple(chosen))
        for name, tried in zip(errors, (UNWEIGHTED, Weights(), chosen), strict=True):
            errors[name].append(errors_at(fitter_for(tried), counts, place, matched, fifth))
    plain = np.concatenate(errors["unweighted"])
    for name, each in errors.items():
        saved = plain - np.concatenate(each)
        spread = saved.std() * math.sqrt(len(saved))
        print(f"{name}: {saved.sum() / plain.sum():.1%} less error, ± {spread / plain.sum():.1%}")


def _synthetic_city(city: to.City, rng: np.random.Generator) -> to.City:
    """Trips between random places, with four centres, and a campus with many short trips."""
    xy = city.xy[rng.choice(len(city.xy), 700, replace=False)] + rng.normal(0, 0.1, (700, 2))
    homes, pull = rng.lognormal(0, 0.7, (2, len(xy)))
    for centre in np.median(xy, axis=0), *xy[:3]:
        pull *= 1 + 8 * np.exp(-np.hypot(*(xy - centre).T))
    trips = np.outer(homes, pull) * np.exp(-cdist(xy, xy) / 6)
    trips *= rng.lognormal(0, 0.5, trips.shape)
    shuttle = [city.index[s] for r in city.existing if r.name == "80" for s in r.stops]
    on_campus = cdist(xy, city.xy[shuttle]).min(axis=1) < 0.2
    trips[np.ix_(on_campus, on_campus)] += 0.25 * trips.sum() / on_campus.sum() ** 2
    zones = Zones(tuple(map(str, range(len(xy)))), xy, (trips + trips.T) * 25_000 / trips.sum())
    return replace(city, zones=zones)


def boardings() -> None:
    unmerged, rows = madison(merge_m=0), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        truth = _synthetic_city(unmerged, rng)
        model, routes = to.compare(truth, NEW_FEED, date=NEW_DATE, **TASTES).proposal
        after = model.appraise(routes)
        numbers = [route.number for route in routes]
        true = pd.Series(after.per_route(after.flows.boarding), numbers).groupby(level=0).sum()
        before = to.problems.Service(truth, **TASTES).model.appraise(truth.existing)
        stops = before.market.stops.ids
        counts = rng.poisson(
            np.bincount(before.runs.stop, before.flows.boarding, len(stops)).clip(0)
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "counts.csv")
            pd.DataFrame({"stop_id": stops, "boardings": counts}).to_csv(path, index=False)
            fitted = madison(counts=path)
        print("Weights:", fitted.fit["weights"])
        minutes = [model.running(route).driving_min for route in routes]
        forecasts = {
            "hours of service": pd.Series(minutes, numbers).groupby(level=0).sum(),
            "no counts": to.compare(madison(), NEW_FEED, date=NEW_DATE).route_boardings,
            "fitted": to.compare(fitted, NEW_FEED, date=NEW_DATE).route_boardings,
        }
        rows.append(pd.DataFrame({k: _misses(pd.Series(v), true) for k, v in forecasts.items()}).T)
    print(pd.concat(rows).groupby(level=0).agg(["min", "median", "max"]).round(2).to_string())
    real = to.compare(madison(counts=COUNTS), NEW_FEED, date=NEW_DATE).figures
    for name in ("route_boardings_today", "route_boardings"):
        print(f"Line 80 has {real[name]['80'] / sum(real[name].values()):.1%} of the {name}")


def _misses(forecast: pd.Series, true: pd.Series) -> dict[str, float]:
    gaps = (forecast / forecast.sum()).sub(true / true.sum(), fill_value=0)
    return {"misplaced (%)": 50 * gaps.abs().sum(), "rank": forecast.corr(true, "spearman")}


def objective() -> None:
    city = madison(counts=COUNTS, **WHOLE_DAY)
    for name in ("average_travel_time", "riders"):
        problem = to.problems.Service(city, objectives=[name])
        designs = (to.solve(problem, seed=seed, seconds=40).best for seed in SEEDS)
        figures = [design.details["comparison"] for design in designs]
        print(name, [(round(f["riders_percent"], 1), round(f["gain_percent"], 1)) for f in figures])


if __name__ == "__main__":
    checks = {f.__name__: f for f in (agreement, doubling, weights, boardings, objective)}
    for check in sys.argv[1:] or checks:
        print(f"== {check}")
        checks[check]()
