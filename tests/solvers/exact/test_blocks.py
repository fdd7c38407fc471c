"""The fewest buses for some trips, against SciPy's maximum matching."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from transitopt.models.service.fleet import NO_TRIP, Chains, Duties
from transitopt.solvers.exact.blocks import blocks_of

BUS, TRAM = 3, 0
SIZES = [(1, 1), (7, 2), (63, 4), (64, 3), (65, 40), (129, 8), (200, 60)]
"""Trips and places: about the 64 bits of a word, and with more places than count as nearby."""


def random_duties(seed, trips, places):
    """Times are whole minutes, so that many trips leave together, or just as a bus is free."""
    rng = np.random.default_rng(seed)
    origin, destination = rng.choice(rng.uniform(0, 8, (places, 2)) @ (1, 1j), (2, trips))
    leaves = rng.integers(420, 540, trips).astype(float)
    kind = rng.choice([BUS, BUS, BUS, TRAM], trips)
    return Duties(origin, destination, leaves, leaves + rng.integers(1, 30, trips), kind)


def can_follow(duties):
    """Beyond 100 m, a bus runs empty for 1.3 times the straight line at 25 km/h."""
    km = abs(duties.destination[:, None] - duties.origin)
    ready = duties.free[:, None] + np.where(km > 0.1, 60 * 1.3 * km / 25, 0)
    return (ready <= duties.leaves) & (duties.kind[:, None] == duties.kind)


def fewest(duties):
    matched = maximum_bipartite_matching(csr_array(can_follow(duties)))
    return np.count_nonzero(matched < 0)


def duties_of(*trips):
    """Each trip is its two places in km along a street, and when it leaves and is free."""
    origin, destination, leaves, free = np.array(trips, float).T
    return Duties(origin + 0j, destination + 0j, leaves, free, np.full(len(trips), BUS))


@pytest.mark.parametrize(("trips", "places"), SIZES)
@pytest.mark.parametrize("seed", range(4))
def test_chains_need_the_fewest_buses_for_any_selection_of_trips(seed, trips, places):
    duties = random_duties(seed, trips, places)
    chains, rng = Chains(duties), np.random.default_rng(seed)
    for share in (1.0, 0.7, 0.3):
        chosen = rng.random(trips) < share
        chosen[0] = True
        assert chains.buses(chosen) == fewest(duties.only(chosen))
        successors = chains.successors(chosen)
        linked = np.flatnonzero(successors != NO_TRIP)
        assert chosen[linked].all() and chosen[successors[linked]].all()
        assert len({*successors[linked]}) == len(linked)
        assert can_follow(duties)[linked, successors[linked]].all()


@pytest.mark.parametrize(("trips", "places"), SIZES)
@pytest.mark.parametrize("seed", range(4))
def test_blocks_are_the_fewest_and_each_is_one_kind_of_vehicle_without_a_clash(seed, trips, places):
    duties = random_duties(seed, trips, places)
    blocks, follows = blocks_of(duties), can_follow(duties)
    assert {*blocks} == {*range(fewest(duties))}
    for block in {*blocks}:
        in_turn = sorted(np.flatnonzero(blocks == block), key=duties.leaves.__getitem__)
        assert len({*duties.kind[in_turn]}) == 1
        assert all(follows[pair] for pair in pairwise(in_turn))


@pytest.mark.parametrize(("leaves", "buses"), [(25.6, 1), (25.5, 2)])
def test_a_bus_takes_a_trip_elsewhere_only_if_it_can_run_there_empty_in_time(leaves, buses):
    """Five km take 6.5 km / 25 km/h = 15.6 minutes."""
    duties = duties_of((0, 1, 0, 10), (6, 0, leaves, 40))
    assert Chains(duties).buses(np.ones(2, bool)) == len({*blocks_of(duties)}) == buses


def test_of_two_buses_that_could_take_a_trip_the_nearer_does():
    duties = duties_of((5, 0, 0, 10), (5, 3, 0, 10), (3, 5, 60, 70), (0, 5, 60, 70))
    west, east, from_east, from_west = blocks_of(duties)
    assert west == from_west != east == from_east


def test_trips_that_take_no_time_do_not_follow_each_other_in_a_circle():
    duties = duties_of((0, 0, 5, 5), (0, 0, 5, 5))
    assert Chains(duties).buses(np.ones(2, bool)) == len({*blocks_of(duties)}) == 2


def test_no_trips_need_no_buses():
    duties = random_duties(0, 5, 2)
    assert Chains(duties).buses(np.zeros(5, bool)) == 0
    assert len(blocks_of(duties.only(np.zeros(5, bool)))) == 0
