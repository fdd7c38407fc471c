"""Where a search of `service` begins: a pool of candidate lines, and networks known to do well."""

import logging
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from transitopt.models.errors import InputError
from transitopt.operators import name_of
from transitopt.operators.service.lines import TOLERANCE, Course, Lines, buses_of
from transitopt.operators.service.pool import Coverer, line_pool
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service import first_networks
from transitopt.problems.service.exact_step import ExactStep

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service

log = logging.getLogger("transitopt")


class Starts:
    """One problem's starting networks. They are the same in every run."""

    def __init__(self, problem: "Service") -> None:
        self.problem = problem
        self.space = problem.space
        self.today = problem.today
        given = problem.parameters
        is_bound = given.frequencies_only or given.max_changes is not None
        self.from_today = is_bound or (given.from_today and bool(self.today.free))
        self.may_redraw = self.space.may_reroute and given.max_changes is None
        own_backend = problem.own_parts.backends.get("line_choice")
        self.backend = name_of(own_backend) if own_backend else given.backend
        """The name of what takes the exact step before a search, if anything does."""

    def genomes(self) -> list[Lines]:
        """Return the networks that a search starts from."""
        space = self.space
        rng = np.random.default_rng(0)
        known = [*self._own_start(), *self._lean[:1]]
        if self.may_redraw and not self.problem.is_on_agency_stops:
            known += first_networks.rival(self.coverer, self.own_excess, rng)
        if self.backend and (chosen := self.exact_step.network) is not None:
            known += [chosen, first_networks.balanced(space, chosen, rng)]
        if self.may_redraw and self.own_excess and all(map(self._excess, known)):
            size = self.problem.parameters.pool_lines
            if fresh := first_networks.within_rules(
                space, self.coverer.courses, size, self._excess
            ):
                known.append(first_networks.balanced(space, fresh, rng))
        starts = list(dict.fromkeys(space.repair(network, rng) for network in known))
        if (shortfall := self.shortfall()) and all(map(self._broken, starts)):
            log.warning("warning: the search may find no feasible network. %s", shortfall)
        return starts

    @property
    def own_excess(self) -> Callable[[Lines], float] | None:
        """What tells how far a network's lines alone break a user's rules, if there are any."""
        return self._excess if self.problem.own_parts.has_rules else None

    @cached_property
    def pool(self) -> dict[str, list[Course]]:
        """The candidate lines, by where they come from."""
        return line_pool(self.space, self.problem.parameters.pool_lines, np.random.default_rng(0))

    @cached_property
    def coverer(self) -> Coverer:
        return Coverer(self.space, [course for some in self.pool.values() for course in some])

    @cached_property
    def exact_step(self) -> ExactStep:
        return self.problem.exact_step(str(self.backend))

    @cached_property
    def reference(self) -> Lines:
        """Today's lines that may change or, if no bus runs today, lines that cover the city."""
        if self.from_today or self.today.has_buses:
            return self.space.today
        if not self.coverer.courses:
            limits = self.space.limits
            raise InputError(
                f"no line of {limits.min_km:g} to {limits.max_km:g} km was found between two "
                f"terminals of {self.space.city.name} along two-way links; widen min_km and "
                "max_km, or mark more terminals"
            )
        load_factor = self.problem.parameters.max_load_factor or 1
        return first_networks.with_room(self.space, self.coverer.cover(), load_factor)

    def limits_of_reference(self) -> dict[str, float | None]:
        """Return the fleet, unserved share and load factor that the reference network keeps to."""
        # Today's lines count as they run, even if a user's limits forbid their headways.
        routes = self.today.with_kept if self.today.has_buses else self.space.decode(self.reference)
        reference = self.space.model.appraise(routes)
        fullest = math.ceil(100 * reference.load_factors.max(initial=0)) / 100
        too_full = fullest if self.today.has_buses else None
        return {
            "fleet": self.problem.rules.fleet(reference.routes),
            "max_vehicle_hours": reference.usage.hours,
            "max_unserved": reference.share(reference.unserved),
            "max_load_factor": 1.0 if fullest <= 1 else too_full,
        }

    def shortfall(self) -> str:
        """Return a sentence on what budget would do, or "" if one within the limits is known."""
        if not self._lean:
            return "No known network meets the other limits, even with more buses."
        if any(self.space.fits(network) or not self._broken(network) for network in self._lean):
            return ""
        routes = self.space.decode(self._lean[0])
        buses = math.ceil(self.problem.rules.fleet(routes) - TOLERANCE)
        hours = self.space.model.usage(routes).hours
        more = f" with max_vehicle_hours={math.ceil(10 * hours) / 10:g}"
        keys = f"fleet={buses}{more * (hours > self.problem.budget.hours + TOLERANCE)}"
        return f"{keys} would do: a network with that many buses meets every limit."

    def _own_start(self) -> list[Lines]:
        return [self.reference] if self.from_today or not self.today.free else []

    def _excess(self, network: Lines) -> float:
        return evaluator_of(self.problem).rules.excess_of(self.space.decode(network))

    def _broken(self, network: Lines) -> set[str]:
        """The model's limits that a network breaks."""
        evaluator = evaluator_of(self.problem)
        return set(evaluator.assessed(evaluator.routes_of(network)).violations)

    @cached_property
    def _lean(self) -> list[Lines]:
        """Networks that meet every limit but the budget, the one with fewest buses first."""

        def will_do(network: Lines) -> bool:
            return self._broken(network) <= {"fleet", "vehicle_hours"}

        networks = self._own_start()
        if self.may_redraw:
            networks.append(self.coverer.cover())
        found = [first_networks.leanest(self.space, network, will_do) for network in networks]
        return sorted((network for network in found if network is not None), key=buses_of)
