"""Indicators, rank tests and picks, on cases worked by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from transitopt.experiments import ranks
from transitopt.experiments.indicators import Scale, attainment
from transitopt.experiments.references import gap_percent
from transitopt.models import picks

A = np.array([[10.0, 300], [15, 200], [20, 100]])
B = np.array([[15.0, 300], [20, 200]])
NONE = np.empty((0, 2))


def test_hypervolume_is_the_area_of_the_staircase_on_the_shared_scale():
    """A scales to (0, 1), (0.5, 0.5), (1, 0), and B to (0.5, 1), (1, 0.5)."""
    scale = Scale.over([A, B, NONE])
    assert scale.unscaled(1.1) == approx([21, 320])
    assert scale.hypervolume(A) == approx(0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1)
    assert scale.hypervolume(B) == approx(0.5 * 0.1 + 0.1 * 0.6)
    assert scale.hypervolume(NONE) == scale.hypervolume(np.array([[5.0, 999]])) == 0


def test_hypervolume_of_one_and_of_three_objectives():
    assert Scale.over([np.array([[2.0], [6]])]).hypervolume(np.array([[3.0]])) == approx(0.85)
    boxes = np.array([[0.0, 0, 1], [1, 1, 0]])
    assert Scale.over([boxes]).hypervolume(boxes) == approx(0.121 + 0.011 - 0.001)


def test_a_scale_takes_given_ends_and_ignores_undefined_values():
    assert Scale.over([A], {0: (0, 20)})(A[:1])[0] == approx([0.5, 1])
    assert Scale.over([A, np.array([[1e15, 100]])]).span == approx([10, 200])
    assert Scale.over([A[:1]]).hypervolume(A[:1]) == approx(1.21)


def test_igd_plus_counts_only_the_shortfall():
    scale = Scale.over([A, B])
    assert scale.igd_plus(A, A) == 0
    assert scale.igd_plus(B, A) == approx(0.5)
    assert scale.igd_plus(A[:1], A) == approx((0 + 0.5 + 1) / 3)
    assert scale.igd_plus(NONE, A) == math.inf


def test_attainment_surfaces_count_runs_that_found_nothing():
    fronts = [np.array([[1.0, 4], [3, 1]]), np.array([[2.0, 2]]), NONE]
    assert attainment(fronts, 1).tolist() == [[1, 4], [2, 2], [3, 1]]
    assert attainment(fronts, 2).tolist() == [[2, 4], [3, 2]]
    assert attainment(fronts, 3).tolist() == []


@pytest.mark.parametrize(
    ("first", "second", "a12", "p"),
    [
        ([1, 2, 3], [4, 5, 6], 1, 2 / 20),  # 1 of the 20 ways to deal six ranks, on either side.
        ([1, 2, 4], [3, 5, 6], 8 / 9, 4 / 20),
        ([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], 0, 2 / 252),
        ([1, 1, 1], [2, 2, 2], 1, 2 / 20),  # The normal approximation gives 0.047.
        ([1, 2], [2, 3], 3.5 / 4, 4 / 6),  # Rank sums 3.5, 3.5, 5, 5, 6.5, 6.5.
        ([1, 2, 3], [math.inf] * 3, 1, 2 / 20),
        ([0.1 + 0.2] * 4, [0.3] * 4, 0.5, 1),
        # U = 0, with mean 50 and a variance, corrected for ties, of 100 / 12 * (21 - 1980 / 380).
        ([1] * 10, [2] * 10, 1, math.erfc(49.5 / math.sqrt(2 * 2500 / 19))),
    ],
)
def test_mann_whitney(first, second, a12, p):
    assert ranks.mann_whitney(np.array(first), np.array(second)) == approx((a12, p))


def test_holm_steps_down_and_never_falls():
    assert ranks.holm([0.01, 0.04, 0.03, 0.005]) == approx([0.03, 0.06, 0.06, 0.02])
    assert ranks.holm([0.6, 0.7]) == [1, 1]
    assert ranks.holm([]) == []


@pytest.mark.parametrize(("seeds", "winners"), [(4, [None] * 3), (5, ["b", "a", "b"])])
def test_pairs_are_corrected_together(seeds, winners):
    """Four seeds give 2/70 for each pair, and three times that is over 0.05."""
    runs = np.arange(seeds)
    tests = ranks.pairwise({"a": runs + 10, "b": runs, "c": runs + 20})
    assert [test.winner(0.05) for test in tests] == winners
    assert (ranks.seeds_needed(2, 0.05), ranks.seeds_needed(3, 0.05)) == (4, 5)


def test_friedman():
    """Rank sums 4, 9, 11 give a statistic of 218 / 4 - 48, on two degrees of freedom."""
    means, p = ranks.friedman(np.array([[1, 2, 3], [10, 20, 30], [5, 9, 7], [0, 1, math.inf]]))
    assert (means.tolist(), p) == ([1, 2.25, 2.75], approx(math.exp(-6.5 / 2)))
    assert ranks.friedman(np.ones((2, 3)))[1] == 1


def test_quantiles_beside_runs_that_found_nothing():
    assert [ranks.quantile([4, 1, 2, 8], q) for q in (0.25, 0.5, 0.75)] == [1.75, 3, 5]
    assert [ranks.quantile([1, 2, math.inf], q) for q in (0.5, 0.75)] == [2, math.inf]


def test_a_positive_gap_is_worse_in_either_direction():
    assert [gap_percent(110, 100, 1), gap_percent(110, 100, -1)] == [10, -10]
    assert gap_percent(1, 0, 1) is None


def test_picks():
    front = np.array([[0.0, 1000], [1, 500], [2, 200], [6, 100], [10, 0]])
    assert picks.pick(front, "ab", None) == 2
    assert picks.pick(front, "ab", {"a": 4}) == 1  # The worst shortfalls: 1, 0.5, 0.8, 2.4, 4.
    assert picks.pick(front, "ab", {"a": 0}) == 4
    assert picks.knee(np.array([[0.0, 10], [7, 7], [10, 0]])) == 1
    assert picks.knee(front[:1]) == 0
