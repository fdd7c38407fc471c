"""A user's parts, edits and solvers on a city that was built from a feed."""

from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import headways_in, planned_trips, retimed, route_through, solve
from transitopt.problems.service import Service
from transitopt.solvers import run as running

TRAVEL = "average_travel_time"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("parts"))


@pytest.fixture(scope="module")
def found(city):
    return town.redesigned(city)


def assert_is_planned_as_stated(result):
    plan, metrics = to.plan(result), result.best.metrics
    assert result.feasible and plan.buses == metrics["fleet"] <= plan.buses_today
    assert plan.gain_percent == pytest.approx(metrics["gain_percent"], abs=0.005)
    assert [line["number"] for line in plan.figures["lines"]] == [
        route.name for route in result.best.routes
    ]


def slower(city, factor):
    return replace(city, links=replace(city.links, minutes=factor * city.links.minutes))


def with_lines_csv(folder, edit):
    """The town after `edit` has changed the text of its tables of lines."""
    town.build(folder)
    for name in ("lines.csv", "line_stops.csv"):
        path = folder / "town" / name
        path.write_text(edit(path.read_text("utf-8-sig")), "utf-8")
    return to.load(folder / "town")


def test_a_passenger_model_gets_the_times_of_the_agencys_stops(city):
    def by_the_longest_ride(city, routes):
        longest = max(sum(run) for route in routes for run in route.hop_minutes)
        return to.Journeys(minutes=longest * (1 - np.eye(len(city.zones.ids))))

    problem = Service(city, fleet=20).with_passengers(by_the_longest_ride)
    assert problem.baseline().metrics[TRAVEL] == pytest.approx(9)
    crosstown = route_through(city, town.CROSSTOWN, 30)
    assert problem.score([*city.existing, crosstown]).metrics[TRAVEL] == pytest.approx(12, abs=0.1)


def test_demand_that_responds_changes_the_loads_and_not_the_times(city, found):
    plain = found.best
    halved = Service(city).with_demand(lambda trips, minutes: trips / 2).score(plain.routes)
    assert halved.metrics["riders"] == pytest.approx(plain.journeys.trips.sum() / 2)
    for name, factor in {"max_load_factor": 0.5, TRAVEL: 1, "gain_percent": 1}.items():
        assert halved.metrics[name] == pytest.approx(factor * plain.metrics[name], rel=1e-4)


@pytest.mark.parametrize(
    "vary",
    [
        lambda problem: problem.with_passengers(to.parts.QuickestPath()),
        lambda problem: problem.with_passengers(to.parts.OptimalStrategies(transfer_min=12)),
        lambda problem: problem.with_demand(to.parts.ElasticDemand()),
        lambda problem: problem.with_scenarios({"back": problem.city.zones.demand.T}),
    ],
    ids=["quickest", "strategies", "demand", "scenarios"],
)
def test_a_search_with_a_users_part_improves_on_today_and_can_be_planned(city, found, vary):
    result = solve(vary(Service(city)), evaluations=10, start=found.best)
    assert result.best.metrics[TRAVEL] < result.baseline.metrics[TRAVEL]
    plan = to.plan(result)
    assert plan.buses == result.best.metrics["fleet"] <= 8


def test_variables_are_decided_and_stay_with_their_lines(city, tmp_path):
    def small_buses(design):
        pairs = zip(design.routes, design.variables["bus"], strict=True)
        return sum(bus == "small" for route, bus in pairs if "a2E" in route.stops)

    problem = Service(city).with_variable("bus", ["small", "large"], per="route")
    problem = problem.with_constraint("large_buses_to_the_jobs", small_buses)
    result = solve(problem, evaluations=60, out=tmp_path)
    assert_is_planned_as_stated(result)
    assert not [design for design in to.Result.load(tmp_path).solutions if small_buses(design)]


def test_a_constraint_holds_even_where_todays_lines_break_it(city):
    problem = Service(city, max_unserved=30)
    problem = problem.with_constraint("three_lines", lambda design: len(design.routes) - 3)
    result = solve(problem, evaluations=40)
    assert_is_planned_as_stated(result)
    assert len(result.best.routes) <= 3


@pytest.mark.parametrize(
    ("metric", "most"), [("fleet", 5), ("vehicle_hours", 3), ("stops_lost", 0)]
)
def test_a_limit_holds_in_every_design(city, metric, most):
    result = solve(Service(city).with_limit(metric, at_most=most), evaluations=30)
    assert_is_planned_as_stated(result)
    assert max(design.metrics[metric] for design in result.solutions) <= most + 1e-9


def test_a_scenario_of_other_trips_is_scored_like_a_city_with_them(city, found):
    trips = city.zones.demand.T
    other = Service(replace(city, zones=replace(city.zones, demand=trips))).score(found.best.routes)
    problem = Service(city).with_scenarios({"out": city.zones.demand, "back": trips})
    scenarios = problem.score(found.best.routes).scenarios
    for name in (TRAVEL, "gain_percent", "fleet"):
        assert scenarios["out"].metrics[name] == pytest.approx(found.best.metrics[name])
        assert scenarios["back"].metrics[name] == pytest.approx(other.metrics[name])
    assert other.metrics["gain_percent"] != pytest.approx(found.best.metrics["gain_percent"])


def test_in_a_scenario_of_slower_links_every_line_is_that_much_slower(city, found):
    problem = Service(city).with_scenarios({"usual": city, "jam": slower(city, 1.5)})
    for routes in (city.existing, found.best.routes):
        usual, jam = problem.score(routes).scenarios.values()
        before, after = (
            np.hstack([run for route in design.details["hop_minutes"] for run in route])
            for design in (usual, jam)
        )
        assert after == pytest.approx(1.5 * before, abs=0.03)
        assert all(jam.metrics[name] > usual.metrics[name] for name in (TRAVEL, "clock_min"))
        assert jam.metrics["vehicle_hours"] == pytest.approx(
            1.5 * usual.metrics["vehicle_hours"], rel=0.02
        )


def test_loads_and_times_are_given_for_each_hop_of_each_route(city, found):
    one_way = route_through(city, "c1 c2 d2 e2 f2 g2", 30, back=())
    design = Service(city).score([*found.best.routes, one_way])
    parts = design.routes, design.journeys.loads, design.details["hop_minutes"]
    for route, loads, minutes in zip(*parts, strict=True):
        hops = [len(run) - 1 for run in route.runs]
        assert [len(run) for run in minutes] == hops and loads.shape == (sum(hops),)
        assert np.hstack(minutes) == pytest.approx(1.5, abs=0.3)
    peaks = [loads.max() for loads in design.journeys.loads]
    assert peaks == pytest.approx(design.details["route_peak_load"], abs=0.01)


def test_loads_lie_on_the_hops_that_are_ridden(city):
    """Sixty people go from g2 to b2, against the direction in which line 1 is written."""
    trips = np.zeros_like(city.zones.demand)
    trips[city.zones.ids.index("g2"), city.zones.ids.index("b2")] = 60
    problem = Service(replace(city, zones=replace(city.zones, demand=trips)))
    for routes in (city.existing, retimed(city, {"1": 30})):
        one, *others = problem.score(routes).journeys.loads
        assert one == pytest.approx([0] * 6 + [60] * 5 + [0])
        assert not np.hstack(others).any()


def test_a_headway_that_is_edited_in_the_folder_is_todays(tmp_path):
    city = with_lines_csv(tmp_path, lambda text: text.replace("3,3,,,10.0", "3,3,,,30.0"))
    problem = Service(city, max_changes=0)
    assert problem.parameters.fleet == 7
    assert problem.parameters.max_vehicle_hours == pytest.approx(1.1 * (234 - 72) / 60)
    result = solve(problem)
    trips = planned_trips(result, tmp_path / "plan")
    assert headways_in(trips) == {"1": {20}, "2": {15}, "3": {30}, "4": {30}}
    assert to.plan(result).gain_percent == 0


def test_a_line_that_is_deleted_in_the_folder_does_not_run(tmp_path):
    def without_line_3(text):
        return "\n".join(row for row in text.splitlines() if not row.startswith("3,"))

    problem = Service(with_lines_csv(tmp_path, without_line_3), max_changes=0)
    assert problem.parameters.fleet == 6
    result = solve(problem)
    assert headways_in(planned_trips(result, tmp_path / "plan")).keys() == {"1", "2", "4"}
    assert (result.best.metrics["gain_percent"], result.best.metrics["stops_lost"]) == (0, 0)


def test_a_found_line_with_other_stops_does_not_keep_its_old_calls(city, found):
    route = next(route for route in found.best.routes if route.calls)
    drawn = route_through(city, "c1 c2 d2 e2 f2 f3 f4 g4", route.headway_min, name="edited")
    edited = replace(route, stops=drawn.stops, back=None, name="edited")
    result = town.result_of(Service(city, fleet=20), [*city.existing, edited])
    out, back = to.plan(result).figures["lines"][-1]["stops"]
    assert [stop[:2] for stop in out] == [stop[:2] for stop in drawn.stops]
    assert [stop[:2] for stop in back] == [stop[:2] for stop in drawn.stops[::-1]]


def test_a_search_gains_no_less_than_the_result_that_it_starts_from(city, found):
    again = solve(Service(city), start=found)
    assert again.best.metrics["gain_percent"] >= found.best.metrics["gain_percent"] - 1e-9


def test_a_search_can_start_from_the_result_of_another_window(found, tmp_path):
    """Later, line 4 is the most frequent, so that merged stops take their ids from its stops."""
    trips = town.usual_trips((6, 9)) + [
        trip
        for name, (junctions, _) in town.LINES.items()
        for trip in town.both_ways(name, junctions, 7.5 if name == "4" else 20, (9, 15))
    ]
    midday = town.build(tmp_path, town.tables_of(trips), window="10:00-12:00")
    assert {stop for route in found.best.routes for stop in route.stops} - {*midday.stops}

    def services(routes):
        return {(frozenset(stop[:2] for stop in r.stops), r.headway_min) for r in routes}

    problem = Service(midday)
    assert services(problem.decode(problem.encode(found.best.routes))) == services(
        found.best.routes
    )
    assert_is_planned_as_stated(solve(problem, start=found))


def test_a_run_that_is_stopped_goes_on_to_the_same_designs(city, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "CHECKPOINT_SECONDS", (0, 0))
    monkeypatch.setattr(running, "CHECKPOINT_SHARE", float("inf"))

    def fail_halfway(search):
        if search.evaluations >= 20:
            raise RuntimeError("a power cut")

    with pytest.raises(RuntimeError, match="power cut"):
        solve(Service(city), evaluations=40, out=tmp_path, progress=fail_halfway)
    seen = []
    settings = {"out": tmp_path, "resume": True, "progress": lambda s: seen.append(s.evaluations)}
    resumed = solve(Service(city), evaluations=40, **settings)
    assert seen[0] > 10
    unbroken = solve(Service(city), evaluations=40)
    assert resumed.to_json()["solutions"] == unbroken.to_json()["solutions"]


@pytest.mark.parametrize("solver", ["pymoo:nsga2", "deap:nsga2"])
def test_other_solvers_give_designs_that_are_planned_as_stated(city, solver):
    result = solve(Service(city), solver, 24, options={"population": 8})
    assert_is_planned_as_stated(result)
    assert result.best.metrics["gain_percent"] > 0


def test_the_exact_step_keeps_the_budget_and_its_result_is_planned_as_stated(city):
    problem = Service(city, backend="highs", pool_lines=6, exact_trips=20)
    chosen = problem.score(problem.decode(problem.exact_step("highs").network))
    assert not {"fleet", "vehicle_hours"} & {*chosen.violations}
    result = solve(problem, evaluations=10)
    assert_is_planned_as_stated(result)
    assert result.best.metrics["gain_percent"] > 0
