from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transitopt as to
from support.routing_twin import random_city
from transitopt.operators import name_of, routing


@given(seed=st.integers(0, 10_000), stops=st.sampled_from([12, 34]), restricted=st.booleans())
def test_every_operator_then_repair_gives_a_feasible_design(seed, stops, restricted):
    city, rng = random_city(seed, stops, "any"), np.random.default_rng(seed)
    if restricted:
        city = replace(city, terminals=np.arange(stops) % 3 == 0)
    problem = to.problems.Routing(city, routes=stops // 3, min_stops=3, max_stops=7)
    operators = problem.operators
    first, second = (operators.repair(operators.sampling(rng), rng) for _ in range(2))
    made = [child for cross in operators.crossovers for child in cross(first, second, rng)]
    made += [mutate(first, rng) for mutate in operators.mutations]
    made.append(tuple(tuple(rng.integers(stops, size=n).tolist()) for n in (0, 1, 50, 4)))

    for genome in (first, second, *(operators.repair(genome, rng) for genome in made)):
        routes = problem.decode(genome)
        assert problem.score(routes).violations == {}
        assert all(city.is_terminal[[route[0], route[-1]]].all() for route in genome)
    assert operators.repair(first, rng) == first


def test_a_repair_does_not_depend_on_earlier_ones(mandl):
    repair = to.problems.Routing(mandl).operators.repair
    first, again = (repair(((0, 1), ()), np.random.default_rng(1)) for _ in range(2))
    assert first == again


def test_every_mutation_can_change_a_design(mandl):
    problem, rng = to.problems.Routing(mandl), np.random.default_rng(1)
    genomes = [problem.operators.repair((), rng) for _ in range(10)]
    for mutate in problem.operators.mutations:
        changed = [problem.key(mutate(genome, rng)) != problem.key(genome) for genome in genomes]
        assert sum(changed) >= 5, name_of(mutate)


def test_uniform_crossover_keeps_shared_routes_and_loses_none():
    first, second = ((0, 1), (1, 2), (2, 3)), ((1, 0), (3, 4), (4, 5))
    one, other = routing.uniform_routes(first, second, np.random.default_rng(1))
    assert one[0] == other[0] == (0, 1)
    assert sorted(one[1:] + other[1:]) == [(1, 2), (2, 3), (3, 4), (4, 5)]


def test_a_gene_that_is_no_stop_is_refused(mandl):
    with pytest.raises(to.InputError, match="positions in `city"):
        to.problems.Routing(mandl).operators.repair(((0, 15),), np.random.default_rng(1))
