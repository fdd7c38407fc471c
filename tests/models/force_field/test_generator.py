from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transitopt as to
from support.plain_force_field import PlainGenerator
from transitopt.models.force_field.generator import (
    Plan,
    Rules,
    build_network,
    demand_levels,
    force_field,
)
from transitopt.models.links import Links
from transitopt.operators.force_field.sampling import force_field_paths, force_field_sampling

PAPER = Rules(min_cosine=0.0, retreats=0, max_stops=99)


def town(xy, streets, trips, terminals):
    one, other = np.array(streets).T
    demand = np.zeros((len(xy), len(xy)))
    for pair, count in trips.items():
        demand[pair] = count
    links = Links(np.r_[one, other], np.r_[other, one], np.ones(2 * len(one)))
    stops = tuple(map(str, range(len(xy))))
    return to.City(
        "town", stops, links, demand, xy=xy, terminals=np.isin(range(len(xy)), terminals)
    )


def routes_from_stop_0(city, routes=1, min_stops=2, exponent=2.0, rules=PAPER):
    plan = Plan([min_stops], [[routes]], [[0]], [0, 1])
    return build_network(force_field(city, exponent, 540), rules, plan).paths()


def corner(trips):
    """Stop 1 lies 1 km east of stop 0, and stop 2 lies 3 km north."""
    return town([(0, 0), (1, 0), (0, 3)], [(0, 1), (0, 2)], trips, [0, 1, 2])


def test_levels_follow_eq_26_where_there_is_demand():
    assert demand_levels(np.array([0, 0.1, 539, 540, 1700]), 540).tolist() == [0, 1, 1, 2, 4]


def test_a_near_small_charge_wins_under_eq_4_and_a_far_large_one_under_eq_7():
    city = corner({(1, 0): 100, (2, 0): 1700})  # pulls of 1 and 4/9, or of 1 and 4
    assert routes_from_stop_0(city, exponent=2) == [(0, 1)]
    assert routes_from_stop_0(city, exponent=0) == [(0, 2)]


def test_trips_from_a_chosen_stop_charge_their_destination():
    assert routes_from_stop_0(corner({(1, 0): 100, (0, 2): 600}), exponent=0) == [(0, 2)]


def test_no_two_routes_share_both_ends():
    line = town([(0, 0), (1, 0), (2, 0)], [(0, 1), (1, 2)], {(0, 2): 9999}, [0, 1, 2])
    assert routes_from_stop_0(line, routes=5) == [(0, 1), (0, 1, 2)]


def test_served_demand_pulls_less():
    """Stop 1 has three levels and stop 2 has two. After two routes east, stop 2 pulls harder."""
    xy = [(0, 0), (1, 0), (0, 1), (2, 0), (3, 0), (4, 0), (0, 2)]
    streets = [(0, 1), (1, 3), (3, 4), (4, 5), (0, 2), (2, 6)]
    city = town(xy, streets, {(1, 0): 1100, (2, 0): 600}, [0, 3, 4, 5, 6])
    free = PAPER._replace(min_cosine=-1)
    assert routes_from_stop_0(city, 3, rules=free) == [(0, 1, 3), (0, 1, 3, 4), (0, 2, 6)]


def test_a_route_leaves_a_dead_end_or_turns_from_the_force_only_if_allowed():
    city = town([(0, 0), (1, 0), (-1, 0)], [(0, 1), (0, 2)], {(1, 2): 1, (2, 1): 600}, [0, 1])
    assert routes_from_stop_0(city) == []
    assert routes_from_stop_0(city, rules=PAPER._replace(retreats=1)) == [(0, 1)]
    city = town([(0, 0), (1, 0), (-1, 0)], [(0, 1), (1, 2)], {(2, 0): 1}, [0, 1])
    assert routes_from_stop_0(city) == []
    assert routes_from_stop_0(city, rules=PAPER._replace(min_cosine=-1)) == [(0, 1)]


@given(
    seed=st.integers(0, 10_000),
    stops=st.integers(6, 70),
    exponent=st.sampled_from([0, 1, 2, 2.5]),
    rules=st.builds(
        Rules, st.sampled_from([0, -1, 0.3]), st.sampled_from([0, 4]), st.integers(7, 30)
    ),
    on_a_grid=st.booleans(),
)
def test_the_kernel_builds_the_routes_of_the_plain_transcription(
    seed, stops, exponent, rules, on_a_grid
):
    """A grid makes cosines tie and stops coincide. Demand is sparse and differs by direction."""
    rng = np.random.default_rng(seed)
    city = to.synthetic_city(stops, seed, terminals=int(rng.integers(3, stops + 1)))
    demand = rng.integers(0, 2000, city.demand.shape) * (rng.random(city.demand.shape) < 0.3)
    city = replace(city, demand=demand, xy=city.xy.round() if on_a_grid else city.xy)
    terminals = np.flatnonzero(city.is_terminal)
    starts = np.array([rng.permutation(terminals) for _ in range(3)])
    first_start = np.array([0, 1, len(terminals) // 2 + 1, len(terminals)])
    plan = Plan(np.array([2, 4, 7]), rng.integers(0, 5, (3, 3)), starts, first_start)

    built = build_network(force_field(city, exponent, 540), rules, plan).paths()
    assert built == PlainGenerator(city, exponent, 540).network(plan, rules)


def test_paths_for_other_problems_keep_their_limits():
    city = to.synthetic_city(120, terminals=40)
    paths = force_field_paths(city, 50, 5, 14, np.random.default_rng(1))
    assert len({frozenset((path[0], path[-1])) for path in paths}) == len(paths) == 50
    for path in paths:
        assert 5 <= len(set(path)) == len(path) <= 14
        assert city.is_terminal[[path[0], path[-1]]].all()
        assert all(hop in city.links.index for hop in pairwise(path))


def test_the_sampler_starts_a_routing_search(mandl):
    sampling = force_field_sampling(mandl, routes=6, min_stops=2, max_stops=8)
    problem = to.problems.Routing(mandl).with_operators(sampling=sampling)
    result = to.solve(problem, "pymoo:nsga2", evaluations=300, workers=1)
    assert result.feasible and len(result.best.routes) == 6
    assert result.operators["force_field_routes"]["made"] > 0


def test_the_sampler_fills_its_count_or_says_why_it_cannot():
    city, rng = corner({(1, 0): 1}), np.random.default_rng(1)
    assert len(force_field_sampling(city, 7, 2, 3)(rng)) == 7
    with pytest.raises(to.InputError, match="no route of 4 to 9 stops"):
        force_field_sampling(city, 1, 4, 9)(rng)
    with pytest.raises(to.InputError, match="min_stops=5, max_stops=3"):
        force_field_sampling(city, 1, 5, 3)
