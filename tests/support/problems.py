"""Every problem on a small instance, with every search that it can have."""

from functools import cache

import pytest

import transitopt as to

INSTANCES = {
    "routing": "mandl",
    "shuttle": "tiantongyuan",
    "multilevel": "mandl",
    "bottom-up": "synthetic-town",
    "service": "mandl",
    "force-field": "synthetic-town",
}
NAMES = list(INSTANCES)
PAIRS = [
    (name, solver, kind.min_objectives)
    for name in NAMES
    for solver in to.solvers.names()
    if solver not in ("exact", "sa") and (kind := to.solvers.find(solver, name))
]
"""A problem, a solver, and the fewest objectives that it takes. `anneal` stands for `sa` too."""
SMALL = {"population": 8, "islands": 2, "pairs": 10}


@cache
def city_for(name):
    return to.load(INSTANCES[name])


def make(name, kind=None, **parameters):
    """A problem, or a subclass of it, with its first objective alone."""
    kind = kind or to.problems.find(name)
    return kind(city_for(name), objectives=kind.default_objectives[:1], **parameters)


def solve(problem, solver=None, evaluations=60, **more):
    known = to.solvers.find(solver, problem.name).model_fields if solver else ()
    options = {key: value for key, value in SMALL.items() if key in known}
    return to.solve(problem, solver, evaluations=evaluations, workers=1, options=options, **more)


def stopped_and_resumed(problem, evaluations, out, monkeypatch):
    """The result of a run that crashes halfway, and goes on from its checkpoint."""

    def crash(search):
        if search.evaluations > evaluations / 2:
            raise KeyError

    monkeypatch.setattr("transitopt.solvers.run.CHECKPOINT_SECONDS", (0, 0))
    with pytest.raises(KeyError):
        to.solve(problem, evaluations=evaluations, out=out, progress=crash)
    return to.solve(problem, evaluations=evaluations, out=out, resume=True)


def calls(routes):
    return sum(len(route.stops) for route in routes)
