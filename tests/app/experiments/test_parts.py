"""A problem with every part runs on workers, goes on from a checkpoint, and is an experiment's."""

import pickle

import pytest

import transitopt as to
from support.problems import NAMES, make
from transitopt.solvers import run as running
from transitopt.solvers import scoring


def with_parts(problem):
    trips = problem.city.trips
    if problem.default_passengers():
        problem = problem.with_passengers(to.parts.FewestTransfers()).with_demand(
            to.parts.CarLogit()
        )
    return (
        problem.with_scenarios({"low": 0.5 * trips, "high": 0.9 * trips}, "mean")
        .with_variable("bus", ["small", "large"], per="route")
        .with_variable("shelter", [False, True], per="stop")
        .with_objective("large", large_buses)
    )


def large_buses(design):
    return design.variables["bus"].count("large") + sum(design.variables["shelter"])


class Stop(Exception):
    pass


@pytest.mark.parametrize("name", NAMES)
def test_a_stopped_run_goes_on_to_the_result_of_an_unbroken_one(name, tmp_path, monkeypatch):
    def stop_halfway(search):
        if search.evaluations > 16:
            raise Stop

    monkeypatch.setattr(running, "CHECKPOINT_SECONDS", (0, 0))
    monkeypatch.setattr(running, "CHECKPOINT_SHARE", float("inf"))
    settings = {"evaluations": 40, "workers": 1, "options": {"population": 8}}
    unbroken = to.solve(with_parts(make(name)), "deap:nsga2", **settings)
    with pytest.raises(Stop):
        to.solve(
            with_parts(make(name)), "deap:nsga2", out=tmp_path, progress=stop_halfway, **settings
        )
    counts = []
    resumed = to.solve(
        with_parts(make(name)),
        "deap:nsga2",
        out=tmp_path,
        resume=True,
        progress=lambda search: counts.append(search.evaluations),
        **settings,
    )
    assert resumed.solutions == unbroken.solutions and counts[0] > 16


def test_worker_processes_score_as_this_one_does():
    problem = with_parts(make("routing"))
    bridge = to.to_deap(problem)
    genomes = [one.genome for one in bridge.population(4)]
    team = scoring.WorkerProcesses(problem, genomes[0], cost=1.0, size=1)
    try:
        scores = team.scores(genomes, {})
    finally:
        team.close()
    assert isinstance(scores, list)  # A team that fails gives an iterator instead.
    assert scores == list(scoring.Scorer(problem, workers=1).scores(genomes))


@pytest.mark.parametrize("name", NAMES)
def test_plain_pickle_takes_a_problem_that_has_been_solved(name):
    problem = with_parts(make(name))
    best = to.solve(problem, "deap:nsga2", evaluations=5, workers=1).best
    assert pickle.loads(pickle.dumps(problem)).score(best.routes) == problem.score(best.routes)


def test_an_experiment_stores_variables_and_scenarios(tmp_path):
    def variant(city):
        return with_parts(to.problems.Routing(city, objectives=["average_travel_time"]))

    experiment = to.Experiment(
        instances=["mandl"],
        problem=variant,
        solvers=["anneal"],
        seeds=[1],
        evaluations=30,
        figures=[],
    )
    best = experiment.run(tmp_path, workers=1).result(0).best
    assert best == variant(to.load("mandl")).score(best.routes)
    assert list(best.scenarios) == ["low", "high"] and len(best.variables["shelter"]) == 15
