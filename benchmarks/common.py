"""What the benchmark scripts share."""

import os
import resource
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import transitopt as to

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TRANSITOPT_SHARED", ROOT.parent / "shared"))
"""The data that is not ours to ship. docs/benchmarks.md says where to get it."""


def best_time(work: Callable[[], object], number: int = 1, repeat: int = 5) -> float:
    """Seconds for one call: the best of `repeat` batches, after a call to warm up."""
    work()
    return min(timeit.repeat(work, number=number, repeat=repeat)) / number


def peak_mb() -> float:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


class Sampling(to.Solver):
    """The trivial control: the best of designs that are drawn at random, and never improved."""

    name = "random"

    def start(self, search):
        return SimpleNamespace(step=lambda: search.score([search.variation.sample(search.rng)]))


def terre_haute(**more: object) -> to.City:
    """Terre Haute, from its roads and its feed alone."""
    from transitopt.cities import build_city

    data = SHARED / "data" / "cities" / "terre_haute"
    files = {"osm": data / "osm.pbf", "gtfs": [data / "terre-haute-gtfs.zip"]}
    return build_city(name="Terre Haute", **files | more).city


def madison(**more: object) -> to.City:
    """Madison on an ordinary day, from its feed and the residents of its wards."""
    from transitopt.cities import build_city

    data = SHARED / "data" / "cities" / "madison"
    period = {"date": "2014-10-15", "window": "06:00-20:00"}
    zones = {"zones": data / "wards.csv", "column": ["id=Ward", "population=total"]}
    return build_city(name="Madison", gtfs=data / "gtfs.zip", **period | zones | more).city


def porto_alegre() -> to.City:
    """Porto Alegre's roads, buses and zones, as `transitopt city` builds them by default."""
    from transitopt.cities import build_city

    data = SHARED / "data" / "cities" / "porto_alegre"
    files = {"osm": data / "poa_osm.pbf", "zones": data / "poa_hexgrid.csv"}
    return build_city(gtfs=[data / "poa_eptc.zip"], name="Porto Alegre", **files).city
