"""Bottom-up and the force field, fitted to a city that has a feed and judged by `service`."""

from dataclasses import replace

import pytest

import transitopt as to
from support.towns import grid_town

pytestmark = pytest.mark.parametrize("kind", [to.problems.BottomUp, to.problems.ForceField])


@pytest.fixture(scope="module")
def city():
    return replace(grid_town(), timetable={"window": "07:00-09:00"})


def by_service(city, routes, **keys):
    bare = [route.stops for route in routes if not route.fixed]
    return to.problems.Service(city, **keys).score(bare).metrics


def test_a_feeds_city_is_fitted_unless_the_papers_keys_or_objectives_are_given(kind, city):
    def formulation(*place, **keys):
        return kind(*place, **keys).parameters.formulation

    assert formulation(city) == formulation(grid_town(), formulation="fitted") == "fitted"
    assert formulation(grid_town()) == formulation(city, routes=3) == "published"
    assert formulation(city, objectives=kind.default_objectives) == "published"
    assert kind(city, formulation="published").objectives == kind.default_objectives


@pytest.mark.parametrize("solver", [None, "deap:ga"])
def test_the_lines_beat_todays_when_service_scores_them_afresh(kind, city, solver):
    result = to.solve(kind(city), solver, evaluations=400, workers=1)
    judged, today = by_service(city, result.best.routes), to.problems.Service(city).baseline()
    assert result.feasible and any(route.fixed for route in result.best.routes)
    assert result.best.metrics["perceived_min"] == pytest.approx(judged["average_travel_time"])
    assert judged["fleet"] <= today.metrics["fleet"] + 1e-9
    assert judged["average_travel_time"] < today.metrics["average_travel_time"]


def test_a_limit_on_the_fleet_lengthens_the_headway(kind, city):
    best = to.solve(kind(city).with_limit("fleet", at_most=4), evaluations=100, workers=1).best
    judged = by_service(city, best.routes, fleet=4)
    assert best.feasible and best.metrics["fleet"] == pytest.approx(4)
    assert best.metrics["perceived_min"] == pytest.approx(judged["average_travel_time"])


def test_a_fixed_line_stays(kind, city):
    best = to.solve(kind(city).with_fixed(["0-1-6-7"]), evaluations=50, workers=1).best
    assert best.feasible and ("0", "1", "6", "7") in [route.stops for route in best.routes]


def test_a_stored_result_states_its_problem_again(kind, city, tmp_path):
    to.solve(kind(city), evaluations=20, workers=1).save(tmp_path)
    stored = to.Result.load(tmp_path)
    again = kind(city, **stored.parameters).score(stored.best.routes)
    assert again.metrics["perceived_min"] == stored.best.metrics["perceived_min"]


def test_the_papers_search_runs_on_the_fitted_problem(kind, city):
    assert to.solve(kind(city), "paper", evaluations=100, workers=1).feasible
