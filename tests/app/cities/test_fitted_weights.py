"""Weights chosen by counts, in a town of two parallel lines with 32 stops each.

The rare line runs past the homes, and the frequent one 400 m from them. To walk there and back
takes 13 minutes and saves a wait of 15. So those whose walk counts for 1.75 and wait for 2 do, and
those whose walk counts for 2, or whose wait counts for 1.5, stay on the rare line.
"""

import numpy as np
import pytest

from support.small_town import feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city
from transitopt.problems.service import Service

PLACES = range(32)
STOPS = {f"{name}{k}": (900 * k, north) for name, north in (("r", 0), ("f", 400)) for k in PLACES}
ZONES = {f"z{k}": (900 * k, 0, 100, 100) for k in PLACES}


@pytest.fixture
def fit(tmp_path):
    def fitted(counts):
        trips = []
        for name, headway_min in (("r", 40), ("f", 10)):
            stops = [f"{name}{k}" for k in PLACES]
            for direction, way in enumerate((stops, stops[::-1])):
                starts = range(360, 600, headway_min)
                trips += line(name, " ".join(way), [*PLACES], starts, direction=direction)
        rows = "".join(f"{stop},{count}\n" for stop, count in counts.items())
        (tmp_path / "counts.csv").write_text("stop_id,boardings\n" + rows)
        return build_city(
            gtfs=write_feed(tmp_path / "feed.zip", feed_tables(trips, STOPS)),
            zones=write_zones(tmp_path / "zones.csv", ZONES),
            counts=tmp_path / "counts.csv",
            counts_per="hour",
            window="07:00-09:00",
        ).city

    return fitted


def counted(rare, frequent):
    rng = np.random.default_rng(0)
    return {stop: rng.poisson(rare if stop[0] == "r" else frequent) for stop in STOPS}


def walks_to_the_frequent_line(weights):
    return 13 * weights["walk_weight"] < 15 * weights["wait_weight"]


@pytest.mark.parametrize(("rare", "frequent"), [(50, 1), (1, 50)])
def test_the_weights_explain_which_line_people_take(fit, rare, frequent):
    city = fit(counted(rare, frequent))
    found = city.fit
    assert found["weights_are_fitted"]
    assert walks_to_the_frequent_line(found["weights"]) == (frequent > rare)
    assert found["withheld"]["rank_correlation"] > 0.6
    today = Service(city).baseline()
    boardings = dict(
        zip((r.name for r in today.routes), today.details["route_boardings"], strict=True)
    )
    busier = "f" if frequent > rare else "r"
    assert boardings[busier] == pytest.approx(50 * len(PLACES), rel=0.1)


def test_few_counts_keep_the_weights_of_a_search(fit):
    found = fit(dict(list(counted(50, 1).items())[::2])).fit
    assert not found["weights_are_fitted"]
    assert found["weights"] == {"walk_weight": 1, "wait_weight": 1, "transfer_min": 5}


def test_a_busy_district_is_busy_also_at_its_stops_without_counts(tmp_path):
    """A line has a stop and a like zone every 300 m. Ten in a row are twenty times as busy."""
    stops = {f"s{k}": (300 * k, 0) for k in range(60)}
    trips = line("1", " ".join(stops), [*range(60)], range(300, 600, 2), direction=0)
    trips += line("1", " ".join(reversed(stops)), [*range(60)], range(300, 600, 2), direction=1)
    counts = "".join(
        f"s{k},{200 if 25 <= k < 35 else 10}\n" for k in range(60) if k not in (10, 30)
    )
    (tmp_path / "counts.csv").write_text("stop_id,boardings\n" + counts)
    zones = build_city(
        gtfs=write_feed(tmp_path / "feed.zip", feed_tables(trips, stops)),
        zones=write_zones(tmp_path / "zones.csv", {s: (*xy, 100, 100) for s, xy in stops.items()}),
        counts=tmp_path / "counts.csv",
        counts_per="hour",
        window="07:00-08:00",
    ).city.zones
    leaving = zones.demand.sum(axis=1)
    assert leaving[30] > 5 * leaving[10]
