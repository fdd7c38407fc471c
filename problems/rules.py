"""A user's own metrics and constraints, laid over what a problem's model says."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from transitopt.models.errors import InputError, unknown
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design, Lazy, Named, NotThere
from transitopt.problems.score import finite

Measure = Callable[[Design], float]
CombineMetric = Callable[[str, Sequence[float]], float]


class _NeedsModel(BaseException):
    """A rule read more than the routes. This passes through a user's `except Exception`."""


class _NeedsAllScenarios(BaseException):
    """A rule that was called for one scenario read `design.scenarios`."""


class OwnRules:
    """Each metric may read those before it, and a constraint all of them.

    With scenarios, each function is called for every one: `combine` makes one value of a metric's,
    and a constraint's largest counts. A function that reads `design.scenarios` is about them all,
    and is called for the whole design instead.
    """

    def __init__(
        self,
        metrics: Mapping[str, Measure],
        constraints: Sequence[tuple[str, Measure]],
        combine: CombineMetric | None = None,
    ) -> None:
        self.metrics = metrics
        self.constraints = constraints
        self.names = frozenset(name for name, _ in constraints)
        self._combine = combine
        self._spent: Counter[str] = Counter()

    def applied(self, design: Design) -> Design:
        """Return a design with the user's metrics and violations, none of them computed yet."""
        design = self.measured(design)
        if not self.constraints:
            return design
        if self._combine:
            each = {
                name: there.amended(violations=Lazy(self._violations_in, there))
                for name, there in design.scenarios.items()
            }
            whole = design.amended(violations=Lazy(self.violations, design))
            return replace(whole, scenarios=Named(each))
        return design.amended(violations=Lazy(self.violations, design))

    def measured(self, design: Design) -> Design:
        """Return a design with the user's metrics."""
        for name, measure in self.metrics.items():
            value = partial(_number, "metric", name, measure)
            if self._combine:
                design = _with_metric_in_each(design, name, value, self._combine)
            else:
                design = design.amended({name: partial(value, design)})
        return design

    def violations(self, design: Design) -> dict[str, float]:
        """Return a measured design's own violations and those of the constraints."""
        sizes = [(name, self._excess(name, rule, design)) for name, rule in self.constraints]
        return _largest(design.violations, sizes)

    def screened(
        self, design: Design, tolerated: Mapping[str, float]
    ) -> tuple[dict[str, float], bool]:
        """Return the violations and True; or one that is more than `tolerated`, and False.

        The quickest constraints go first, so one that reads only routes can spare the model's work.
        """
        sizes = {}
        for name, rule in sorted(self.constraints, key=lambda pair: self._spent[pair[0]]):
            started = time.perf_counter_ns()
            size = sizes[name, id(rule)] = finite(self._excess(name, rule, design))
            self._spent[name] += (time.perf_counter_ns() - started - self._spent[name]) // 8
            if size > tolerated.get(name, np.inf):
                return {name: size}, False
        in_order = [(name, sizes[name, id(rule)]) for name, rule in self.constraints]
        return _largest(design.violations, in_order), True

    def excess_of(self, routes: RouteSet) -> float:
        """Return by how much routes break those constraints that read nothing else."""
        unread = Lazy(_refuse, _NeedsModel)
        journeys = LazyJourneys(_refuse, _NeedsModel)
        design = Design(_RoutesAlone(routes), unread, unread, (), unread, journeys, unread)
        design = OwnRules(self.metrics, ()).measured(design)
        excess = 0.0
        for name, rule in self.constraints:
            with suppress(_NeedsModel):
                excess += max(finite(_number("constraint", name, rule, design)), 0)
        return excess

    def _excess(self, name: str, rule: Measure, design: Design) -> float:
        excess = partial(_number, "constraint", name, rule)
        if self._combine:
            with suppress(_NeedsAllScenarios):
                return float(np.max([excess(_alone(d)) for d in design.scenarios.values()]))
        return excess(design)

    def _violations_in(self, scenario: Design) -> dict[str, float]:
        sizes = []
        for name, rule in self.constraints:
            with suppress(_NeedsAllScenarios):
                sizes.append((name, _number("constraint", name, rule, _alone(scenario))))
        return _largest(scenario.violations, sizes)


class _RoutesAlone(RouteSet):
    variables = property(lambda _: _refuse(_NeedsModel))


def _with_metric_in_each(
    design: Design, name: str, value: Measure, combine: CombineMetric
) -> Design:
    alone = {scenario: Once(value, _alone(there)) for scenario, there in design.scenarios.items()}
    of_all = Once(value, design)

    def unless_of_all(compute: Callable[[], float]) -> float:
        try:
            return compute()
        except _NeedsAllScenarios:
            return of_all()

    def combined() -> float:
        return combine(name, [compute() for compute in alone.values()])

    each = {
        scenario: there.amended({name: partial(unless_of_all, alone[scenario])})
        for scenario, there in design.scenarios.items()
    }
    return replace(design.amended({name: partial(unless_of_all, combined)}), scenarios=Named(each))


def _alone(scenario: Design) -> Design:
    return replace(scenario, scenarios=Lazy(_refuse, _NeedsAllScenarios))


def _refuse(signal: type[BaseException]) -> NoReturn:
    raise signal


def _largest(broken: Mapping[str, float], sizes: Sequence[tuple[str, float]]) -> dict[str, float]:
    """Of violations with one name, the larger counts."""
    largest = dict(broken)
    for name, size in sizes:
        if not size <= largest.get(name, 0):
            largest[name] = size
    return largest


def _number(kind: str, name: str, measure: Measure, design: Design) -> float:
    try:
        value: Any = measure(design)
    except NotThere as error:
        raise InputError(f'the {kind} "{name}" reads an {unknown("name", *error.args)}') from None
    if type(value) in (int, float):
        return float(value)
    if kind == "constraint" and np.asarray(value).dtype == bool:
        raise InputError(
            f'the constraint "{name}" returned a boolean ({value}), which could mean that it holds '
            "or that it is broken. Return by how much it is broken, and 0 or less where it holds: "
            'for d0 >= 90, write 90 - design.metrics["d0"]'
        )
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f'the {kind} "{name}" returned {value!r:.60}, not a number') from None
