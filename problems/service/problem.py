"""Lines and headways together: door-to-door time against fleet."""

import logging
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from transitopt.models.errors import InputError, counted
from transitopt.models.memo import Once
from transitopt.models.routes import LazyRoutes, RouteSet, memo_of
from transitopt.models.service.model import ServiceModel
from transitopt.operators import Operators, name_of
from transitopt.operators.service.descent import descend, rebalance
from transitopt.operators.service.lines import (
    TOLERANCE,
    Course,
    Limits,
    Line,
    Network,
    ServiceSpace,
    buses_of,
)
from transitopt.operators.service.moves import exchange_lines, moves_for, resize_fleet
from transitopt.operators.service.pool import Coverer, covering_network, line_pool, varied_today
from transitopt.problems.design import Design, Lazy, LazyNotes
from transitopt.problems.keys import takes
from transitopt.problems.problem import Problem
from transitopt.problems.service import alternatives, outcomes, reporting, starts
from transitopt.problems.service.exact_step import ExactStep, take_exact_step
from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.service.rules import Rules
from transitopt.problems.service.statement import formulate
from transitopt.problems.service.today import Today, among, line_limits

log = logging.getLogger("transitopt")

MOST_BURSTS = 40


class Service(Problem[Network, ServiceParameters]):
    """Lines and headways for the buses that a city has.

    A limit that is left open takes a value that today's network meets. In a city without lines,
    a network that covers it from a pool of candidates stands in for today's.
    """

    name = "service"
    parameter_type = ServiceParameters
    formulate = staticmethod(formulate)
    metrics = outcomes.BY_THE_CLOCK | reporting.METRICS | outcomes.METRICS
    maximised = frozenset({"coverage", "better_share", "gain_percent"})
    default_objectives = ("average_travel_time", "fleet")
    default_solvers = ("anneal", "anneal")
    default_seconds = 30.0
    first_objective_share = 0.75
    front_limit = 12
    subproblems = ("line_choice",)
    threaded = True

    @takes(ServiceParameters)
    def __init__(self) -> None: ...

    def derive(self, given: ServiceParameters) -> Mapping[str, Any]:
        self.parameters = given
        self.today = Today.of(self.city, given)
        self.model = ServiceModel(self.city, given)
        if not self.model.market.total:
            raise InputError(f"{self.city.name} has no trips between two places; give it demand")
        lines = line_limits(self.model, self.today, given)
        self.outcomes = outcomes.Outcomes(self.model, self.today.lines, given)
        local = self.outcomes.labels
        self._replaceable = {*outcomes.BY_THE_CLOCK, *outcomes.METRICS, *local}
        maximised = self.maximised | {name for name in local if name.startswith("jobs_")}
        vars(self).update(metrics={**self.metrics, **local}, maximised=maximised)
        buses_run = bool(self.today.free or self.today.frozen)
        own_rule = given.max_unserved is not None or given.min_coverage > 0
        protect = not own_rule if given.protect_coverage is None else given.protect_coverage
        protected = self.outcomes.coverage if protect and buses_run else None
        limits = Limits(
            protected=protected, max_detour=given.max_detour, max_changes=given.max_changes, **lines
        )
        kept = RouteSet([*self.today.fixed, *self.today.frozen])
        self.space = ServiceSpace(self.model, limits, kept, self.today.free)
        self.rules = Rules(self.space, self.today, given)
        keys = ("fleet", "max_unserved", "max_load_factor")
        left_open = [key for key in keys if getattr(given, key) is None]
        usual = self._limits_of_reference() if left_open else {}
        return {
            **lines,
            "protect_coverage": protect,
            "groups": self.outcomes.groups,
            **{key: usual[key] for key in left_open},
        }

    def check(self) -> None:
        self.rules = Rules(self.space, self.today, self.parameters)
        given, most = self.rules.given, self.at_most
        fleet = min(given.fleet, most("fleet"), most("whole_buses"))
        frozen = self.rules.fleet(self.today.frozen)
        unserved = min(given.max_unserved, most("unserved_share"))
        self.space.limits = self.space.limits._replace(
            buses=fleet - frozen,
            max_load_factor=min(given.max_load_factor or math.inf, most("max_load_factor")),
            unserved_trips=unserved / 100 * self.model.market.total,
        )
        least = frozen + starts.fewest_buses(self.space)
        if fleet < least - TOLERANCE:
            raise InputError(
                f"fleet={fleet:g} is too small: the lines that must run need at least "
                f"{least:.2f} buses. {self._shortfall()}"
            )

    def _refit(self) -> None:
        for derived in ("pool", "_coverer", "_reference", "_lean", "_exact_step", "_by_headways"):
            vars(self).pop(derived, None)
        self.today = Today.of(self.city, self.parameters, self.fixed_routes)
        kept = RouteSet([*self.today.fixed, *self.today.frozen])
        self.space = ServiceSpace(self.model, self.space.limits, kept, self.today.free)
        self.check()

    def decode(self, genome: Network) -> RouteSet:
        return LazyRoutes(partial(self.space.decode, genome), self.parameters, genome)

    def encode(self, routes: RouteSet) -> Network:
        """Routes that the limits do not allow are left out."""
        routes, lines = self.rules.completed(routes), []
        for route, is_kept in zip(routes, among(routes, self.space.kept), strict=True):
            if not (is_kept or route.fixed) and (course := self.space.course_of(route)):
                lines.append(Line(course, course.cycle_min / (route.headway_min or math.nan)))
        if not self.space.may_reroute:
            courses = {line.course for line in lines}
            lines += [line for line in self.space.today if line.course not in courses]
        return tuple(lines)

    def key(self, genome: Network) -> Hashable:
        """Headways are rounded, so slightly different shares of the fleet give one design."""
        return tuple([(line.course, self.space.headway_min(line)) for line in genome])

    def assess(self, routes: RouteSet) -> Design:
        rules, searched = self.rules, memo_of(routes, self.parameters) is not None
        complete = Once(rules.completed, routes)
        appraisal = Once(lambda: self.model.appraise(complete()))
        asked = Once(lambda: self.outcomes.of(appraisal(), lambda: self._by_headways))
        metrics = Lazy(lambda: rules.metrics(appraisal()) | asked()[0])
        excesses = Lazy(lambda: rules.excesses(appraisal(), metrics))
        details = Lazy(lambda: reporting.details(appraisal(), self.parameters) | asked()[1])
        notes = LazyNotes(self._notes, searched, excesses)
        notes += LazyNotes(outcomes.headline, metrics, details)
        if searched and self._exact_backend:
            details |= Lazy(lambda: {"exact_step": self._exact_step.summary})
        return Design(
            LazyRoutes(lambda: rules.staffed(complete())), metrics, excesses, notes, details
        )

    def _notes(self, searched: bool, excesses: Mapping[str, float]) -> Iterator[str]:
        if not self.parameters.max_load_factor:
            yield reporting.NO_LOAD_LIMIT
        if searched and excesses and (shortfall := self._shortfall()):
            yield shortfall
        if searched and self._exact_backend:
            yield str(self._exact_step)

    def finish(self, genome: Network) -> Design:
        known = RouteSet([*self.today.lines, *(route for route in self.fixed_routes if route.name)])
        named = partial(reporting.named, self.decode(genome), known)
        return self.score(LazyRoutes(named, self.parameters, genome))

    def reviewed(self, best: Design, evaluations: int) -> Design:
        """With the price of protecting today's coverage, from a search a tenth as long or less."""
        bursts = min(MOST_BURSTS, evaluations // 40)
        if not (self.space.limits.protected and self._may_redraw and best.feasible and bursts):
            return best
        excess = self._own_excess
        pair = alternatives.with_and_without_protection(
            self.space, self.encode(best.routes), bursts, excess
        )
        kept, lifted = (self.assess(self.decode(network)).metrics for network in pair)
        price = max(0.0, lifted["gain_percent"] - kept["gain_percent"])
        note = (
            f"Today's coverage is protected. A short search without that gains {price:.1f} points "
            f"more, and ends service at {counted(int(lifted['stops_lost']), 'stop')}; a whole one "
            "(protect_coverage=false) may gain more still."
        )
        return best.amended(notes=[note], details={"coverage_price": price}).settled()

    @cached_property
    def _by_headways(self) -> float:
        clock = self.outcomes.clock
        return clock.metrics(clock.compared(alternatives.at_best_headways(self.space)))[
            "gain_percent"
        ]

    def with_backend(self, subproblem: str, solve: Callable[..., Any]) -> Self:
        changed = super().with_backend(subproblem, solve)
        vars(changed).pop("_exact_step", None)
        return changed

    def baseline(self) -> Design | None:
        return self.score(self.today.lines) if self.today.lines else None

    def starting_genomes(self) -> list[Network]:
        rng, known = np.random.default_rng(0), [*self._own_start, *self._lean[:1]]
        if self._may_redraw:
            known += starts.rival(self._coverer, self._own_excess, rng)
        if self._exact_backend and (chosen := self._exact_step.network) is not None:
            known += [chosen, starts.balanced(self.space, chosen, rng)]
        if self._may_redraw and self.own_rules.constraints and all(map(self._excess, known)):
            pool, size = self._coverer.courses, self.parameters.pool_lines
            if fresh := starts.within_rules(self.space, pool, size, self._excess):
                known.append(starts.balanced(self.space, fresh, rng))
        if shortfall := self._shortfall():
            log.warning("warning: the search may find no feasible network. %s", shortfall)
        return list(dict.fromkeys(self.space.repair(network, rng) for network in known))

    def default_operators(self) -> Operators[Network]:
        space = self.space
        plain = list(dict.fromkeys(moves_for(space)))
        excess = self._own_excess
        bursts = len(plain) if "average_travel_time" in self.objectives else 0
        descents: list[Any] = [partial(descend, excess=excess)] * bursts
        mutations = [*plain, *descents, *[resize_fleet, rebalance] * 2]
        bound = {mutation: partial(mutation, space) for mutation in mutations}
        return Operators(
            sampling=(
                partial(varied_today, space)
                if self._from_today
                else partial(covering_network, self._coverer)
            ),
            crossovers=[partial(exchange_lines, space)],
            mutations=[bound[mutation] for mutation in mutations],
            repair=space.repair,
        )

    @property
    def _own_excess(self) -> Callable[[Network], float] | None:
        return self._excess if self.own_rules.constraints else None

    def _excess(self, network: Network) -> float:
        return self.own_rules.excess_of(self.space.decode(network))

    @cached_property
    def pool(self) -> dict[str, list[Course]]:
        """The candidate lines, by where they come from. They are the same in every run."""
        return line_pool(self.space, self.parameters.pool_lines, np.random.default_rng(0))

    def exact_step(self, backend: str = "highs") -> ExactStep:
        """Choose lines and headways from the pool, under the fleet limit, with a proven gap."""
        solve = self.backend("line_choice", backend)
        given = self.parameters
        return take_exact_step(self.space, self.pool, self._reference, given, solve, backend)

    @cached_property
    def _exact_step(self) -> ExactStep:
        return self.exact_step(str(self._exact_backend))

    @property
    def _exact_backend(self) -> str | None:
        """The name of what takes the exact step before a search, if anything does."""
        own = self.own_backends.get("line_choice")
        return name_of(own) if own else self.parameters.backend

    @property
    def _from_today(self) -> bool:
        given = self.parameters
        bound = given.frequencies_only or given.max_changes is not None
        return bound or (given.from_today and bool(self.today.free))

    @property
    def _may_redraw(self) -> bool:
        return self.space.may_reroute and self.parameters.max_changes is None

    @property
    def _own_start(self) -> list[Network]:
        return [self._reference] if self._from_today or not self.today.free else []

    @cached_property
    def _coverer(self) -> Coverer:
        return Coverer(self.space, [course for some in self.pool.values() for course in some])

    @cached_property
    def _reference(self) -> Network:
        """Today's lines that may change or, if no bus runs today, lines that cover the city."""
        if self._from_today or self.today.free or self.today.frozen:
            return self.space.today
        if not self._coverer.courses:
            limits = self.space.limits
            raise InputError(
                f"no line of {limits.min_km:g} to {limits.max_km:g} km was found between two "
                f"terminals of {self.city.name} along two-way links; widen min_km and max_km, or "
                "mark more terminals"
            )
        load_factor = self.parameters.max_load_factor or 1
        return starts.with_room(self.space, self._coverer.cover(), load_factor)

    def _limits_of_reference(self) -> dict[str, float | None]:
        reference = self.model.appraise(self.space.decode(self._reference))
        fullest = math.ceil(100 * reference.load_factors.max(initial=0)) / 100
        buses_run = bool(self.today.free or self.today.frozen)
        return {
            "fleet": self.rules.fleet(reference.routes),
            "max_unserved": reference.share(reference.unserved),
            "max_load_factor": 1.0 if fullest <= 1 else fullest if buses_run else None,
        }

    @cached_property
    def _lean(self) -> list[Network]:
        """Networks that meet every limit but the fleet's, the one with fewest buses first."""

        def will_do(network: Network) -> bool:
            return self.assess(self.decode(network)).violations.keys() <= {"fleet"}

        networks = self._own_start
        if self._may_redraw:
            networks.append(self._coverer.cover())
        found = [starts.leanest(self.space, network, will_do) for network in networks]
        return sorted((network for network in found if network is not None), key=buses_of)

    def _shortfall(self) -> str:
        """What fleet would do, unless a network within the limit is known."""
        if not self._lean:
            return "No known network meets the other limits, even with more buses."
        if buses_of(self._lean[0]) <= self.space.limits.buses + TOLERANCE:
            return ""
        buses = math.ceil(self.rules.fleet(self.today.frozen) + buses_of(self._lean[0]) - TOLERANCE)
        return f"fleet={buses} would do: a network with that many buses meets every limit."
