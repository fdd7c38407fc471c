import networkx as nx
import numpy as np
import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.small_town import degrees, write_osm
from transitopt import InputError
from transitopt.cities import read_roads
from transitopt.cities.roads.search import Access, RoadSearch
from transitopt.cities.roads.turns import moves_of

WEST, EAST = (0, 0), (1000, 0)
DETOUR = ([WEST, (0, 1000), (1000, 1000), EAST], {"highway": "primary"})


@pytest.fixture
def roads_of(tmp_path):
    return lambda *ways, **options: read_roads(write_osm(tmp_path / "map.osm", ways, **options))


def drive(roads, *points):
    return roads.route(*(degrees(*point) for point in points))


@pytest.mark.parametrize(
    ("tags", "east_km", "west_km"),
    [
        ({}, 1, 1),
        ({"oneway": "yes"}, 1, 3),
        ({"oneway": "-1"}, 3, 1),
        ({"junction": "roundabout"}, 1, 3),
        ({"highway": "motorway"}, 1, 3),
        ({"oneway": "yes", "oneway:bus": "no"}, 1, 1),
        ({"oneway": "yes", "oneway:psv": "no"}, 1, 1),
        ({"oneway": "no", "oneway:bus": "yes"}, 1, 3),
        ({"oneway": "yes", "busway": "opposite_lane"}, 1, 1),
        ({"access": "no"}, 3, 3),
        ({"access": "no", "bus": "yes"}, 1, 1),
        ({"access": "no", "psv": "designated"}, 1, 1),
        ({"psv": "yes", "bus": "no"}, 3, 3),
        ({"highway": "footway"}, 3, 3),
        ({"highway": "pedestrian", "bus": "yes"}, 1, 1),
        ({"highway": "construction", "bus": "yes"}, 3, 3),
        ({"highway": "service", "service": "driveway"}, 3, 3),
    ],
)
def test_a_bus_takes_the_short_street_only_where_it_may(roads_of, tags, east_km, west_km):
    roads = roads_of(DETOUR, ([WEST, EAST], {"highway": "secondary"} | tags))
    found = drive(roads, WEST, EAST).km, drive(roads, EAST, WEST).km
    assert found == pytest.approx((east_km, west_km), rel=1e-3)


@pytest.mark.parametrize(
    ("tags", "speed_kmh", "lanes"),
    [
        ({"highway": "primary"}, 35, 2),
        ({"highway": "residential"}, 22, 1),
        ({"highway": "primary", "maxspeed": "20", "lanes": "6"}, 20, 3),
        ({"highway": "primary", "maxspeed": "10 mph", "lanes:forward": "4"}, 16.09, 4),
        ({"highway": "primary", "maxspeed": "signals", "lanes": "many"}, 35, 2),
    ],
)
def test_speeds_and_lanes(roads_of, tags, speed_kmh, lanes):
    way = drive(roads_of(([WEST, EAST], tags)), WEST, EAST)
    assert (way.minutes, way.lanes) == pytest.approx((60 / speed_kmh, lanes), rel=1e-3)


def test_a_main_street_is_preferred_though_slower_and_its_course_is_kept(roads_of):
    # 2 km at 35 km/h take 3.4 minutes, and 1 km at 22 km/h takes 2.7.
    main = [WEST, (0, 500), (1000, 500), EAST]
    roads = roads_of((main, {"highway": "primary"}), ([WEST, EAST], {"highway": "residential"}))
    way = drive(roads, WEST, EAST)
    assert (way.km, way.main_street) == pytest.approx((2, 1), rel=1e-3)
    assert {degrees(*corner) for corner in main} <= set(map(tuple, way.lonlat.tolist()))


def test_a_way_with_a_missing_node_is_broken_there(roads_of):
    clipped = ([WEST, (400, 0), (500, 0), (600, 0), EAST], {"highway": "primary"})
    roads = roads_of(DETOUR, clipped, missing=[(500, 0)])
    assert drive(roads, (400, 0), (600, 0)).km == pytest.approx(3.8, rel=1e-3)


def test_both_formats_give_the_same_roads_and_a_cut_off_file_is_refused(tmp_path):
    plain, packed = write_osm(tmp_path / "town.osm"), tmp_path / "town.osm.pbf"
    with osmium.SimpleWriter(packed) as writer:
        for item in osmium.FileProcessor(plain):
            writer.add(item)
    assert read_roads(packed).km.sum() == pytest.approx(2 * (3 * 3 + 7), rel=1e-3)
    assert np.array_equal(read_roads(plain).lonlat, read_roads(packed).lonlat)
    for path in (plain, packed):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match=f"{path.name} is cut off"):
            read_roads(path)


def test_a_point_off_the_map_is_refused(roads_of):
    with pytest.raises(InputError, match="longitude first"):
        roads_of(DETOUR).route(degrees(*WEST), degrees(*EAST)[::-1])


@given(seed=st.integers(0, 10_000))
def test_the_search_agrees_with_networkx(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(12, 0.25, seed, directed=True)
    tail, head = np.array(sorted(graph.edges)).T
    costs = rng.uniform(1, 9, len(tail))
    graph.add_weighted_edges_from(zip(tail, head, costs, strict=True))
    search = RoadSearch(12, tail, head, costs, moves_of(12, tail, head, ()))
    for goal, cost in nx.single_source_dijkstra_path_length(graph, 0).items():
        way = search.between(Access.at(0), Access.at(goal))
        assert costs[way].sum() == pytest.approx(cost)
        assert [0, *head[way]] == [*tail[way], goal]
