"""What programs of earlier releases may call, read or override on a problem."""

import copy
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from transitopt.problems.assumptions import built_in, own_methods
from transitopt.problems.design import Design
from transitopt.problems.score import Score

_MOVED_METHODS = (
    "evaluate",
    "evaluate_within",
    "design_of",
    "rank",
    "reported",
    "reviewed",
    "decoded_key",
)
_MOVED_VALUES = ("signs", "front_limit", "first_objective_share", "paper_keys")
_WERE_SKIPPED = {
    "Shuttle": ("assess", "assess_fully"),
    "Multilevel": ("assess",),
    "BottomUp": ("assess",),
    "Service": ("assess",),
}
"""The methods that the first release's report of each problem did not call."""
_SERVICE_AT_FIRST = {
    *("average_travel_time", "fleet", "unserved_share", "max_load_factor", "coverage"),
    *("worse_share", "better_share", "wait_min", "ride_min", "boardings_per_trip"),
    *("whole_buses", "lines", "changed_lines"),
}


class _Moved:
    """An attribute of a problem that is now read elsewhere. A subclass may still set its own."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self.read = read

    def __get__(self, problem: Any, owner: Any = None) -> Any:
        return self if problem is None else self.read(problem)


def _of_evaluator(name: str) -> Any:
    return _Moved(lambda problem: getattr(problem._evaluator, name))


def _of_parts(name: str) -> Any:
    return _Moved(lambda problem: getattr(problem.own_parts, name))


class ReleasedMethods:
    """Members of `Problem` that have moved to its evaluator or to its parts."""

    signs = _of_evaluator("signs")
    own_rules = _of_evaluator("rules")
    front_limit = _of_evaluator("front_limit")
    first_objective_share = _of_evaluator("first_objective_share")
    paper_keys = _of_evaluator("paper_keys")
    extra_objectives = _of_parts("metrics")
    extra_constraints = _of_parts("constraints")
    metric_limits = _of_parts("limits")
    fixed_routes = _of_parts("fixed")
    replaced_operators = _of_parts("operators")
    own_backends = _of_parts("backends")

    def evaluate(self, genome: Any) -> Score:
        return _as_built_in(self, "evaluate", genome)

    def evaluate_within(self, genome: Any, tolerated: Mapping[str, float]) -> Score:
        return _as_built_in(self, "evaluate_within", genome, tolerated)

    def design_of(self, genome: Any) -> Design:
        return _as_built_in(self, "design_of", genome)

    def decoded_key(self, genome: Any) -> Hashable:
        return _as_built_in(self, "decoded_key", genome)

    def rank(self, design: Design) -> Score:
        return _as_built_in(self, "rank", design)

    def reported(self, genome: Any) -> Design:
        return _as_built_in(self, "reported", genome)

    def reviewed(self, best: Design, evaluations: int) -> Design:
        return _as_built_in(self, "reviewed", best, evaluations)

    def broken_by(self, assessed: Design) -> dict[str, float]:
        return self.own_rules.violations(self.own_rules.measured(assessed))

    def at_most(self, metric: str) -> float:
        return vars(self)["own_parts"].limit(metric).at_most

    def __setattr__(self, name: str, value: Any) -> None:
        """Programs could change a problem in place. What it had worked out must then not stay."""
        held = vars(self)
        if held.get("_is_made") and name in ("city", "parameters", "objectives"):
            warnings.warn(
                f"do not set a problem's {name}: make a new problem, or use optimising()",
                DeprecationWarning,
                stacklevel=2,
            )
            held["_of_city"] = held["_of_city"] if name == "objectives" else {}
            _forget(self)
        elif "_evaluator" in held and hasattr(built_in(self), name):
            _forget(self)
        elif "_evaluator" in held:
            for scenario in vars(held["_evaluator"]).get("scenario_problems", {}).values():
                setattr(scenario, name, value)
        object.__setattr__(self, name, value)


def with_released_hooks(evaluator: Any) -> Any:
    """Return an evaluator that defers to its problem wherever a subclass overrides it there."""
    problem = evaluator.problem
    for name in own_methods(problem, (*_MOVED_METHODS, *_MOVED_VALUES)):
        setattr(evaluator, name, getattr(problem, name))
    if own_methods(problem, ["evaluate"]):
        evaluator.evaluate_within = partial(_never_cut_short, problem)
    if own_methods(problem, ["score"]):
        evaluator.score_found = partial(_by_own_score, problem)
    return evaluator


def counted_once(problem: Any, method: str, argument: Any) -> Design:
    """Call a method. A metric that it and `assess` both change is what it alone makes of it.

    In the first release four problems' reports did not call `assess`, so a subclass had to make
    its change in `assess_fully` or `finish` as well. Such a change must still count once.
    """
    design = getattr(problem, method)(argument)
    ours = built_in(problem)
    skipped = own_methods(problem, _WERE_SKIPPED.get(ours.__name__, ())) - {method}
    if not (skipped and own_methods(problem, [method])):
        return design
    plain = copy.copy(problem)
    plain.__class__ = type("Plain", (type(problem),), {m: getattr(ours, m) for m in skipped})
    beneath = getattr(ours, method)(problem, argument).metrics
    if changed := [name for name in beneath if design.metrics.get(name) != beneath[name]]:
        with suppress(KeyError):  # It reads what `assess` adds, so it expects `assess` to run.
            usual = getattr(ours, method)(plain, argument).metrics
            once = getattr(plain, method)(argument).metrics
            return design.amended({n: once[n] for n in changed if usual.get(n) != beneath[n]})
    return design


def may_be_replaced(problem: Any, metric: str) -> bool:
    """Return whether a user's metric may take a name that programs had before `service` did."""
    if built_in(problem).__name__ != "Service" or metric in problem.own_parts.metrics:
        return False
    ours = {*built_in(problem).metrics, *problem.outcomes.labels}
    return metric in ours - _SERVICE_AT_FIRST


def _as_built_in(problem: Any, method: str, *arguments: Any) -> Any:
    evaluator = problem._evaluator
    return getattr(type(evaluator), method)(evaluator, *arguments)


def _never_cut_short(problem: Any, genome: Any, tolerated: Any) -> Score:
    return problem.evaluate(genome)


def _by_own_score(problem: Any, routes: Any, genome: Any) -> Design:
    return problem._evaluator.explained(problem.score(routes), genome).settled()


def _forget(problem: Any) -> None:
    for name in list(vars(problem)):
        member = getattr(built_in(problem), name, None)
        if isinstance(member, cached_property):
            del vars(problem)[name]
