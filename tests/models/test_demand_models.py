import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transitopt import InputError
from transitopt.models.demand import distance_bands, gravity

SCHOOL = np.zeros((1, 2))


def on_a_line(*km):
    return np.column_stack([km, np.zeros(len(km))])


@pytest.mark.parametrize(
    ("homes_km", "residents", "expected"),
    [
        ((1, 3, 5, 7), None, [35, 35, 30, 0]),
        ((1, 3, 5, 7), [4, 1, 9, 9], [56, 14, 30, 0]),
        ((4, 5, 7), None, [50, 50, 0]),  # the inner band is empty
        ((9, 8, 7), [1, 1, 0], [0, 100, 0]),  # both are, and nobody lives in the nearest home
    ],
)
def test_bands_share_out_a_schools_pupils(homes_km, residents, expected):
    trips = distance_bands(on_a_line(*homes_km), SCHOOL, np.array([100.0]), residents)
    assert trips[:, 0] == pytest.approx(expected)


def test_gravity_halves_the_pull_with_each_half_life():
    xy, jobs = on_a_line(0, 1, 2), np.array([50.0, 10, 10])
    trips = gravity(xy, np.array([90.0, 0, 0]), jobs, decay_km=1 / np.log(2))
    assert trips[0] == pytest.approx([0, 60, 30])


@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([0.1, 5, 20, 1e4]))
def test_both_models_conserve_trips(seed, count, width_km):
    rng = np.random.default_rng(seed)
    xy = rng.random((count, 2)) * width_km
    people, jobs = rng.integers(0, 3, (2, count)) * rng.random((2, count)) * 500
    people[0] += 1
    pulled, banded = gravity(xy, people, jobs), distance_bands(xy, xy, jobs, people)
    assert pulled.sum(axis=1) == pytest.approx(people)
    assert banded.sum(axis=0) == pytest.approx(jobs)
    assert pulled.min() >= 0 and banded.min() >= 0
    assert not banded[people == 0].any()


@pytest.mark.parametrize(
    ("bands", "cause"),
    [({"shares": (0.7, 0.2)}, "sum to 1"), ({"edges_km": (6, 3)}, "rising")],
)
def test_bands_that_would_lose_trips_are_refused(bands, cause):
    with pytest.raises(InputError, match=cause):
        distance_bands(on_a_line(1), SCHOOL, np.ones(1), **bands)
