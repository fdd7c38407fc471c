from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transitopt as to
from support import shared
from support import small_town as small
from support.small_town import STOPS, feed_tables, grid, line, usual_trips, write_feed, write_osm
from transitopt.cities import build_city
from transitopt.cities.stop_network.calibration import calibrate


def link(city, tail, head):
    """Its minutes and km."""
    found = city.links.index[city.index[tail], city.index[head]]
    return city.links.minutes[found], city.links.km[found]


def fates(built, kind):
    return {
        row["id"]: (row["fate"], row["detail"])
        for row in built.account.items
        if row["kind"] == kind
    }


def assert_drivable(city):
    """Every stop can be reached, every link has a way back, and today's buses keep to links."""
    assert nx.is_strongly_connected(city.to_networkx())
    assert (city.links.reverse >= 0).all()
    runs = [run for route in city.existing or () if not route.fixed for run in route.runs]
    assert all(link(city, *hop)[0] > 0 for run in runs for hop in pairwise(run))


def test_stops_are_merged_and_linked_along_streets_at_the_feeds_speed(town):
    built = build_city(**town)
    city = built.city
    assert city.stops == tuple("ABCDSN")
    assert fates(built, "stop")["B2"] == ("merged", "B")
    assert [(str(r), r.back, r.headway_min) for r in city.existing] == [
        ("A-B-C-D", None, 20),
        ("S-B-N", None, 30),
    ]
    assert link(city, "B", "C") == pytest.approx((3, 1), rel=0.1)
    assert link(city, "B", "N") == pytest.approx((2, 0.5), rel=0.1)
    assert {stop for stop in city.stops if city.is_terminal[city.index[stop]]} == set("ADSN")
    assert_drivable(city)


def test_a_link_that_no_line_uses_slows_down_with_the_feed(town):
    def new_link(slowness):
        trips = [t | {"minutes": [slowness * m for m in t["minutes"]]} for t in usual_trips()]
        write_feed(town["gtfs"], feed_tables(trips, STOPS | {"unused": (3000, 1000)}))
        return link(build_city(**town).city, "D", "unused")

    # It is like the links of line 2: half a km of local street, which take 2 minutes.
    assert new_link(1) == pytest.approx((2, 0.5), rel=0.1)
    assert new_link(2) == pytest.approx((4, 0.5), rel=0.1)


def test_calibration_finds_known_speeds_despite_a_faulty_timetable():
    runs = np.random.default_rng(1).uniform(0, 20, (100, 4))
    true = np.array([0.8, 1.5, 1.1, 0.3])
    minutes = runs @ true
    minutes[:3] *= 5
    assert calibrate(runs, minutes) == pytest.approx(true, rel=0.07)


def test_a_line_is_cut_at_the_edge_but_not_at_a_stop_in_a_car_park(town):
    stops = STOPS | {"beyond": (3300, 500), "far": (6000, 500), "mall": (2250, 750)}
    trips = line("1", "A B mall D beyond far", [0, 3, 7, 10, 11, 20])
    write_feed(town["gtfs"], feed_tables(trips, stops))
    built = build_city(**town)
    (route,) = built.city.existing
    assert (route.stops, route.hop_minutes) == (("A", "B", "mall", "D"), ((3, 4, 3),))
    assert fates(built, "line")["1"][0] == "cut"
    assert fates(built, "stop")["far"] == ("dropped", "more than 150 m from the extract's roads")


def test_rail_stays_a_fixed_line_with_its_own_times_and_no_link(town, tmp_path):
    tables = feed_tables(line("R", "W E", [0, 2]), {"W": (20, 500), "E": (3000, 0)}, route_type=1)
    town["gtfs"] = [town["gtfs"], write_feed(tmp_path / "rail.zip", tables)]
    city = build_city(**town).city
    rail = city.existing[-1]
    assert (rail.stops, rail.fixed, rail.mode, rail.hop_minutes) == (
        ("W", "E"),
        True,
        "metro",
        ((2,),),
    )
    assert city.existing[0].stops == ("W", "B", "C", "D")
    assert [s for s, role in zip(city.stops, city.roles, strict=True) if role == "metro"] == [
        "W",
        "E",
    ]
    assert (city.index["W"], city.index["E"]) not in city.links.index


def test_a_feed_alone_has_just_the_links_of_its_lines(town):
    built = build_city(gtfs=town["gtfs"])
    assert len(built.city.links) == 2 * 5
    assert link(built.city, "A", "B")[0] == 3
    assert "flatters" in built.account.warnings[0]
    assert_drivable(built.city)


@pytest.mark.parametrize("stops", [None, 3])
def test_roads_alone_get_stops_on_the_main_street(town, stops):
    city = build_city(osm=town["osm"], stops=stops).city
    assert city.existing is None
    assert city.lonlat[:, 1] == pytest.approx(small.degrees(0, 500)[1], abs=1e-5)
    assert len(city.stops) == (stops or 7)
    assert_drivable(city)


def test_gravity_sends_homes_to_jobs_and_back(town):
    city = build_city(**town, trips_per_hour=800).city
    expected = [[0, 100, 0], [100, 0, 300], [0, 300, 0]]
    assert city.zones.demand.tolist() == expected
    assert city.demand[city.index["D"], city.index["B"]] == 300
    assert "Demand is modelled" in city.notes[0]


def test_bands_follow_li_et_al(town):
    zones = {"work": (0, 500, 0, 500), "near": (1000, 500, 10, 0), "far": (3400, 500, 10, 0)}
    small.write_zones(town["zones"], zones)
    city = build_city(**town, demand_model="bands", trips_per_hour=200).city
    assert city.zones.demand[:, 0].tolist() == [0, 70, 30]


def test_without_zones_the_extracts_buildings_make_the_demand(town):
    def building(x, **tags):
        return [(x, 520), (x + 10, 520), (x + 10, 530), (x, 520)], tags

    flats = building(0, **{"building": "apartments", "building:levels": "50"})
    write_osm(town["osm"], [*grid(), flats, building(2000, amenity="hospital")])
    built = build_city(osm=town["osm"], gtfs=town["gtfs"], trips_per_hour=60)
    city = built.city
    assert city.demand[city.index["A"], city.index["C"]] == 30
    assert not built.account.warnings


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999), total=st.floats(1, 1e6), model=st.sampled_from(["gravity", "bands"])
)
def test_a_built_city_has_the_trips_that_were_asked_for(tmp_path_factory, seed, total, model):
    folder, rng = tmp_path_factory.mktemp("town"), np.random.default_rng(seed)
    zones = {f"z{n}": rng.integers(1, (3000, 1000, 900, 900)) for n in range(2 + seed % 20)}
    files = {
        "osm": write_osm(folder / "a.osm"),
        "zones": small.write_zones(folder / "z.csv", zones),
    }
    city = build_city(**files, demand_model=model, trips_per_hour=total).city
    assert (city.demand.sum(), city.zones.demand.sum()) == pytest.approx((total, total), abs=0.01)


def test_observed_trips_are_kept_as_given_and_those_left_out_are_counted(town, tmp_path):
    small.write_zones(town["zones"], small.ZONES | {"village": (9000, 0, 10, 0)})
    (tmp_path / "od.csv").write_text("origin;destination;trips\nwest;east;12,5\nvillage;west;7,5\n")
    built = build_city(**town, demand=tmp_path / "od.csv")
    city = built.city
    assert city.demand[city.index["A"], city.index["D"]] == city.demand.sum() == 12.5
    assert not any("modelled" in note for note in city.notes)
    assert "of the 20 trips" in built.account.warnings[0]
    assert fates(built, "zone")["village"][0] == "dropped"


def test_trips_between_the_feeds_stops_follow_their_merging(town, tmp_path):
    (tmp_path / "od.csv").write_text("from,to,demand\nB,D,5\nB2,D,7\n")
    city = build_city(gtfs=town["gtfs"], demand=tmp_path / "od.csv").city
    assert city.demand[city.index["B"], city.index["D"]] == city.demand.sum() == 12


@pytest.mark.parametrize("problem", to.problems.names())
def test_every_problem_accepts_a_built_city(town, problem):
    city = build_city(**town).city
    result = to.solve(to.problems.find(problem)(city), "deap:nsga2", seed=1, evaluations=20)
    assert len(result.solutions[0].routes) > 0


def test_porto_alegre_keeps_its_lines_and_their_times():
    folder = shared("data/cities/porto_alegre")
    built = build_city(
        osm=folder / "poa_osm.pbf", gtfs=folder / "poa_eptc.zip", zones=folder / "poa_hexgrid.csv"
    )
    assert 450 <= len(built.city.stops) <= 500
    assert len({name.partition(" (")[0] for name in fates(built, "line")}) == 115
    kept = [fate for fate, _ in fates(built, "stop").values() if fate != "dropped"]
    assert len(kept) == pytest.approx(2293, rel=0.02)
    assert np.median([abs(run["error_percent"]) for run in built.account.timings]) < 15
    assert_drivable(built.city)


def test_terre_hautes_lines_stay_loops_and_its_guessed_residents_are_told():
    folder = shared("data/cities/terre_haute")
    built = build_city(osm=folder / "osm.pbf", gtfs=folder / "terre-haute-gtfs.zip")
    assert all(route.is_loop for route in built.city.existing)
    assert len({route.number for route in built.city.existing}) == 8
    assert np.median([abs(run["error_percent"]) for run in built.account.timings]) < 15
    assert_drivable(built.city)
    # Its map has few buildings, so the account must give the residents that were guessed too.
    residents = built.city.zones.attributes["population"].sum()
    assert f"zones with {residents:,.0f} residents" in " ".join(built.account.facts["Zones"])
