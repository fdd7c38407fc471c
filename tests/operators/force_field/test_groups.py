import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transitopt as to
from transitopt.models.force_field.terminal_groups import (
    group_terminals,
    printed_quotas,
    route_quotas,
)
from transitopt.operators.force_field.permutations import (
    cross_segment,
    random_order,
    shuffle_segment,
)
from transitopt.problems.force_field import ForceField, Stability, stability, stable_groups
from transitopt.problems.force_field.group_stability import scatter


def test_terminals_that_lie_together_are_grouped_together():
    labels = group_terminals(np.array([(0, 0), (9, 9), (0, 1), (9, 8), (20, 0.0)]), 3)
    assert labels[0] == labels[2] and labels[1] == labels[3] and len(set(labels)) == 3


def test_no_group_is_empty_when_terminals_coincide():
    labels = group_terminals(np.array([(0, 0), (0, 0), (0, 0), (1, 1.0)]), 4)
    assert sorted(labels) == [0, 1, 2, 3]


def test_quotas_worked_by_hand():
    sizes = np.array([6, 3, 1])  # shares of 3, 1.5 and 0.5, and of 2.4, 1.2 and 0.4
    assert printed_quotas(sizes, [5, 4]).tolist() == [[3, 1, 1], [2, 1, 0]]
    assert route_quotas(sizes, [10, 7]).tolist() == [[6, 3, 1], [4, 2, 1]]


@given(st.lists(st.integers(1, 30), min_size=1), st.lists(st.integers(0, 60), min_size=1))
def test_quotas_sum_to_what_was_asked_and_leave_no_group_idle(sizes, routes):
    quotas = route_quotas(np.array(sizes), routes)
    assert quotas.sum(axis=1).tolist() == routes and quotas.min() >= 0
    assert np.count_nonzero(quotas.sum(axis=0)) == min(len(sizes), sum(routes))


@given(st.integers(2, 40), st.integers(2, 50), st.integers(0, 99))
def test_operators_keep_an_order_whole_and_work_on_one_segment(size, length, seed):
    rng = np.random.default_rng(seed)
    first, second = random_order(size, rng), random_order(size, rng)
    mutant, (child, _) = (
        shuffle_segment(length, first, rng),
        cross_segment(length, first, second, rng),
    )
    assert sorted(mutant) == sorted(child) == list(range(size))
    assert 0 < np.ptp(np.flatnonzero(np.not_equal(mutant, first))) < length
    assert any(
        child[i : i + length] == first[i : i + length]
        and [*child[:i], *child[i + length :]]
        == [g for g in second if g not in first[i : i + length]]
        for i in range(max(size - length, 0) + 1)
    )


def test_eqs_24_and_25_worked_by_hand():
    """Relative to their means, the two points are (-0.5, -0.1) and (0.5, 0.1)."""
    expected = 2 * (1**2 + 0.2**2), 0.5**0.5 / 2, 0.02**0.5 / 2
    assert scatter(np.array([(100, 0.9), (300, 1.1)])) == pytest.approx(expected)


def test_scores_scatter_only_while_groups_leave_a_choice():
    problem = ForceField(to.synthetic_city(60, terminals=20))
    few, each_alone = stability(problem, [3, 20], networks=8)
    assert few.dispersion > 1e-3 and each_alone.dispersion == pytest.approx(0)
    with pytest.raises(to.InputError, match="from 1 to 20 groups"):
        stability(problem, [21])


def test_the_pick_lies_past_the_last_large_fluctuation():
    dispersions = {10: 9, 20: 2, 30: 8, 40: 3, 50: 2, 60: 1}
    assert stable_groups([Stability(k, d, 0, 0) for k, d in dispersions.items()]) == 40
