"""What holds for every built-in model."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support.journey_cases import (
    loads_of,
    net_arrivals,
    plain_city,
    random_routes,
    random_trips,
    riding_minutes,
    zoned_city,
)
from transitopt.models.errors import InputError
from transitopt.models.passengers.demand import CarLogit, ElasticDemand, FixedDemand
from transitopt.models.passengers.fewest_transfers import FewestTransfers
from transitopt.models.passengers.logit import PathLogit
from transitopt.models.passengers.quickest import QuickestPath
from transitopt.models.passengers.strategies import OptimalStrategies

MODELS = [QuickestPath(), FewestTransfers(), PathLogit(), OptimalStrategies(unserved_min=999)]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)
both_cities = pytest.mark.parametrize("city", [plain_city(), zoned_city(2)], ids=["stops", "zones"])


def or_zeros(journeys, name):
    return journeys.table(name) if journeys.has(name) else np.zeros_like(journeys.minutes)


@every_model
@both_cities
@pytest.mark.parametrize("routes", [random_routes(2), []], ids=["routes", "none"])
def test_the_arrays_keep_the_conventions(model, city, routes):
    journeys = model(city, routes)
    places = len(city.zones or city.stops)
    no_path = np.isinf(journeys.minutes)

    for name in ("minutes", "transfers", "waits", "walks"):
        table = or_zeros(journeys, name)
        assert table.shape == (places, places)
        assert table.dtype == np.float64 or name == "transfers"
        assert not table.diagonal().any()
        assert (table[~no_path] >= 0).all()
    assert (journeys.transfers[no_path] == -1).all()
    assert not or_zeros(journeys, "waits")[no_path].any()
    assert not journeys.has("trips")
    assert len(loads_of(journeys, np.ones((places, places)))) == len(routes)
    if journeys.has("transfer_shares"):
        assert journeys.transfer_shares.sum(axis=0) == pytest.approx(1 - no_path - np.eye(places))


@every_model
@both_cities
def test_the_minutes_are_those_of_the_loads_waits_walks_and_transfers(model, city):
    routes = random_routes(5)
    journeys = model(city, routes)
    served = journeys.minutes < 999
    trips = random_trips(5, len(served))
    rest = or_zeros(journeys, "waits") + or_zeros(journeys, "walks") + 5 * journeys.transfers
    expected = (journeys.minutes - rest)[served] @ trips[served]

    assert riding_minutes(routes, loads_of(journeys, trips)) == pytest.approx(expected, rel=1e-4)


@every_model
def test_loads_are_linear_and_lose_nobody(model):
    routes = random_routes(6)
    journeys = model(plain_city(), routes)
    one = random_trips(1)
    other = random_trips(2)
    made = one * (journeys.minutes < 999)
    net = made.sum(axis=0) - made.sum(axis=1)
    loads = [np.concatenate(loads_of(journeys, trips)) for trips in (one, other, one + 3 * other)]

    assert net_arrivals(routes, loads_of(journeys, one)) == pytest.approx(net, abs=1e-3)
    assert loads[2] == pytest.approx(loads[0] + 3 * loads[1], abs=1e-3)
    with pytest.raises(InputError, match="trips must be 12 by 12"):
        loads_of(journeys, np.ones((3, 3)))


@every_model
def test_threads_may_share_a_model(model):
    def minutes(seed):
        return model(zoned_city(10 + seed % 3), random_routes(seed)).minutes

    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(minutes, range(9)))

    assert np.array_equal(together, [minutes(seed) for seed in range(9)])


@pytest.mark.parametrize(
    "part", [*MODELS, FixedDemand(), ElasticDemand(today=np.ones((2, 2))), CarLogit()], ids=repr
)
def test_a_part_is_a_value(part):
    copy = pickle.loads(pickle.dumps(part))

    assert copy == part
    assert hash(copy) == hash(part)
    assert part != QuickestPath(transfer_min=1)


def test_a_part_prints_what_differs_and_keeps_no_city():
    used = OptimalStrategies(wait_weight=2)
    used(plain_city(), [])

    assert str(used) == "OptimalStrategies(wait_weight=2.0)"
    assert used == OptimalStrategies(wait_weight=2)
    assert pickle.dumps(used) == pickle.dumps(OptimalStrategies(wait_weight=2))
    assert repr(ElasticDemand(today=np.ones((9, 9)))) == "ElasticDemand(today=<array of 9 by 9>)"
    with pytest.raises(ValueError, match="frozen"):
        used.wait_weight = 3


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        (QuickestPath, {"transfer_min": -1}, "transfer_min should be greater than or equal to 0"),
        (QuickestPath, {"transfer": 1}, 'did you mean "transfer_min"'),
        (PathLogit, {"scale_per_min": np.nan}, "scale_per_min should be"),
        (FewestTransfers, {"headway_min": "often"}, "headway_min should be a valid number"),
        (OptimalStrategies, {"walk_kmh": 0}, "walk_kmh should be greater than 0"),
        (OptimalStrategies, {"demand_hours": 2}, "unknown OptimalStrategies option"),
        (FixedDemand, {"elasticity": -1}, "has no options"),
        (ElasticDemand, {"elasticity": 0.5}, "less than or equal to 0"),
        (ElasticDemand, {"today": [1, 2]}, "square array of minutes, not of shape"),
        (ElasticDemand, {"today": "lines"}, "square array of minutes"),
        (ElasticDemand, {"today": [[0, np.nan], [1, 0]]}, "nan in row 0, column 1"),
        (CarLogit, {"car_minutes": [[0, 1], [-2, 0]]}, "-2 in row 1, column 0"),
    ],
)
def test_a_bad_option_is_refused(kind, options, words):
    with pytest.raises(InputError, match=words):
        kind(**options)
