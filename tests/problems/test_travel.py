"""A design's journeys, and a problem with other passengers or with demand that responds."""

import pickle

import numpy as np
import pandas as pd
import pytest

import transitopt as to
from support.problems import make, solve
from support.routing_twin import twin_scores
from support.towns import city_of, grid_town

TRAVEL = "average_travel_time"
LINES = ["1-2-3-6-8-10-11-13", "5-4-6-8-15-7", "12-4-6-15-9", "13-14-10"]
BOTH = pytest.mark.parametrize("kind", [to.problems.Routing, to.problems.Service])
EVERY_TEN = [to.Route(("A", "B"), 10), to.Route(("B", "C"), 10)]


def corridor(kind, **parameters):
    """A-B takes 4 minutes and B-C 6. There are 30 trips from A to B, and 10 from A to C."""
    city = city_of({"AB": 4, "BC": 6}, {"AB": 30, "AC": 10}, EVERY_TEN)
    sized = {"routes": 2} if kind is to.problems.Routing else {}
    return kind(city, objectives=[TRAVEL], **sized, **parameters)


def flat(minutes, **more):
    def everywhere(city, routes):
        return to.Journeys(np.full((3, 3), minutes), **more)

    return everywhere


def under_twenty(trips, minutes):
    return trips * (minutes < 20)


def test_the_journeys_of_routing_by_hand():
    journeys = corridor(to.problems.Routing).score(EVERY_TEN).journeys
    assert journeys.minutes.tolist() == [[0, 4, 15], [4, 0, 6], [15, 6, 0]]
    assert journeys.transfers.tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert [load.tolist() for load in journeys.loads] == [[40, 0], [10, 0]]
    assert journeys.trips.sum() == 40 and journeys.waits is None


def test_the_journeys_of_service_by_hand():
    journeys = corridor(to.problems.Service).score(EVERY_TEN).journeys
    assert journeys.minutes[0] == pytest.approx([0, 5 + 4, 5 + 4 + 5 + 5 + 6])
    assert journeys.minutes[2, 0] == pytest.approx(25)  # Nobody travels to A.
    assert journeys.waits[0] == pytest.approx([0, 5, 10])


@pytest.mark.parametrize(
    ("name", "metric"),
    [("service", TRAVEL), ("bottom-up", "exact_travel_time"), ("multilevel", "total_travel_time")],
)
def test_a_results_journeys_explain_its_figure(name, metric):
    best = solve(make(name), evaluations=10).best
    trips, minutes = best.journeys.trips, best.journeys.minutes
    total = minutes[trips > 0] @ trips[trips > 0]
    assert best.metrics[metric] == pytest.approx(
        total if "total" in metric else total / trips.sum()
    )


def test_the_shuttles_journeys_explain_its_user_cost():
    problem = make("shuttle", wait_cost_per_hour=60, ride_cost_per_hour=60)
    design = problem.baseline()
    trips = design.journeys.trips
    assert design.journeys.minutes[trips > 0] @ trips[trips > 0] == pytest.approx(
        design.metrics["user_cost"]
    )
    peaks = [load.max() for load in design.journeys.loads]
    assert peaks == pytest.approx(design.details["route_peak_load"], abs=0.01)


def test_a_design_without_journeys_says_why():
    with pytest.raises(to.InputError, match="no travel times"):
        _ = solve(make("force-field"), evaluations=2).best.journeys.minutes
    sent = pickle.loads(pickle.dumps(make("routing").score(LINES)))
    with pytest.raises(to.InputError, match="not stored"):
        _ = sent.journeys.minutes


def test_a_rule_of_the_compiled_search_can_read_journeys():
    def longest(design):
        return design.journeys.minutes.max() - 36

    result = solve(make("routing").with_constraint("longest", longest), evaluations=1500)
    assert result.assumptions["built_in_moves"] and "swap_tails" in result.operators
    assert result.feasible and longest(result.best) <= 0


@BOTH
def test_the_built_in_models_as_a_users_parts_change_nothing(kind):
    problem = kind(grid_town())
    routes = solve(problem, evaluations=5).best.routes
    built_in = problem.default_passengers()
    same = problem.with_passengers(lambda city, routes: built_in(city, routes))
    same = same.with_demand(lambda trips, minutes: trips)
    for one, other in (
        (problem.score(routes), same.score(routes)),
        (problem.baseline(), same.baseline()),
    ):
        shared = {name: one.metrics[name] for name in other.metrics if name != "riders"}
        assert len(shared) >= len(one.metrics.keys() - {"riders"}) - 2
        assert shared == pytest.approx({name: other.metrics[name] for name in shared}, rel=1e-5)
        assert dict(one.violations) == pytest.approx(dict(other.violations), abs=1e-5)


def test_another_penalty_keeps_the_compiled_search_and_the_bounds(mandl):
    wary = make("routing").with_passengers(to.parts.QuickestPath(transfer_min=12))
    result, keyed = (solve(p, evaluations=5000) for p in (wary, make("routing", transfer_min=12)))
    assert (result.solutions, result.bounds) == (keyed.solutions, keyed.bounds)
    assert result.best.metrics == pytest.approx(twin_scores(mandl, result.best.routes, 12))


def test_the_search_follows_passengers_who_oppose_the_built_in_ones():
    """For these passengers every trip takes as long as the routes have stops."""

    def by_stops(city, routes):
        return to.Journeys(np.full((15, 15), float(sum(len(route.stops) for route in routes))))

    problem = make("routing").with_passengers(by_stops)
    result = solve(problem, evaluations=800)
    assert result.best.metrics[TRAVEL] <= 23  # Six routes connect 15 stops in 20 calls at best.
    assert not result.bounds and "d0" not in result.best.metrics
    with pytest.raises(to.InputError, match=r'"d0" cannot be optimised.* by_stops'):
        solve(problem.optimising("d0"))
    with pytest.raises(to.InputError, match="passengers"):
        solve(problem, "exact")


def test_mean_transfers_are_shared_between_whole_numbers():
    model = flat(7.0, transfers=np.full((3, 3), 1.25))
    metrics = corridor(to.problems.Routing).with_passengers(model).score(EVERY_TEN).metrics
    assert [metrics[name] for name in ("d0", "d1", "d2", "dun")] == [0, 75, 25, 0]


def test_a_trip_without_a_path_breaks_routing_and_is_unserved_in_service():
    routing = corridor(to.problems.Routing).with_passengers(flat(np.inf)).score(EVERY_TEN)
    assert routing.violations == {"trips_without_path": 40}
    service = corridor(to.problems.Service).with_passengers(flat(np.inf)).score(EVERY_TEN)
    assert (service.metrics[TRAVEL], service.metrics["unserved_share"]) == (180, 100)


def test_means_and_loads_follow_the_riders_by_hand():
    """The trips to C take 25 minutes, and are not made. A bus every 10 minutes has 480 places."""
    problem = corridor(to.problems.Service, demand_hours=2).with_demand(under_twenty)
    design = problem.score(EVERY_TEN)
    wanted = {"riders": 30, TRAVEL: 9, "wait_min": 5, "ride_min": 4, "max_load_factor": 15 / 480}
    assert {name: design.metrics[name] for name in wanted} == pytest.approx(wanted)
    assert design.details["route_boardings"] == design.details["route_peak_load"] == [15, 0]
    assert design.metrics["crowded_load_factor"] == pytest.approx(15 / 480)


def test_trips_that_nobody_made_before_are_carried():
    design = corridor(to.problems.Service).with_demand(lambda t, _: t.T).score(EVERY_TEN)
    assert design.details["route_peak_load"] == [40, 10]
    assert design.metrics[TRAVEL] == pytest.approx((30 * 9 + 10 * 25) / 40)


def test_those_who_stop_travelling_still_count_as_unserved():
    design = corridor(to.problems.Service).with_demand(under_twenty).score(EVERY_TEN[:1])
    assert (design.metrics["unserved_share"], design.metrics["worse_share"]) == (25, 25)


def test_a_users_loads_decide_the_load_limit_or_a_note_says_whose_do():
    problem = corridor(to.problems.Service)
    loaded = flat(7.0, loads=lambda trips: [[24 * trips.sum(), 0], [0, 0]])
    own = problem.with_passengers(loaded).with_demand(lambda trips, _: trips * 1.5).score(EVERY_TEN)
    assert own.violations == {"max_load_factor": pytest.approx(1440 / 480 - 1)}
    other = problem.with_passengers(flat(7.0)).score(EVERY_TEN)
    assert other.metrics["max_load_factor"] == pytest.approx(40 / 480)
    assert "Loads, boardings and the crowded figures are by optimal" in " ".join(other.notes)


@BOTH
def test_elastic_demand_gives_todays_trips_on_todays_lines(kind):
    problem = corridor(kind).with_demand(to.parts.ElasticDemand(elasticity=-1))
    assert problem.baseline().metrics["riders"] == pytest.approx(40)
    direct = problem.score([to.Route(("A", "B", "C"), 10)]).metrics["riders"]
    assert direct == pytest.approx(30 + 10 * (15 / 10 if kind is to.problems.Routing else 25 / 15))


@BOTH
@pytest.mark.parametrize("solver", ["anneal", "pymoo:nsga2", "deap:nsga2"])
def test_all_parts_work_together(kind, solver, tmp_path):
    def with_fare(city, routes):
        minutes = to.parts.QuickestPath()(city, routes).minutes
        return to.Journeys(minutes + 4 * routes.variables["fare"])

    def revenue(design):
        return design.variables["fare"] * design.metrics["riders"]

    city = to.load("mandl")
    problem = (
        kind(city)
        .with_scenarios({"low": 0.5 * city.trips, "high": 0.8 * city.trips})
        .with_variable("fare", [1, 2, 3])
        .with_passengers(with_fare)
        .with_demand(lambda trips, minutes: trips * np.exp(-minutes / 20))
        .with_metric("revenue", revenue, maximise=True)
        .with_fixed(["13-14-10"])
        .optimising("revenue")
    )
    best = solve(problem, solver, out=tmp_path).best
    fare = best.variables["fare"]
    minutes = np.minimum(to.parts.QuickestPath()(city, best.routes).minutes + 4 * fare, 180)
    assert best.metrics["revenue"] == pytest.approx(
        fare * np.sum(0.5 * city.trips * np.exp(-minutes / 20))
    )
    assert to.Result.load(tmp_path).best == best
    assert "Demand is fixed" not in to.Result.load(tmp_path, city).to_html()


@BOTH
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda city, routes: np.ones((3, 3)), "<lambda> should return to.Journeys"),
        (lambda *_: to.Journeys(np.ones((2, 3))), r"<lambda> gave its minutes of shape \(2, 3\)"),
        (flat(np.nan), 'everywhere gave NaN as the minutes from stop "A" to stop "A"'),
        (flat(-2.0), "everywhere gave -2, a negative figure, as the minutes"),
        (flat(1.0, transfers=-np.ones((3, 3))), "everywhere gave -1, .* transfers"),
        (flat(1.0, waits=[1, 2]), "everywhere gave its waits of shape"),
        (flat(1.0, loads=[[1], [1]]), "everywhere gave loads of the wrong shape"),
        (flat(1.0, loads=[[1, np.nan], [1, 1]]), "everywhere gave a load that is NaN"),
        (flat(1.0, trips=np.ones((3, 3))), "everywhere gave other trips"),
        (to.parts.PathLogit, r"write PathLogit\(\)"),
    ],
)
def test_a_passenger_models_mistake_is_named(kind, model, words):
    with pytest.raises(to.InputError, match=words):
        corridor(kind).with_passengers(model).score(EVERY_TEN)


@BOTH
@pytest.mark.parametrize(
    ("made", "words"),
    [(np.nan, "NaN"), (-1.0, "-1, a negative"), (np.inf, "inf"), (None, "its trips as None")],
)
def test_a_demand_models_mistake_is_named(kind, made, words):
    def faulty(trips, minutes):
        return made and np.full_like(trips, made)

    with pytest.raises(to.InputError, match=f"the demand model faulty gave {words}"):
        solve(corridor(kind).with_demand(faulty))


@pytest.mark.parametrize("name", ["shuttle", "multilevel", "bottom-up", "force-field"])
def test_a_papers_model_refuses_them_with_its_reason(name):
    with pytest.raises(to.InputError, match=f"{name} takes no passenger model: (its|the paper)"):
        make(name).with_passengers(to.parts.QuickestPath())
    with pytest.raises(to.InputError, match=f"{name} takes no demand model: (it |the paper)"):
        make(name).with_demand(under_twenty)


@BOTH
def test_demand_can_respond_to_a_variable(kind):
    def by_fare(trips, minutes, variables):
        return trips / variables["fare"]

    problem = corridor(kind).with_demand(by_fare).with_variable("fare", [1, 4])
    assert problem.score(EVERY_TEN, {"fare": 4}).metrics["riders"] == 10


@BOTH
def test_a_run_names_the_parameter_that_a_part_overrules(kind):
    problem = corridor(kind, transfer_min=20).with_passengers(to.parts.PathLogit(scale_per_min=0.7))
    result = solve(problem, evaluations=2)
    assert "transfer_min=20 has no part in the travel times" in " ".join(result.notes)
    assert result.parts["passengers"] == "PathLogit(scale_per_min=0.7)"


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda p: p.with_demand(to.parts.PathLogit()), "give it to with_passengers"),
        (lambda p: p.with_passengers(to.parts.CarLogit()), "give it to with_demand"),
        (lambda p: p.with_demand(lambda trips: trips), r"called with \(trips, minutes\)"),
        (lambda p: p.optimising("riders"), "call with_demand first"),
        (lambda _: to.parts.CarLogit(car_minutes=pd.DataFrame([[0]])), "labels cannot be read"),
    ],
)
def test_a_part_that_is_misplaced_is_named(use, words):
    with pytest.raises(to.InputError, match=words):
        use(make("routing"))
