from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import strategy_twin
from support.journey_cases import loads_of, random_routes, random_trips, zoned_city
from support.towns import city_of
from transitopt.models.errors import InputError
from transitopt.models.passengers.strategies import OptimalStrategies
from transitopt.models.routes import Through
from transitopt.models.service.market import Travellers
from transitopt.models.service.model import Operation, ServiceModel
from transitopt.models.service.skims import Skims, journeys_of

OPTIONS = {"walk_weight": 1.7, "wait_weight": 2.1, "transfer_km": 0.9, "max_walk_km": 0.6}


def one_way(stops, minutes, headway_min, name=None):
    return to.Route(tuple(stops), headway_min, back=(), hop_minutes=[minutes], name=name)


def test_spiess_and_florians_four_lines():
    """Half take line 1. The others change at Y, where they wait 2.5 minutes."""
    lines = [
        one_way("AB", [25], 12),
        one_way("AXY", [7, 6], 12),
        one_way("XYB", [4, 4], 30),
        one_way("YB", [10], 6),
    ]
    city = city_of({"AB": 1, "AX": 1, "XY": 1, "YB": 1}, {"AB": 120})
    journeys = OptimalStrategies(transfer_min=0)(city, lines)

    assert journeys.minutes[0, 1] == pytest.approx(27.75)
    assert journeys.transfers[0, 1] == pytest.approx(0.5)
    assert journeys.waits[0, 1] == pytest.approx(3 + 2.5 / 2)
    assert not journeys.walks.any()
    assert np.concatenate(loads_of(journeys, city.trips)) == pytest.approx([60, 60, 60, 0, 10, 50])
    assert journeys.minutes[1, 0] == 180
    assert journeys.transfers[1, 0] == journeys.waits[1, 0] == 0


def test_passengers_sit_through_where_a_bus_goes_on_as_another_line():
    lines = [one_way("AB", [4], 20, "1"), one_way("BC", [6], 20, "2")]
    city = city_of({"AB": 4, "BC": 6}, {"AC": 1}, lines, through=(Through("1", 0, "2", 0, 2.0),))
    journeys = OptimalStrategies()(city, lines)

    assert journeys.minutes[0, 2] == pytest.approx(10 + 4 + 2 + 6)
    assert journeys.waits[0, 2] == pytest.approx(10)
    assert journeys.transfers[0, 2] == 0


def test_a_route_without_a_headway_gets_the_parts_but_not_the_models():
    city = city_of({"AB": 4}, {"AB": 1})

    assert OptimalStrategies(headway_min=30)(city, ["A-B"]).minutes[0, 1] == pytest.approx(19)
    with pytest.raises(InputError, match="A-B needs a headway_min"):
        journeys_of(ServiceModel(city, Operation()), to.RouteSet(["A-B"]))


def test_the_options_are_those_of_travellers():
    expected = Travellers().model_dump(exclude={"demand_hours"}) | {"headway_min": 10}

    assert OptimalStrategies().options == expected


@pytest.mark.parametrize("seed", range(2))
def test_each_pairs_walks_and_waits_are_what_their_weights_cost_at_the_margin(seed):
    """At the optimum, the cost grows with a weight by the amount that it weighs."""
    city = zoned_city(seed, zones=9)
    routes = random_routes(seed)
    given = Travellers(unserved_min=999, **OPTIONS)
    journeys = OptimalStrategies(unserved_min=999, **OPTIONS)(city, routes)

    def plain_minutes(travellers):
        edges = strategy_twin.graph(city, routes, travellers)
        costs = [strategy_twin.assign(edges, ("to", end), {})[0] for end in range(9)]
        return np.array([[min(cost["from", zone], 999) for cost in costs] for zone in range(9)])

    minutes = plain_minutes(given)
    assert journeys.minutes == pytest.approx(minutes, rel=1e-5)
    weights = {"walks": "walk_weight", "waits": "wait_weight", "transfers": "transfer_min"}
    for name, weight in weights.items():
        heavier = given.model_copy(update={weight: getattr(given, weight) + 1e-6})
        slope = (plain_minutes(heavier) - minutes) / 1e-6
        assert slope.any()
        assert journeys.table(name) == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("reuse", [False, True])
def test_the_arrays_add_up_to_the_appraisal(reuse):
    model = ServiceModel(zoned_city(3), Operation(demand_hours=2, unserved_min=90, **OPTIONS))
    routes = random_routes(3)
    appraisal = model.appraise(routes)
    skims = Skims(model, routes, appraisal if reuse else None)
    journeys = skims.journeys()
    demand = model.market.demand
    flows = appraisal.flows
    boardings = journeys.transfers + (journeys.waits > 0)

    assert appraisal.unserved.any()
    assert np.average(journeys.minutes, weights=demand) == pytest.approx(appraisal.minutes)
    assert (journeys.waits * demand).sum() == pytest.approx(flows.waiting.sum() / 2.1, rel=1e-5)
    assert (boardings * demand).sum() == pytest.approx(flows.boarding.sum(), rel=1e-5)
    assert skims.flows(demand).boarding == pytest.approx(flows.boarding)
    assert [load.max() for load in skims.loads(demand)] == pytest.approx(appraisal.peak_loads)


def test_destinations_without_demand_are_loaded_like_any_other():
    city = zoned_city(4)
    routes = random_routes(4)
    trips = random_trips(4, 40)
    model = ServiceModel(city, Operation())
    journeys = journeys_of(model, routes, model.appraise(routes))
    busy = replace(city, zones=replace(city.zones, demand=trips))
    expected = ServiceModel(busy, Operation()).appraise(routes).peak_loads

    assert [load.max() for load in loads_of(journeys, trips)] == pytest.approx(expected)
