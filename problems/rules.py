"""A user's own metrics and constraints, laid over what a problem's model says."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NoReturn

import numpy as np

from transitopt.models.errors import InputError, unknown
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design, Lazy, NotThere
from transitopt.problems.score import finite

Measure = Callable[[Design], float]


class _NeedsModel(BaseException):
    """Passes through a user's `except Exception`."""


class OwnRules:
    """Each metric may read those before it, and a constraint all of them."""

    def __init__(
        self, metrics: Mapping[str, Measure], constraints: Sequence[tuple[str, Measure]]
    ) -> None:
        self.metrics, self.constraints = metrics, constraints
        self.names = frozenset(name for name, _ in constraints)
        self._spent: Counter[str] = Counter()

    def applied(self, design: Design) -> Design:
        design = self.measured(design)
        if not self.constraints:
            return design
        return design.amended(violations=Lazy(self.violations, design))

    def measured(self, design: Design) -> Design:
        for name, measure in self.metrics.items():
            design = design.amended({name: partial(_number, "metric", name, measure, design)})
        return design

    def violations(self, design: Design) -> dict[str, float]:
        """A measured design's own violations and the constraints'."""
        sizes = [
            (name, _number("constraint", name, rule, design)) for name, rule in self.constraints
        ]
        return _largest(design.violations, sizes)

    def screened(
        self, design: Design, tolerated: Mapping[str, float]
    ) -> tuple[dict[str, float], bool]:
        """The same, and True; or False, as soon as a constraint is broken by more than tolerated.

        The quickest go first, so one that reads only routes can spare the model's work.
        """
        sizes = {}
        for name, rule in sorted(self.constraints, key=lambda pair: self._spent[pair[0]]):
            started = time.perf_counter_ns()
            size = sizes[name, id(rule)] = finite(_number("constraint", name, rule, design))
            self._spent[name] += (time.perf_counter_ns() - started - self._spent[name]) // 8
            if size > tolerated.get(name, np.inf):
                return {name: size}, False
        in_order = [(name, sizes[name, id(rule)]) for name, rule in self.constraints]
        return _largest(design.violations, in_order), True

    def excess_of(self, routes: RouteSet) -> float:
        """By how much routes break those constraints that need no model."""
        unread, excess = Lazy(_refuse), 0.0
        design = self.measured(Design(routes, unread, unread, details=unread))
        for name, rule in self.constraints:
            with suppress(_NeedsModel):
                excess += max(finite(_number("constraint", name, rule, design)), 0)
        return excess


def _refuse() -> NoReturn:
    raise _NeedsModel


def _largest(broken: Mapping[str, float], sizes: Sequence[tuple[str, float]]) -> dict[str, float]:
    """Of violations with one name, the larger counts."""
    largest = dict(broken)
    for name, size in sizes:
        if not size <= largest.get(name, 0):
            largest[name] = size
    return largest


def _number(kind: str, name: str, measure: Measure, design: Design) -> float:
    try:
        value = measure(design)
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
