import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from transitopt.models.service.scheduling import Duties, Meeting
from transitopt.solvers.exact.blocks import blocks_of
from transitopt.solvers.exact.timetable import choose_offsets, choose_options


@pytest.mark.parametrize("seed", range(8))
def test_blocks_can_be_driven_and_are_as_few_as_a_matching_says(seed):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 30, 5)
    empty = abs(places[:, None] - places)
    origin, destination = rng.integers(5, size=(2, 60))
    leaves = rng.integers(0, 240, 60).astype(float)
    free = leaves + rng.integers(5, 40, 60)
    block = blocks_of(Duties(origin, destination, leaves, free, empty))
    may_follow = free[:, None] + empty[destination][:, origin] <= leaves
    for bus in np.unique(block):
        own = np.flatnonzero(block == bus)
        own = own[leaves[own].argsort()]
        assert may_follow[own[:-1], own[1:]].all()
    pairs = (maximum_bipartite_matching(csr_array(may_follow)) >= 0).sum()
    assert len(np.unique(block)) == 60 - pairs


def test_of_two_free_buses_the_nearer_takes_a_trip():
    empty = np.array([[0, 9, 2], [9, 0, 7], [2, 7, 0.0]])
    ends, leaves = np.array([1, 0, 2]), np.array([0, 0, 30.0])
    assert blocks_of(Duties(ends, ends, leaves, leaves + 10, empty)).tolist() == [1, 0, 0]


@pytest.mark.parametrize(("buses", "chosen"), [(8, [0, 0]), (6, [1, 0]), (4, [1, 1]), (3, None)])
def test_spare_buses_go_where_they_save_most(buses, chosen):
    costs = [np.array([5.0, 10]), np.array([50.0, 100])]
    assert choose_options([np.array([4.0, 2])] * 2, costs, buses) == chosen


def test_a_line_leaves_as_its_busier_feeder_arrives():
    meetings = [Meeting(0, 1, 420, 1200, 10), Meeting(1, 0, 300, 1200, 1)]
    first, second = choose_offsets([1200, 1200], meetings)
    assert (second - first) % 1200 == 420


def test_lines_on_one_street_take_turns():
    first, second = choose_offsets([600, 600], [Meeting(0, 1, 300, 600, 1, either_way=True)])
    assert abs(second - first) == 300
