"""Simulated annealing, large neighbourhood search, the memetic algorithm, and their parts."""

import numpy as np
import pytest

import transitopt as to
from support.problems import make
from support.solver_suite import watching_the_start
from transitopt.solvers.local.acceptance import WalkState

TRAVEL = "average_travel_time"


@pytest.fixture(scope="module")
def problem(mandl):
    return to.problems.Routing(mandl, objectives=[TRAVEL], routes=4, max_stops=8)


@pytest.mark.parametrize(
    ("solver", "method", "operators"),
    [
        ("sa", "simulated annealing", set()),
        ("lns", "large neighbourhood search", {"ruin_and_recreate"}),
        ("memetic", "memetic algorithm", {"greedy_partition"}),
    ],
)
def test_a_compiled_solver_runs_its_own_method_to_near_the_optimum(
    problem, solver, method, operators
):
    result = to.solve(problem, solver, evaluations=400_000)
    assert result.method.endswith(f"compiled {method}")
    assert {"ruin_and_recreate", "greedy_partition"} & result.operators.keys() == operators
    assert result.best.metrics[TRAVEL] == pytest.approx(10.4823, rel=1e-3)


def test_anneal_says_which_method_it_chose_and_sa_stays_what_it_is(problem, monkeypatch):
    monkeypatch.setattr("transitopt.solvers.routing.single_objective.COOLING_MOVES", 1000)
    short, long = (to.solve(problem, "anneal", evaluations=n) for n in (100_000, 250_000))
    assert short.method.endswith("then compiled large neighbourhood search")
    assert long.method.endswith("then compiled memetic algorithm")
    assert to.solve(problem, "sa", evaluations=250_000).method == "compiled simulated annealing"


@pytest.mark.parametrize("solver", ["lns", "memetic"])
def test_a_run_that_is_too_short_for_its_method_says_so(problem, solver):
    result = to.solve(problem, solver, evaluations=200)
    assert result.method == "compiled simulated annealing"
    assert f"before {solver} came to" in str(result.notes)


def test_any_part_that_is_given_chooses_the_general_loop_with_a_word(problem):
    for accept in "metropolis", "hill-climbing":
        result = to.solve(problem, "lns", options={"accept": accept}, evaluations=30)
        assert result.method == "large neighbourhood search"
        assert "does not take accept" in str(result.notes)


def test_a_result_keeps_its_method_and_an_experiment_reports_it(problem, tmp_path, cli):
    solvers = ["anneal", "pymoo:nsga2"]
    keys = {"instances": ["mandl"], "seeds": [1], "evaluations": 70, "figures": []}
    findings = to.Experiment(solvers=solvers, **keys).run(tmp_path, workers=1)
    methods = ["compiled simulated annealing", "NSGA-II (Deb et al. 2002)"]
    assert findings.to_frame()["method"].tolist() == methods
    assert sorted(to.Result.load(p).method for p in tmp_path.rglob("result.json")) == sorted(
        methods
    )
    assert f"The method of anneal: {methods[0]}." in (tmp_path / "summary.md").read_text("utf-8")


def test_the_criteria_allow_what_is_worked_by_hand():
    rng = np.random.default_rng(0)
    halfway = WalkState(progress=0.5, typical=4.0, above_best=1.5)
    metropolis = to.solvers.Metropolis(start_temperature=1, end_temperature=0.01)
    assert np.mean([metropolis(halfway, rng) for _ in range(4000)]) == pytest.approx(0.4, rel=0.05)
    assert to.solvers.RecordToRecord(deviation=2)(halfway, rng) == 2 * 0.5 * 4 - 1.5
    assert to.solvers.RecordToRecord(deviation=0.1)(halfway, rng) == 0
    assert to.solvers.HillClimbing()(halfway, rng) == 0


def test_a_walk_obeys_a_users_criterion(problem):
    def walked(margin):
        states = []

        def accept(state, rng):
            states.append(state)
            return margin

        result = to.solve(problem, to.solvers.LocalSearch(accept=accept), evaluations=200)
        assert result.method == "local search, accepting by accept"
        return max(state.above_best for state in states)

    assert walked(0) == pytest.approx(0, abs=1e-9)
    assert walked(1e9) > 0.5


def test_the_roulette_wheel_turns_away_from_an_operator_that_fails(problem):
    def spoil(genome, rng):
        return ()

    mixed = problem.with_operators(mutations=[problem.operators.mutations[-1], spoil])
    made = {}
    for select in "random", "roulette":
        result = to.solve(mixed, to.solvers.LocalSearch(select=select), evaluations=500)
        made[select] = result.operators["spoil"]["made"]
    assert 200 < made["random"] < 300 and made["roulette"] < 150


def test_large_neighbourhood_search_takes_a_users_operators_on_routes(problem):
    trunk = "1-2-3-6-8-10-11-13"
    given = []

    def drop_longest(routes, rng):
        given.append(routes)
        return sorted(routes, key=lambda route: len(route.stops))[:-1]

    def add_branch(routes, rng):
        return [*routes, "9-15-7-10-14"]

    solver = to.solvers.LargeNeighbourhoodSearch(ruin=drop_longest, recreate=[add_branch])
    result = to.solve(problem.with_fixed([trunk]), solver, evaluations=200)
    assert result.method == "large neighbourhood search"
    assert result.operators["drop_longest"]["made"] == len(given) > 3
    assert result.operators["add_branch"]["made"] == len(given)
    assert result.solver_options["ruin"] == ["drop_longest"]
    assert all(len(routes) == 3 and trunk not in map(str, routes) for routes in given)


def test_lns_says_what_it_does_where_routes_cannot_be_encoded():
    stated = make("force-field")
    assert to.solve(stated, "lns", evaluations=30).method.startswith("iterated local search")
    with pytest.raises(to.InputError, match="start from given routes"):
        to.solve(
            stated,
            to.solvers.LargeNeighbourhoodSearch(ruin=lambda routes, rng: routes),
            evaluations=30,
        )


def test_the_memetic_algorithm_restarts_when_it_is_told_to(problem):
    def samples(**options):
        solver = to.solvers.Memetic(population=3, patience=2, **options)
        return to.solve(problem, solver, evaluations=200).operators["demand_led_routes"]["made"]

    assert samples() == 3 and samples(restart_after=4) > 6


def test_a_changed_part_is_not_resumed_from(problem, tmp_path):
    def run(margin, **more):
        solver = to.solvers.LocalSearch(accept=lambda state, rng: margin)
        return to.solve(problem, solver, evaluations=20, out=tmp_path, **more)

    assert run(0.1).solutions == run(0.1, resume=True).solutions
    with pytest.raises(to.InputError, match="accept"):
        run(0.2, resume=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"accept": "metropolos"}, "metropolis"),
        ({"accept": to.solvers.Metropolis}, r"write Metropolis\(\)"),
        ({"accept": lambda state, rng: True}, "by how much a design may be worse"),
        ({"select": lambda merits, rng: 99}, "an operator's position"),
        ({"ruin": [lambda routes, rng: None]}, "no list of routes"),
        ({"ruin": []}, "at least one function"),
        ({"accept": to.solvers.RouletteWheel()}, "RouletteWheel is no acceptance criterion"),
        ({"ruin": lambda routes: routes}, r"function of \(routes, rng\)"),
        ({"recreate": "nowhere:add"}, "cannot import"),
    ],
)
def test_a_wrong_part_is_named(problem, options, message):
    with pytest.raises(to.InputError, match=message):
        to.solve(problem, "lns", options=options, evaluations=300)


def test_a_mistake_in_a_solver_that_is_made_directly_is_named_too():
    with pytest.raises(to.InputError, match="population"):
        to.solvers.Memetic(poplation=5)
    with pytest.raises(to.InputError, match="deviation=-1"):
        to.solvers.RecordToRecord(deviation=-1)


def test_the_suite_fails_a_solver_that_keeps_its_start(problem):
    class Idle(to.Solver):
        name = "idle"

        def start(self, search):
            genomes = search.first_genomes(5)
            return type("Stepper", (), {"step": lambda _: search.score(genomes)})()

    with watching_the_start() as start:
        to.solve(problem, Idle(), evaluations=50)
    assert not start.is_improved_on()
