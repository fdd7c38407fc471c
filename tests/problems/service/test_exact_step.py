from itertools import product

import numpy as np
import pytest

import transitopt as to
from support.towns import city_of, grid_town
from transitopt.models.outcomes import Outcome
from transitopt.models.service.line_choice import Choice, LineChoice, Row
from transitopt.problems.service import Service
from transitopt.solvers.exact import line_choice

both_backends = pytest.mark.parametrize("backend", ["highs", "ortools"])
SMALL = {"pool_lines": 9, "exact_trips": 25}


@both_backends
@pytest.mark.parametrize("seed", range(3))
def test_back_ends_find_the_best_of_all_choices(backend, seed):
    rng = np.random.default_rng(seed)
    savings = rng.uniform(0, 9, (12, 8)) * (rng.random((12, 8)) < 0.4)
    buses, (trip, option) = rng.uniform(1, 4, 8), np.nonzero(savings)
    rows = [Row(np.arange(8), buses, high=7.5), Row(np.arange(2), np.ones(2), 1, 1)]
    task = LineChoice(8, rows, trip, option, savings[trip, option], 10)
    allowed = [t for t in product((0, 1), repeat=8) if buses @ t <= 7.5 and t[0] + t[1] == 1]
    best = max((savings * takes).max(axis=1).sum() for takes in allowed)

    outcome, taken = line_choice.backend(backend)(task)

    assert outcome.status == "optimal"
    assert task.saved(taken) == pytest.approx(best)
    assert outcome.bound == pytest.approx(best)


@both_backends
def test_the_busier_line_gets_the_buses(backend):
    """Rounds take 15 minutes, so 2.5 buses run one line every 7.5 minutes and one every 30."""
    lines = [to.Route("AB", 12), to.Route("BC", 12)]
    city = city_of({"AB": 7.5, "BC": 7.5}, {"AB": 90, "BC": 10}, lines)
    problem = Service(city, frequencies_only=True, layover_percent=0)
    step = problem.exact_step(backend)

    assert [route.headway_min for route in problem.decode(step.network)] == [7.5, 30]
    assert step.minutes == pytest.approx(7.5 + 0.9 * 3.75 + 0.1 * 15)
    assert (step.status, step.gap_percent) == ("optimal", pytest.approx(0, abs=1e-4))


@both_backends
def test_the_choice_keeps_the_planners_controls_and_is_reported(backend):
    problem = Service(grid_town(), freeze="ring", max_changes=2, backend=backend, **SMALL)
    chosen = problem.score(problem.decode(problem.exact_step(backend).network))
    best = to.solve(problem, evaluations=10).best

    assert chosen.violations.keys() <= {"max_load_factor", "unserved_share"}
    assert chosen.metrics["changed_lines"] > 0
    assert chosen.metrics["coverage"] >= problem.baseline().metrics["coverage"]
    assert "gap, in its own model of direct rides, is 0.00%" in best.notes[0]
    assert best.details["exact_step"]["status"] == "optimal"


@both_backends
def test_too_few_buses_for_any_choice_are_proven_so(backend):
    step = Service(grid_town(), fleet=0.5, **SMALL).exact_step(backend)

    assert step.network is None
    assert "proved that no choice" in str(step)


def test_an_unfinished_solve_reports_its_gap():
    """The trip takes 5 + 6 minutes today, so 21 by a detour; the bound says 7 could be saved."""
    problem = Service(city_of({"AB": 6}, {"AB": 1}, [to.Route("AB", 10)]))
    idle = problem.with_backend("line_choice", lambda _: Choice(Outcome("feasible", 7)))

    assert idle.exact_step().gap_percent == pytest.approx(100 * 7 / 21)


def test_the_pool_draws_on_every_generator():
    pool = Service(grid_town(), pool_lines=30).pool
    courses = [course for some in pool.values() for course in some]

    assert all(
        len(pool[source]) > 3 for source in ("today", "force field", "waypoints", "shortest paths")
    )
    assert len(set(courses)) == len(courses)
