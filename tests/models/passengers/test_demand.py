import math
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.towns import city_of
from transitopt.models.errors import InputError
from transitopt.models.links import Links
from transitopt.models.passengers.demand import CarLogit, ElasticDemand, FixedDemand
from transitopt.models.zones import Zones

INF = math.inf
pytestmark = pytest.mark.filterwarnings("error")


def test_fixed_demand_keeps_trips_without_a_path():
    assert FixedDemand()([[0, 3], [4, 0]], [[0, INF], [1, 0]]).tolist() == [[0, 3], [4, 0]]


@pytest.mark.parametrize(
    ("today", "minutes", "trips"),
    [
        (7.3, 7.3, 100),
        (10, 40, 50),
        (40, 10, 200),
        (10, INF, 0),
        (INF, INF, 0),
        (INF, 10, 100),
        (0, 0, 100),
        (0, 10, 100),
        (10, 0, 1000),
    ],
)
def test_elastic_demand(today, minutes, trips):
    assert ElasticDemand(today=[[today]])([[100]], [[minutes]]).tolist() == [[trips]]


@pytest.mark.parametrize(
    ("car", "bus", "trips"),
    [
        (15, 10, 50),
        (5, 10, 100 / (1 + math.e)),
        (5, INF, 0),
        (INF, INF, 0),
        (INF, 9, 100),
        (0, 1e9, 0),
    ],
)
def test_the_car_logit(car, bus, trips):
    made = CarLogit(bus_penalty_min=5, car_minutes=[[car]])([[100]], [[bus]])

    assert made[0, 0] == pytest.approx(trips)


def test_today_is_asked_for_only_when_missing_and_is_copied():
    city = city_of({"AB": 2}, {"AB": 1})
    minutes = np.array([[0.0, 2], [2, 0]])
    ready = ElasticDemand(elasticity=-1).on(city, minutes.copy)
    given = ElasticDemand(elasticity=-1, today=minutes)
    minutes[0, 1] = 9

    assert ready == given
    assert ready != ElasticDemand(elasticity=-1, today=minutes)
    assert given.on(city, pytest.fail) == given


def test_cars_follow_one_way_links_from_the_nearest_stop_on_a_road():
    links = Links([0, 1, 2], [1, 2, 1], [2.0, 3.0, 0.0])
    city = to.City("road", "ABCD", links, np.ones((4, 4)), [(0, 0), (1, 0), (2, 0), (3, 0)])
    zones = Zones(("west", "east"), [(0.1, 0), (3, 0)], np.ones((2, 2)))

    assert CarLogit().on(city).car_minutes[[0, 2]].tolist() == [[0, 2, 5, INF], [INF, 0, 0, INF]]
    assert CarLogit().on(replace(city, zones=zones)).car_minutes.tolist() == [[0, 5], [INF, 0]]


@pytest.mark.parametrize(("kind", "option"), [(ElasticDemand, "today"), (CarLogit, "car_minutes")])
def test_missing_or_misshapen_minutes_are_refused(kind, option):
    ones = np.ones((3, 3))

    with pytest.raises(InputError, match=f"give {option}="):
        kind()(ones, ones)
    with pytest.raises(InputError, match=rf"{option} has shape \(1, 1\), but the trips"):
        kind(**{option: [[1]]})(ones, ones)
