"""Where a bus may drive between the agency's stops, and how long it takes."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import both_ways, metres, route_through
from support.small_town import line
from transitopt.cities import build_city
from transitopt.problems.service import Service

ONE_WAY_M = 1000
"""Row 3, on which no bus runs today, is eastbound only."""
TERMINI = {"a2", "g2", "c1", "c5", "a4", "g4", "f1", "f5"}


@pytest.fixture(scope="module")
def with_roads(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("roads"), ways=town.streets(eastbound=[ONE_WAY_M]))


@pytest.fixture(scope="module")
def without_roads(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("shapes"))


def drives_in(city):
    """The points of each drive in metres, by the ids of its two stops."""
    ids, drives = city.agency.stop_ids, city.agency.drives
    return {tuple(ids[ends]): metres(drives.shapes[k]) for k, ends in enumerate(drives.ends)}


def steps_of(path):
    """The middle and the direction of each step of a path, but for those across a kerb."""
    steps = np.diff(path)
    is_long = abs(steps) > 15
    return (path[:-1] + steps / 2)[is_long], steps[is_long] / abs(steps[is_long])


def turns_back(path):
    _, directions = steps_of(path)
    return ((directions[1:] / directions[:-1]).real < -0.7).any()


def drives_west_on_the_one_way_street(path):
    middles, directions = steps_of(path)
    return ((abs(middles.imag - ONE_WAY_M) < 20) & (directions.real < -0.7)).any()


def is_along_todays_lines(path):
    middles, _ = steps_of(path)
    off_m = [abs(middles.imag - y) for y in (500, 1500)]
    off_m += [abs(middles.real - x) for x in (1000, 2500)]
    return (np.min(off_m, axis=0) < 25).all()


def minutes_along(city, *ways):
    """For each of some lists of the agency's stops, the minutes from each stop to the next."""
    ids, segments = city.agency.stop_ids.tolist(), Service(city).model.pattern_builder.segments
    return [segments.timed([*map(ids.index, stops)])[0].tolist() for stops in ways]


def new_trips(city, folder):
    """A planned trip for each direction of each line that a random walk of the search opens."""
    problem, rng = Service(city), np.random.default_rng(1)
    operators, opened = problem.default_operators(), {}
    genome = operators.sampling(rng)
    for step in range(1000):
        if step >= 100 and len(opened) > 5:
            break
        mutate = operators.mutations[rng.integers(len(operators.mutations))]
        genome = operators.repair(mutate(genome, rng), rng)
        opened |= {route.calls: route for route in problem.decode(genome) if route.calls}
    assert len(opened) > 5
    routes = [replace(r, name=f"N{k}", headway_min=60) for k, r in enumerate(opened.values())]
    trips = town.planned_trips(town.result_of(problem, routes), folder, allow_infeasible=True)
    return {trip.stops: trip for trip in trips}.values()


def test_a_segment_takes_the_mean_time_of_the_buses_in_the_window(tmp_path):
    """In the window, six buses of line 1 take 1.5 minutes from a2 to b2, and three of X take 3."""
    trips = town.usual_trips()
    trips += line("X", "a2E b2E c2E", [0, 3, 4.5], [430, 470, 510])
    trips += line("X", "a2E b2E c2E", [0, 10, 11.5], [380, 545, 600])
    city = town.build(tmp_path, town.tables_of(trips))
    east, west = minutes_along(city, ["a2E", "b2E", "c2E"], ["b2W", "a2W"])
    assert (east, west) == ([(6 * 1.5 + 3 * 3) / 9, 1.5], [1.5])
    new = route_through(city, "a2 b2 c2 c3 c4 c5", 30)
    out, back = Service(city).score([new]).details["hop_minutes"][0]
    assert (out[0], back[-1]) == (2, 1.5)


def test_a_line_keeps_no_time_that_is_quicker_than_usual_once_it_is_changed(tmp_path):
    """X takes 6 minutes where line 1, as frequent, takes 9."""
    trips = town.usual_trips()
    trips += [t | {"minutes": [*range(7)]} for t in both_ways("X", *town.LINES["1"])]
    city = town.build(tmp_path, town.tables_of(trips))
    result = town.result_of(Service(city, fleet=20), town.retimed(city, {"X": 15}))
    planned = town.planned_trips(result, tmp_path / "plan")
    assert {t.arrivals[-1] - t.start for t in planned if t.number == "X"} == {7.5}


@pytest.mark.parametrize("city", ["with_roads", "without_roads"])
def test_in_a_town_of_even_pace_new_segments_have_that_pace(request, city):
    city = request.getfixturevalue(city)
    drives = drives_in(city)
    minutes = np.ravel(minutes_along(city, *drives))
    km = np.array([abs(np.diff(path)).sum() / 1000 for path in drives.values()])
    assert minutes == pytest.approx(3 * km, rel=0.02, abs=1 / 60)
    assert minutes.sum() / km.sum() == pytest.approx(3, rel=0.01)


def test_drives_by_road_obey_a_one_way_street_and_make_no_u_turn(with_roads):
    drives = drives_in(with_roads)
    assert not [ends for ends, path in drives.items() if drives_west_on_the_one_way_street(path)]
    assert not [ends for ends, path in drives.items() if turns_back(path)]
    # The street is used, the way that it runs.
    middles, directions = steps_of(np.concatenate([[np.nan, *path] for path in drives.values()]))
    assert ((abs(middles - (1750 + 1000j)) < 250) & (directions.real > 0.7)).any()


def test_a_drive_leaves_and_reaches_its_stops_the_way_that_they_face(with_roads):
    for ends, path in drives_in(with_roads).items():
        facing = [town.HEADINGS[stop[2]] for stop in ends]
        assert steps_of(path)[1][[0, -1]] == pytest.approx(facing, abs=0.1), ends
        assert path[[0, -1]] == pytest.approx([*map(town.place_of, ends)], abs=60), ends


def test_without_roads_drives_only_turn_from_one_of_todays_lines_into_another(without_roads):
    drives = drives_in(without_roads)
    assert {("b2E", "c2N"), ("b2E", "c2S"), ("f3N", "f4W")} <= drives.keys()
    assert not [ends for ends, path in drives.items() if not is_along_todays_lines(path)]
    assert not [ends for ends, path in drives.items() if turns_back(path)]


def test_without_roads_buses_turn_only_at_todays_termini(without_roads):
    agency = without_roads.agency
    can_turn = agency.stop_ids[np.isfinite(agency.drives.turn_minutes)]
    assert {stop[:2] for stop in can_turn} == TERMINI
    assert not agency.drives.turn_minutes[np.isfinite(agency.drives.turn_minutes)].any()


def test_found_lines_can_be_driven_on_the_roads(with_roads, tmp_path):
    for trip in new_trips(with_roads, tmp_path):
        path = metres(trip.shape)
        assert not (turns_back(path) or drives_west_on_the_one_way_street(path)), trip.stops
        km = abs(np.diff(path)).sum() / 1000
        assert trip.arrivals[-1] - trip.start == pytest.approx(3 * km, rel=0.05), trip.stops


def test_without_roads_found_lines_keep_to_todays_streets_and_termini(without_roads, tmp_path):
    for trip in new_trips(without_roads, tmp_path):
        path = metres(trip.shape)
        assert is_along_todays_lines(path) and not turns_back(path), trip.stops
        assert {trip.stops[0][:2], trip.stops[-1][:2]} <= TERMINI


def test_a_found_line_does_not_start_where_passengers_only_alight(tmp_path):
    """Line 1 only sets down at "end", and sets out again from a2E across the street."""
    trips = [
        trip | {"stops": [stop.replace("a2W", "end") for stop in trip["stops"]]}
        for trip in town.usual_trips()
    ]
    city = town.build(tmp_path, town.tables_of(trips, {"end": 5 + 508j}), town.streets())
    found = new_trips(city, tmp_path / "plan")
    boarded = {stop for trip in trips for stop in trip["stops"][:-1]}
    assert "end" in {trip.stops[-1] for trip in found}
    assert {trip.stops[0] for trip in found} <= boarded


@pytest.mark.parametrize(
    ("junctions", "calls", "words"),
    [
        ("a2 b2 c2", ["a2E b2E c2E", "c2W b2W a2W"], "ends at c2E Square, where no bus is known"),
        ("a2 b2 c2", ["a2E b2E c2E", "c2W b2E a2W"], "has no known way on from c2W Square"),
        ("a2 b2 c2", ["a2W b2E c2E", "c2W b2W a2W"], "starts at a2W Square, where passengers only"),
    ],
)
def test_a_users_line_that_cannot_be_driven_gets_a_note(without_roads, junctions, calls, words):
    calls = [run.split() for run in calls]
    mine = route_through(without_roads, junctions, 30, name="mine", calls=calls)
    result = town.result_of(
        Service(without_roads, fleet=20, min_km=0), [*without_roads.existing, mine]
    )
    for notes in (result.best.notes, to.plan(result).figures["notes"]):
        (note,) = [note for note in notes if note.startswith("Check on a map")]
        assert f"line mine {words}" in note


def test_a_users_line_that_ends_where_no_bus_can_turn_gets_a_note(without_roads):
    """At d2 it must make a U-turn, or go round the town by streets that it does not name."""
    mine = route_through(without_roads, "a2 b2 c2 d2", 30, name="mine")
    design = Service(without_roads).score([*without_roads.existing, mine])
    assert [note for note in design.notes if "line mine" in note]


def test_a_users_line_that_can_be_driven_calls_on_its_own_side_and_gets_no_note(without_roads):
    mine = route_through(without_roads, "a2 b2 c2 c3 c4 c5", 30, name="mine")
    result = town.result_of(Service(without_roads, fleet=20), [*without_roads.existing, mine])
    figures = to.plan(result).figures
    out, back = figures["lines"][-1]["stops"]
    assert (" ".join(out), " ".join(back)) == ("a2E b2E c2N c3N c4N c5N", "c5S c4S c3S c2W b2W a2W")
    assert not [note for note in [*result.best.notes, *figures["notes"]] if "on a map" in note]


def arrays_of(group, prefix=""):
    """Every array within a dataclass, by its path."""
    if is_dataclass(group):
        group = {field.name: getattr(group, field.name) for field in fields(group)}
    if not isinstance(group, dict):
        return {prefix: group}
    nested = (arrays_of(value, f"{prefix}/{name}") for name, value in group.items())
    return {path: array for arrays in nested for path, array in arrays.items()}


@pytest.mark.parametrize("roads", [True, False])
def test_the_agency_is_read_back_whole_from_a_citys_folder(tmp_path, roads):
    loaded = town.build(tmp_path, ways=town.streets() if roads else None)
    files = {"gtfs": tmp_path / "feed.zip", "zones": tmp_path / "zones.csv"}
    built = build_city(**files, osm=tmp_path / "town.osm" if roads else None, window=town.WINDOW)
    before, after = arrays_of(built.city.agency), arrays_of(loaded.agency)
    assert {"/published/shapes/start", "/drives/shapes/lonlat", "/as_built/trip_line"} < {*after}
    assert after.keys() == before.keys()
    for path, array in before.items():
        np.testing.assert_array_equal(after[path], np.asarray(array), path, strict=True)


@pytest.mark.parametrize(
    ("platforms", "unserved"), [(("P1", "P2"), 0), ((), 100), (("P1", "P3"), 100)]
)
def test_people_walk_further_between_the_platforms_of_one_station(tmp_path, platforms, unserved):
    """Two lines end 500 m apart, at P1 and P2, and the only zones are at their other ends."""
    east_km = {"A": 0, "P3": 2.4, "P1": 3, "P2": 3.5, "B": 6.5}
    tables = {
        "agency": ["agency_name,agency_timezone", "Buses,Africa/Lagos"],
        "calendar_dates": ["service_id,date,exception_type", "s,20250312,1"],
        "routes": ["route_id,route_type", "1,3", "2,3", "3,3"],
        "stops": ["stop_id,stop_lat,stop_lon,parent_station"],
        "trips": ["route_id,service_id,trip_id"],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
        "frequencies": ["trip_id,start_time,end_time,headway_secs"],
    }
    for stop, km in east_km.items():
        tables["stops"].append(f"{stop},1,{10 + km / 111.2},{'hall' * (stop in platforms)}")
    for route, first, last in (
        ("1", "A", "P1"),
        ("1", "P1", "A"),
        ("2", "B", "P2"),
        ("2", "P2", "B"),
        ("3", "P3", "A"),
    ):
        tables["trips"].append(f"{route},s,{first}")
        tables["stop_times"].append(f"{first},06:00:00,06:00:00,{first},1")
        tables["stop_times"].append(f"{first},06:08:00,06:08:00,{last},2")
        tables["frequencies"].append(f"{first},06:00:00,12:00:00,600")
    (feed := tmp_path / "feed").mkdir()
    for name, rows in tables.items():
        (feed / f"{name}.txt").write_text("\n".join(rows))
    zones = tmp_path / "zones.csv"
    zones.write_text(f"id,lon,lat,population,jobs\na,10,1,9,9\nb,{10 + 6.5 / 111.2},1,9,9\n")
    city = build_city(gtfs=feed, zones=zones, window="07:00-09:00").city
    assert Service(city).baseline().metrics["unserved_share"] == unserved
