"""The block model against its plain twin, and against cases worked by hand."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transitopt as to
from support.block_twin import algorithm_4
from transitopt.models.bottom_up.block_times import average_trip
from transitopt.models.bottom_up.blocks import Blocks, crossed_cells
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.zones import Zones

SIDE = 5
CELLS = list(product(range(SIDE), repeat=2))
STEPS = [(0, 1), (1, 0), (0, -1), (-1, 0)] * 4 + [(1, 1), (-1, 1), (2, 0), (1, -2), (0, -3)]


def random_line(rng):
    """Mostly steps to the next block, so that paths tie; some leap, as rail does."""
    blocks = [CELLS[rng.integers(len(CELLS))]]
    for step in rng.choice(STEPS, rng.integers(10)):
        block = tuple(np.clip(blocks[-1] + step, 0, SIDE - 1).tolist())
        blocks += [block] if block != blocks[-1] else []
    return [blocks] if rng.random() < 0.3 else [blocks, blocks[::-1]]


@settings(max_examples=80)
@given(seed=st.integers(0, 2**32), count=st.integers(0, 9), copies=st.sampled_from([0, 61, 125]))
def test_kernel_equals_the_networkx_transcription(seed, count, copies):
    """Copies of the first line push the others across the 64-bit words that hold sets of lines."""
    rng = np.random.default_rng(seed)
    lines = [random_line(rng) for _ in range(count)]
    lines = lines[:1] * copies + lines
    ends = np.sort(rng.choice(len(CELLS), 14, replace=False))
    trips = rng.random((len(ends), len(ends)))
    demand = {(CELLS[ends[o]], CELLS[ends[d]]): flow for (o, d), flow in np.ndenumerate(trips)}
    flat = [
        np.array([b for run in line for b in (*map(CELLS.index, run), -1)], np.int32)
        for line in lines
    ]
    found = average_trip(np.array(CELLS), flat, ends, trips)
    assert list(found) == pytest.approx(algorithm_4(lines, demand), abs=1e-5)


@pytest.mark.parametrize(
    ("points", "cells"),
    [
        ([(0.5, 0.5), (2.5, 0.5)], [(0, 0), (1, 0), (2, 0)]),
        ([(0.5, 0.5), (1.5, 1.5)], [(0, 0), (1, 1)]),
        ([(1.5, 1.2), (0.5, 0.2)], [(1, 1), (1, 0), (0, 0)]),
        ([(0.2, 0.2), (0.8, 0.2), (0.8, -0.5), (0.1, 0.1)], [(0, 0), (0, -1), (0, 0)]),
        ([(0.2, 0.2), (0.2, 0.2)], [(0, 0)]),
    ],
)
def test_a_road_visits_the_blocks_that_it_crosses(points, cells):
    assert list(map(tuple, crossed_cells(np.array(points)).tolist())) == cells


def corner_town(trip=("a", "e")):
    """Stops 1 km apart: a, b, c eastward, then d, e northward; z is 2 km west of e, on no road."""
    xy = np.array([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (0, 2)], float)
    hops = [*pairwise(range(5)), *pairwise(range(4, -1, -1))]
    links = Links(*np.transpose(hops), np.full(8, 3.0), np.ones(8))
    demand = np.zeros((6, 6))
    demand["abcdez".index(trip[0]), "abcdez".index(trip[1])] = 10
    return to.City("corner", tuple("abcdez"), links, demand, xy=xy)


PARTS = ("access_time", "waiting_time", "riding_time", "transfer_time", "average_travel_time")


@pytest.mark.parametrize(
    ("routes", "trip", "minutes"),
    [
        (["abcde"], "ae", (0, 5, 9.6, 0, 14.6)),
        (["abc", "cde"], "ae", (0, 5, 9.6, 5, 19.6)),
        (["ab", "bc", "cde"], "ae", (0, 5, 9.6, 5, 19.6)),  # Algorithm 3 misses the second change.
        (["ab", "bc", "cd", "de"], "ae", (0, 5, 9.6, 10, 24.6)),
        (["bcd"], "ae", (20, 5, 4.8, 0, 29.8)),
        (["bcde"], "zb", (20, 5, 9.6 * 3 / 4, 0, 32.2)),
        (["ab", "de"], "ae", (10 * 8**0.5, 0, 0, 0, 10 * 8**0.5)),
        ([], "ac", (20, 0, 0, 0, 20)),
    ],
)
def test_the_parts_of_a_trip_worked_by_hand(routes, trip, minutes):
    """A km takes 2.4 minutes by bus and 10 on foot, and each boarding 5."""
    metrics = to.problems.BottomUp(corner_town(trip)).score(map(list, routes)).metrics
    assert [metrics[part] for part in PARTS] == pytest.approx(minutes)
    assert metrics["no_path_share"] == (0 if minutes[1] else 100)


@pytest.mark.parametrize(
    ("routes", "minutes"),
    [
        (["abcde"], 14.6),
        (["ab", "bc", "cde"], 24.6),
        (["abc"], 10 * 8**0.5),
        (["abcd"], 5 + 7.2 + 10),
    ],
)
def test_the_exact_time_counts_every_transfer_and_walks_when_quicker(routes, minutes):
    problem = to.problems.BottomUp(corner_town())
    design = problem.score(map(list, routes))
    assert design.metrics["exact_travel_time"] == pytest.approx(minutes)
    assert problem.assess(design.routes).metrics["exact_travel_time"] == pytest.approx(minutes)
    assert design.details["zone_minutes"] == [round(minutes, 2), *[None] * 5]


def test_a_one_way_line_counts_half_its_km_and_carries_nobody_back():
    one_way = [to.Route(tuple("abcde"), back=())]
    there, back = (to.problems.BottomUp(corner_town(t)).score(one_way) for t in ("ae", "ea"))
    assert there.metrics["line_km"] == 2
    assert (there.metrics["no_path_share"], back.metrics["no_path_share"]) == (0, 100)


def test_rail_serves_only_its_stations_and_is_no_line_of_ours():
    rail = to.Route(("a", "e"), fixed=True, hop_minutes=((2,), (2,)))
    problem = to.problems.BottomUp(replace(corner_town(), existing=to.RouteSet([rail])))
    design = problem.score([["b", "c"]])
    assert design.routes[-1] == rail
    assert design.metrics["riding_time"] == pytest.approx(2.4 * 8**0.5)
    assert (design.metrics["lines"], design.metrics["line_km"]) == (1, 1)
    assert len(set(problem.blocks.footprint(rail).blocks) - {-1}) == 2


def test_blocks_follow_the_shape_of_a_link():
    plane = Plane(10, 50)
    bend = plane.to_lonlat(np.array([(-1, 0), (-1, 1), (1, 1), (1, 0)], float))
    links = Links([0, 1], [1, 0], [9, 9], [4, 4], shapes=(bend, bend[::-1]))
    city = to.City("bend", ("w", "e"), links, 1 - np.eye(2), lonlat=bend[[0, -1]])
    blocks = Blocks(city, 0.9)
    outward = blocks.footprint(to.Route(("w", "e"), back=())).blocks[:-1]
    assert blocks.cells[outward].tolist() == [[0, 0], [0, 1], [1, 1], [2, 1], [2, 0]]


def test_zones_are_the_trip_ends_and_no_trip_is_lost():
    zones = Zones(("p", "q", "r"), [(0, 0), (0.2, 0), (2, 2)], [(0, 1, 2), (0, 0, 3), (0, 0, 0)])
    assert Blocks(replace(corner_town(), zones=zones), 1).trips.tolist() == [[1, 5], [0, 0]]
