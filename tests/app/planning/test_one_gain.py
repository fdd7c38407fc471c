"""A design has one gain, one fleet and one number for each line, in every output."""

import json
from dataclasses import replace

import gtfs_guru
import numpy as np
import pandas as pd
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import solve, trips_in
from support.small_town import line
from transitopt.problems.service import Service

MORE_OFTEN = {"frequencies_only": True, "max_vehicle_hours": 1.9}
"""In the timed town, line 2 can then run every 20 minutes, and so miss line 1 more often."""
LEAVING = 450 + (np.arange(32) + 0.5) * 60 / 32
"""The times at which riders leave home: evenly through the window's middle hour."""


@pytest.fixture(scope="module", params=["roads", "shapes"])
def folder(request, tmp_path_factory):
    """It holds the feed, the town, a design with new lines, and the plan of that."""
    folder = tmp_path_factory.mktemp(request.param)
    city = town.build(folder, ways=town.streets() if request.param == "roads" else None)
    town.redesigned(city, out=folder / "design")
    to.plan(to.Result.load(folder / "design", city), out=folder / "plan")
    return folder


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("gain"))


@pytest.fixture(scope="module")
def timed_folder(tmp_path_factory):
    """Half-hourly lines all reach c2 together, and leave it three minutes later.

    Everybody travels between g2 and c5, and so changes there.
    """
    trips = []
    for name, junctions in {"1": "a2 b2 c2 d2 e2 f2 g2", "2": "c1 c2 c3 c4 c5"}.items():
        for direction, way in enumerate((junctions.split(), junctions.split()[::-1])):
            hub = way.index("c2")
            minutes = [1.5 * k + 3 * (k > hub) for k in range(len(way))]
            starts = np.arange(360, 720, 30) - minutes[hub]
            trips += line(name, town.stops_along(way), minutes, starts, direction=direction)
    tables = town.tables_of(trips)

    def waiting(row):
        if row["stop_id"].startswith("c2"):
            return {"departure_time": row["arrival_time"][:4] + "3:00"}

    tables["stop_times.txt"] = town.edited(tables["stop_times.txt"], waiting)
    zones = {name: (*town.ZONES[name][:2], 400, 400) for name in ("g2", "c5")}
    folder = tmp_path_factory.mktemp("timed")
    town.build(folder, tables, zones=zones)
    return folder


def read(path):
    return json.loads(path.read_text("utf-8"))


def demand_of(city):
    """The trips between different zones."""
    return city.zones.demand * (1 - np.eye(len(city.zones.ids)))


def ridden(city, folder, feed, leaving=LEAVING):
    """The mean minutes on today's feed and on another, over the trips that both serve."""
    before, after = (
        town.ridden_minutes(path, city.zones.ids, leaving) for path in (folder / "feed.zip", feed)
    )
    both = np.isfinite(before + after)
    weights = (demand_of(city)[:, :, None] * both)[both]
    return np.average(before[both], weights=weights), np.average(after[both], weights=weights)


def test_the_result_and_the_plan_state_the_gain_of_riding_the_written_feed(folder):
    (best, *_), plan = (
        read(folder / "design/result.json")["solutions"],
        read(folder / "plan/plan.json"),
    )
    before, after = ridden(to.load(folder / "town"), folder, folder / "plan/gtfs.zip")
    assert (plan["minutes_before"], plan["minutes_after"]) == pytest.approx(
        (before, after), abs=0.03
    )
    assert plan["gain_percent"] == pytest.approx(100 * (1 - after / before), abs=0.15)
    assert plan["gain_percent"] == round(best["metrics"]["gain_percent"], 2) > 5
    assert plan["unserved_share_after"] <= plan["unserved_share_before"]


def test_the_gain_holds_for_riders_who_leave_at_any_other_moments(folder):
    feed, leaving = folder / "plan/gtfs.zip", np.arange(450.05, 510, 0.2)
    before, after = ridden(to.load(folder / "town"), folder, feed, leaving)
    stated = read(folder / "plan/plan.json")["gain_percent"]
    assert stated == pytest.approx(100 * (1 - after / before), abs=2)


def test_the_plan_and_the_export_are_valid_feeds_of_the_same_trips(cli, folder, tmp_path):
    assert cli("export", folder / "design", "--gtfs", tmp_path / "export.zip").code == 0
    feeds = folder / "plan/gtfs.zip", tmp_path / "export.zip"
    planned, exported = ([trip._replace(block="") for trip in trips_in(feed)] for feed in feeds)
    assert planned == exported
    assert not [error for feed in feeds for error in gtfs_guru.validate(str(feed)).errors()]


def test_lines_have_the_same_numbers_in_every_output(cli, folder, tmp_path):
    files = ["--gtfs", tmp_path / "export.zip", "--geojson", tmp_path / "export.geojson"]
    assert cli("export", folder / "design", *files).code == 0
    routes = read(folder / "design/result.json")["solutions"][0]["routes"]
    ends = {route["name"]: {route["stops"][0][:2], route["stops"][-1][:2]} for route in routes}
    assert len(ends) == len(routes)
    table = pd.read_csv(folder / "design/routes.csv", dtype=str).query("solution == '0'")
    assert {row.route: {row.stops[:2], row.stops[-3:-1]} for row in table.itertuples()} == ends
    lines = read(folder / "plan/plan.json")["lines"]
    assert {each["number"]: {run[0][:2] for run in each["stops"]} for each in lines} == ends
    for feed in (folder / "plan/gtfs.zip", tmp_path / "export.zip"):
        assert {t.number: {t.stops[0][:2], t.stops[-1][:2]} for t in trips_in(feed)} == ends


def test_today_has_the_same_fleet_in_every_output(folder):
    result, plan = read(folder / "design/result.json"), read(folder / "plan/plan.json")
    today = result["baseline"]
    assert {result["parameters"]["fleet"], today["metrics"]["fleet"], plan["buses_today"]} == {8}
    assert sum(route["vehicles"] for route in today["routes"]) == pytest.approx(8, abs=0.02)
    table = pd.read_csv(folder / "design/routes.csv", dtype={"solution": str})
    assert plan["buses"] == result["solutions"][0]["metrics"]["fleet"]
    assert table.query("solution == '0'").vehicles.sum() == pytest.approx(plan["buses"], abs=0.02)


def test_evaluating_a_stored_result_repeats_its_figures(cli, folder):
    outcome = cli("evaluate", folder / "town", folder / "design", "--json")
    stored = read(folder / "design/result.json")["solutions"]
    for before, after in zip(stored, json.loads(outcome.out), strict=True):
        assert after["metrics"] == pytest.approx(before["metrics"], rel=1e-9)
        assert (after["routes"], after["violations"]) == (before["routes"], {})


def test_riders_can_change_between_buses_that_wait_for_each_other(timed_folder):
    city = to.load(timed_folder / "town")
    today, _ = ridden(city, timed_folder, timed_folder / "feed.zip")
    assert Service(city).baseline().metrics["clock_min"] == pytest.approx(today, abs=0.03)


def test_riders_do_not_board_where_a_bus_only_sets_down(tmp_path):
    """On its way to the jobs at a2, line 1 picks nobody up after f2."""

    def setting_down(row):
        return {"pickup_type": int(row["stop_id"] in ("e2W", "d2W", "c2W", "b2W"))}

    tables = town.tables_of()
    tables["stop_times.txt"] = town.edited(tables["stop_times.txt"], setting_down)
    city = town.build(tmp_path, tables)
    today, _ = ridden(city, tmp_path, tmp_path / "feed.zip")
    assert Service(city).baseline().metrics["clock_min"] == pytest.approx(today, abs=0.03)


@pytest.mark.parametrize("evaluations", [1, 20])
def test_solution_0_is_no_worse_to_ride_than_timed_transfers(timed_folder, tmp_path, evaluations):
    city = to.load(timed_folder / "town")
    plan = to.plan(solve(Service(city, **MORE_OFTEN), evaluations=evaluations), out=tmp_path)
    before, after = ridden(city, timed_folder, tmp_path / "gtfs.zip")
    assert after <= before
    assert plan.gain_percent == pytest.approx(100 * (1 - after / before), abs=0.15)


def test_no_step_is_worse_to_ride_than_timed_transfers(timed_folder, tmp_path):
    city = to.load(timed_folder / "town")
    for step in to.steps(city, [1, 2], evaluations=1, **MORE_OFTEN):
        to.plan(step.result, out=tmp_path)
        before, after = ridden(city, timed_folder, tmp_path / "gtfs.zip")
        assert after <= before


def test_each_step_gains_as_much_as_the_one_before_and_is_planned_as_stated(city):
    steps = to.steps(city, [1, 2, 4], evaluations=1)
    gains = [step.result.best.metrics["gain_percent"] for step in steps]
    assert len(gains) == 3 and [0, *gains] == sorted([0, *gains]) and gains[-1] > 0
    assert [to.plan(step.result).gain_percent for step in steps] == pytest.approx(gains, abs=0.005)


def test_trips_that_lose_their_service_stand_beside_the_gain(city, tmp_path):
    """Without lines 1 and 2, nobody gets to the jobs at a2 from more than a walk away."""
    problem = Service(city, max_unserved=100)
    result = town.result_of(problem, [route for route in city.existing if route.name in "34"])
    plan = to.plan(result, out=tmp_path)
    is_unserved = np.isinf(
        town.ridden_minutes(tmp_path / "gtfs.zip", city.zones.ids, LEAVING)
    ).mean(axis=2)
    share = 100 * np.average(is_unserved, weights=demand_of(city))
    assert plan.figures["trips_losing_service_share"] == pytest.approx(share, abs=0.01)
    assert share > 5
    for sentences in (plan.headlines(), result.best.notes):
        assert f"{share:.1f}% lose their service" in " ".join(sentences)


def test_an_infeasible_design_is_planned_only_on_request_and_then_says_so(cli, city, tmp_path):
    result = town.result_of(Service(city), town.retimed(city, {"1": 10}))
    result.save(tmp_path / "design", pictures=False)
    arguments = "plan", tmp_path / "design", "--out", tmp_path / "plan"
    refused = cli(*arguments)
    assert refused.code == 3 and not [*(tmp_path / "plan").glob("*")]
    assert "vehicle_hours by 0.99" in refused.err and "--allow-infeasible" in refused.err
    assert cli(*arguments, "--allow-infeasible").code == 0
    assert "vehicle_hours by 0.99" in " ".join(read(tmp_path / "plan/plan.json")["notes"])
    assert town.headways_in(trips_in(tmp_path / "plan/gtfs.zip"))["1"] == {10}


def test_a_design_that_was_edited_beyond_its_budget_is_refused(city):
    result = solve(Service(city))
    edited = replace(result.best, routes=to.RouteSet(town.retimed(city, {"1": 5})))
    with pytest.raises(to.InputError, match="need 10 buses, so 2 are short"):
        to.plan(replace(result, solutions=(edited,)))


def test_a_design_of_another_problem_is_fitted_to_todays_budget_with_notes(city, tmp_path):
    result = solve(to.problems.Routing(city, routes=4), evaluations=30)
    plan = to.plan(result, out=tmp_path)
    notes = " ".join(plan.figures["notes"])
    assert "made on merged stops" in notes and "Headways were set" in notes
    assert plan.buses <= 8 and plan.figures["vehicle_hours"] <= 7.8
    headways = town.headways_in(trips_in(tmp_path / "gtfs.zip"))
    assert len(headways) == 4 and all(60 % gap == 0 for (gap,) in headways.values())
    assert not gtfs_guru.validate(str(tmp_path / "gtfs.zip")).errors()


def test_a_plan_names_the_lines_that_are_closed(city):
    problem = Service(city, protect_coverage=False, max_unserved=100)
    kept = [route for route in city.existing if route.name != "4"]
    result = replace(solve(problem), solutions=(problem.score(kept),))
    assert to.plan(result, allow_infeasible=True).figures["closed_lines"] == ["4"]


def test_plan_says_what_to_do_with_a_design_that_is_no_result(city):
    with pytest.raises(to.InputError, match="transitopt evaluate"):
        to.plan(Service(city).baseline())


def test_a_line_that_is_added_to_a_result_by_hand_is_exported(cli, folder, tmp_path):
    stored = json.loads((folder / "design/result.json").read_text())
    routes = stored["solutions"][0]["routes"]
    routes.append({"stops": routes[0]["stops"][:3], "headway_min": 20, "name": "mine"})
    (tmp_path / "result.json").write_text(json.dumps(stored))
    files = "--gtfs", tmp_path / "e.zip", "--geojson", tmp_path / "e.geojson"
    assert cli("export", tmp_path, *files).code == 0
    features = json.loads((tmp_path / "e.geojson").read_text())["features"]
    assert sum(f["properties"].get("route") == "mine" for f in features) == 1
    assert "mine" in {trip.number for trip in trips_in(tmp_path / "e.zip")}
