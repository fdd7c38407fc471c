"""A problem stays as it was made, keeps what it is given, and claims only what is so."""

import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pytest

import transitopt as to
from support.problems import NAMES, make, solve
from support.towns import city_of, grid_town

TRAVEL = "average_travel_time"
LINES = ["1-2-3-6-8-10-11-13", "5-4-6-8-15-7", "12-4-6-15-9", "13-14-10"]


class OneLine(to.Problem):
    """A problem of one's own, with passengers: how far does one line run along A-B-C?"""

    name = "one-line"
    metrics: ClassVar = {"served": "trips served"}
    maximised = frozenset({"served"})
    default_objectives = ("served",)

    def decode(self, genome):
        return to.RouteSet([list("ABC")[:genome]])

    def default_passengers(self):
        return to.parts.QuickestPath()

    def assess(self, routes):
        journeys = self.travel_models.journeys(routes)
        served = journeys.trips[journeys.minutes < 99].sum()
        return to.Design(routes, {"served": served}, journeys=journeys)

    def default_operators(self):
        return to.Operators(lambda rng: 2, mutations=[lambda genome, rng: 5 - genome])


def test_a_problem_of_ones_own_takes_every_part():
    city = city_of({"AB": 4, "BC": 6}, {"AB": 30, "AC": 10})
    problem = (
        OneLine(city)
        .with_demand(lambda trips, minutes: trips / 2)
        .with_scenarios({"today": city.trips, "later": 2 * city.trips}, "mean")
        .with_variable("bus", ["small", "large"], per="route")
        .with_constraint("large", lambda design: design.variables["bus"].count("small"))
    )
    best = to.solve(problem, evaluations=30, workers=1).best
    assert (best.metrics["served"], best.variables["bus"]) == (30, ("large",))
    assert best.metrics["riders"] == 30
    assert {"routes", "bus"} == set(problem.statement.variables)


def test_a_misspelt_maximised_metric_is_named(caplog):
    type("Misspelt", (OneLine,), {"maximised": frozenset({"serves"})})(city_of({"AB": 1}, {}))
    assert 'unknown metric "serves"; did you mean "served"' in caplog.text


@pytest.mark.parametrize("name", NAMES)
def test_making_variants_leaves_a_problem_as_it_was(name):
    problem = make(name)
    before = solve(problem, evaluations=15)
    stated = str(problem.statement)
    variant = problem.with_fixed(before.best.routes[:1]).with_variable("fare", [1, 2])
    limited = "fleet" if "fleet" in problem.metrics else problem.objectives[0]
    solve(variant.with_limit(limited, at_most=0.9 * before.best.metrics[limited]), evaluations=5)
    assert solve(problem, evaluations=15).solutions == before.solutions
    assert (str(problem.statement), variant.parameters) == (stated, problem.parameters)


def test_a_program_that_changes_a_problem_in_place_gets_no_stale_figure(mandl):
    class Priced(to.problems.Routing):
        rate = 1

        def assess(self, routes):
            return super().assess(routes).amended({"cost": self.rate})

    problem = Priced(mandl).with_scenarios({"a": mandl.trips})
    assert problem.score(LINES).metrics["cost"] == 1
    twin = copy.copy(problem)
    twin.rate = 2
    problem.rate = 3
    assert [one.score(LINES).metrics["cost"] for one in (twin, problem)] == [2, 3]
    with pytest.warns(DeprecationWarning, match="optimising"):
        problem.objectives = ("d0",)
    assert problem.rank(problem.score(LINES)).objectives[0] < 0


def test_a_subclass_of_an_earlier_release_still_steers_by_its_own_rank(mandl):
    class Longest(to.problems.Routing):
        def rank(self, design):
            score = super().rank(design)
            return score._replace(objectives=(-score.objectives[0],))

    result = solve(Longest(mandl, objectives=["total_route_time"]), evaluations=300)
    assert result.best.metrics["total_route_time"] > 200 and not result.bounds
    assert result.assumptions["changes"] == ["rank"]


def test_the_statement_has_all_that_a_user_set(mandl):
    def gini(design):
        """Inequality of travel times."""
        return 0

    stated = (
        make("routing")
        .with_variable("bus", ["small", "large"], per="route")
        .with_passengers(to.parts.PathLogit(scale_per_min=0.3))
        .with_demand(to.parts.CarLogit())
        .with_scenarios({"low": mandl.trips / 2, "high": mandl.trips})
        .with_metric("gini", gini)
        .with_limit("d0", at_least=80)
        .with_constraint("route_count", gini)
        .with_fixed(["1-2-3"])
        .optimising("gini", "riders")
    ).statement
    assert list(stated.objectives) == ["gini", "riders"] and TRAVEL in stated.metrics
    assert stated.objectives["gini"].meaning == "Inequality of travel times. Less is better."
    assert stated.constraints["d0"].formula == r"80 \leq F(x)"
    assert stated.constraints["route_count"].kept_by == "penalty"
    assert stated.constraints["fixed_routes"].kept_by == "encoding"
    text = " ".join(str(stated).split())
    for words in "'small', 'large'", "PathLogit(scale_per_min=0.3)", "CarLogit()", "low, high":
        assert words in text


@pytest.mark.parametrize(
    ("kind", "round_trip_min"), [(to.problems.Service, 22), (to.problems.Multilevel, 20)]
)
def test_given_vehicles_set_the_headway_and_are_kept(kind, round_trip_min):
    problem = kind(city_of({"AB": 4, "BC": 6}, {"AB": 30, "AC": 10}))
    line = to.Route(("A", "B", "C"), vehicles=4)
    design = problem.score([line])
    assert (design.routes[0].vehicles, design.metrics["fleet"]) == (4, pytest.approx(4))
    assert design.routes[0].headway_min == pytest.approx(round_trip_min / 4)
    assert not any("vehicles" in note for note in problem.score(design.routes).notes)

    spare = problem.score([replace(line, headway_min=round_trip_min)])
    assert spare.routes[0].vehicles == 4 and "1 has 4 and needs 1.00" in " ".join(spare.notes)
    short = problem.score([replace(line, headway_min=round_trip_min / 5)])
    assert short.routes[0].vehicles == pytest.approx(5) and "too few" in " ".join(short.notes)


@pytest.mark.parametrize("name", ["service", "multilevel", "shuttle"])
def test_a_fixed_route_keeps_its_vehicles(name):
    problem = make(name)
    stops = solve(problem, evaluations=5).best.routes[0].stops
    best = solve(problem.with_fixed([to.Route(stops, vehicles=3)]), evaluations=10).best
    assert 3 in [route.vehicles for route in best.routes if route.stops == stops]


def test_todays_lines_keep_their_vehicles():
    city = to.load("tiantongyuan")
    fleet = to.problems.Service(city).baseline().metrics["fleet"]
    assert fleet == pytest.approx(sum(route.vehicles for route in city.existing))


def test_the_shuttle_says_when_it_cannot_keep_what_a_route_was_given():
    problem = make("shuttle")
    first, *others = problem.city.existing
    notes = " ".join(problem.score([replace(first, vehicles=2.5, headway_min=99), *others]).notes)
    assert "has 3, not 2.5" in notes and "not every 99" in notes


@dataclass
class Draws:
    search: Any

    def step(self):
        self.search.score([self.search.variation.sample(self.search.rng)])


class Sampling(to.Solver):
    name = "sampling"

    def start(self, search):
        return Draws(search)


def test_a_warm_start_outlasts_a_solver_that_ignores_it():
    problem = make("routing")
    start = solve(problem, evaluations=20_000).best
    cold, warm = (to.solve(problem, Sampling(), evaluations=9, start=s) for s in (None, start))
    assert warm.best.metrics[TRAVEL] == start.metrics[TRAVEL] < cold.best.metrics[TRAVEL]
    assert warm.evaluations == 9


def test_frequencies_are_called_optimal_only_for_the_cost_that_the_back_end_saw():
    class Tolled(to.problems.Shuttle):
        def assess(self, routes):
            design = super().assess(routes)
            return design.amended({"total_cost": design.metrics["total_cost"] + 1})

    def claims(problem):
        design = problem.score([route.stops for route in problem.city.existing])
        record = design.details["frequencies"]
        return "optimal" in " ".join(design.notes), record["status"], record["bound"] is not None

    plain = make("shuttle")
    own_aim = plain.with_metric("buses", lambda design: design.metrics["fleet"]).optimising("buses")
    assert claims(plain) == (True, "optimal", True)
    for other in make("shuttle", Tolled), own_aim, plain.optimising("waiting_cost"):
        assert claims(other) == (False, "feasible", False)


@pytest.mark.parametrize(
    ("kind", "key", "default", "other"),
    [(to.problems.BottomUp, "block_km", 1.0, 2.0), (to.problems.ForceField, "exponent", 2, 1)],
)
def test_a_run_says_which_formulation_it_uses_and_a_default_changes_none(kind, key, default, other):
    def said(city, **parameters):
        return " ".join(solve(kind(city, **parameters), evaluations=2).notes)

    city = replace(grid_town(), timetable={"window": "07:00-09:00"})
    assert "the fitted one, since the city has buses from a feed" in said(city, **{key: default})
    assert f"the published one, since its parameter {key} was set" in said(city, **{key: other})
    assert "the published one, since the city has no buses from a feed" in said(grid_town())
