"""Load against its spread over the routes, for networks that an order of terminals generates."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from transitopt.models.errors import InputError
from transitopt.models.force_field.generator import (
    FREE_RETREATS,
    Field,
    PackedRoutes,
    force_field,
    require_fit,
    typical_trips,
)
from transitopt.models.force_field.route_loads import gini, route_loads, trips_within_one_transfer
from transitopt.models.kernels.paths import Paths
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import NoJourneys
from transitopt.models.routes import RouteSet
from transitopt.operators import Operators
from transitopt.operators.force_field.permutations import (
    Order,
    cross_segment,
    random_order,
    shuffle_segment,
)
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design, Lazy, LazyNotes
from transitopt.problems.fixed import require_room, without
from transitopt.problems.force_field.decoder import Decoder, GrownRoutes
from transitopt.problems.force_field.evaluator import ForceFieldEvaluator
from transitopt.problems.force_field.fitted import Candidates
from transitopt.problems.force_field.parameters import ForceFieldParameters, derive_sizes
from transitopt.problems.force_field.statement import formulate
from transitopt.problems.problem import Problem
from transitopt.problems.service.yardstick import METRICS, PERCEIVED, Fittable, formulation_of
from transitopt.problems.signatures import takes

NO_TIMES = NoJourneys(
    "the published formulation of force-field has no travel times. Use formulation=fitted, or "
    "a model of transitopt.parts on design.routes"
)
TRIAL_NETWORKS = 4
FITTED_PARAMETERS = ("formulation", "load", "min_direct_share")


class ForceField(Problem[Order, ForceFieldParameters], Fittable):
    """Hundreds of routes, grown from terminals along a pseudo force field (Chen et al. 2022).

    A genome is an order of the groups of terminals or, in the fitted formulation, the positions of
    routes in a pool. The city needs coordinates, two terminals and some trips. Only two-way links
    are used, and the problem takes no warm start.

    If the routes that you ask for cannot all be built, the result says how many are missing and
    why. If you leave ``routes`` open, it is lowered to what the city can hold.
    """

    name = "force-field"
    parameter_type = ForceFieldParameters
    formulate = staticmethod(formulate)
    metrics: ClassVar = {
        "load": "mean route load",
        "gini": "Gini of route loads",
        "direct_share": "direct (%)",
        "one_transfer_share": "at most one transfer (%)",
        "total_length_km": "total length (km)",
        "routes": "routes",
    }
    maximised = frozenset({"direct_share", "one_transfer_share"})
    default_objectives = ("load", "gini")
    default_solvers = ("deap:nsga2", "deap:nsga2")
    threaded = True
    refusals: ClassVar = {
        "passengers": "the paper counts the trips within each route, and has no paths or times",
        "demand": "the paper's model has no travel times for demand to respond to",
    }
    evaluator_type = ForceFieldEvaluator

    @takes(ForceFieldParameters)
    def __init__(self) -> None: ...

    def derive(self, given: ForceFieldParameters) -> Mapping[str, Any]:
        city = self.city
        require_fit(city)
        city.require_trips()
        formulation, self.formulation_note = formulation_of(city, given, self._objectives_given)
        if formulation == "fitted":
            return self._fitted(given)
        values: dict[str, Any] = derive_sizes(city, given) | {"formulation": "published"}
        values["level_trips"] = given.level_trips or typical_trips(city.trips)
        return values | self._workable(given, values)

    def _fitted(self, given: ForceFieldParameters) -> Mapping[str, Any]:
        for key, field in ForceFieldParameters.model_fields.items():
            if key not in FITTED_PARAMETERS and getattr(given, key) != field.default:
                raise InputError(f"{key} counts only with formulation=published")
        self._also_measuring({**METRICS, **self.metrics})
        self.objectives = tuple(self._objectives_given or [PERCEIVED])
        vars(self).update(default_solvers=("anneal", "anneal"), uses_zones=True)
        return {"formulation": "fitted"}

    @city_property
    def _field(self) -> Field:
        given = self.parameters
        level_trips = given.level_trips or typical_trips(self.city.trips)
        return force_field(self.city, given.exponent, level_trips)

    @property
    def published(self) -> "ForceField":
        """The problem with the paper's generator, which its analyses are about."""
        return ForceField(self.city, formulation="published") if self.yardstick else self

    @cached_property
    def _candidates(self) -> Candidates:
        assert self.yardstick
        return Candidates(self.city, self.yardstick)

    def _workable(self, given: ForceFieldParameters, sizes: Mapping[str, Any]) -> dict[str, Any]:
        """The paper's turns if they build every route; else any turn; else fewer routes."""
        rules = {"min_cosine": given.min_cosine, "retreats": given.retreats}
        if given.routes and None not in rules.values():
            return {}
        for tried in ((0.0, FREE_RETREATS), (-1.0, FREE_RETREATS)):
            pairs = zip(rules.items(), tried, strict=True)
            values: dict[str, Any] = {k: new if old is None else old for (k, old), new in pairs}
            decoder = Decoder(self._field, given.model_copy(update={**sizes, **values}))
            rng = np.random.default_rng(0)
            orders = (random_order(sizes["groups"], rng) for _ in range(TRIAL_NETWORKS))
            built = np.min([decoder.built(decoder.network(order)) for order in orders], axis=0)
            if (built == decoder.asked).all():
                return values
        if not given.routes and built.any():
            values["routes"] = tuple(np.minimum(built, sizes["routes"]).tolist())
        return values

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        sizes = [len(set(route.stops)) for route in routes if not route.fixed]
        return {"routes": len(sizes), "min_stops": max(2, min(sizes))} if sizes else {}

    @cached_property
    def decoder(self) -> Decoder:
        """What grows the routes of a genome. Fixed routes take the places of the shortest."""
        if self.yardstick:
            return self.published.decoder
        routes = np.cumsum(self.parameters.routes)
        kept = routes[-1] - require_room(self.own_parts.fixed, routes[-1])
        left = tuple(np.diff((routes - kept).clip(0), prepend=0).tolist())
        return Decoder(self._field, self.parameters.model_copy(update={"routes": left}))

    def check(self) -> None:
        self.city.require_trips()
        if self.yardstick:
            self.yardstick.service.check()
        else:
            require_room(self.own_parts.fixed, sum(self.parameters.routes))

    def default_operators(self) -> Operators[Order]:
        if self.yardstick:
            return self._candidates.operators
        limits = self.parameters
        return Operators(
            sampling=partial(random_order, limits.groups),
            crossovers=[partial(cross_segment, limits.crossover_length)],
            mutations=[partial(shuffle_segment, limits.mutation_length)],
        )

    def decode(self, genome: Order) -> RouteSet:
        fixed = self.own_parts.fixed
        if self.yardstick:
            return RouteSet([*self._candidates.decode(genome), *fixed])
        return GrownRoutes(self.decoder.remembered(genome), self.city.stops, fixed)

    def assess(self, routes: RouteSet) -> Design:
        if not self.yardstick:
            return self._as_sets_of_stops(routes)
        complete = self.own_parts.carry(routes, self.yardstick.completed(routes))
        return self.yardstick.judged(self._as_sets_of_stops(complete))

    def _as_sets_of_stops(self, routes: RouteSet) -> Design:
        city = self.city
        limits = self.parameters
        grown = routes.grown if isinstance(routes, GrownRoutes) else None
        kept = self.own_parts.fixed
        own, broken = (grown, {}) if grown else self._laid(without(kept, routes))
        network = self._laid(routes)[0] if kept else own
        compact = None if kept else grown
        carried = Once(route_loads, network, city.trips, limits.load)
        count = len(network.start) - 1
        percent = self._percent_a_trip
        length_km = self._grown_km if compact else self._laid_km
        values = {
            "load": Once(lambda: carried()[0].sum() / max(count, 1)),  # eq. 19
            "gini": Once(lambda: gini(carried()[0])),
            "direct_share": Once(lambda: carried()[1] * percent),
            "routes": count,
            "one_transfer_share": Once(
                lambda: trips_within_one_transfer(network, city.trips) * percent
            ),
            "total_length_km": Once(length_km, compact or routes),
        }
        metrics = Lazy(dict, values)
        missing = 0 if self.yardstick else (self.decoder.asked - self.decoder.built(own)).sum()
        sizes = {
            "missing_routes": missing,
            "direct_share": Once(
                lambda: round(limits.min_direct_share - metrics["direct_share"], 9)
            ),
            **({} if self.yardstick else broken),
        }
        details = {"route_loads": Once(lambda: carried()[0].tolist())}
        left_out = ["Fixed lines, such as rail, are left out of the loads and shares."]
        notes = LazyNotes(lambda: left_out if not grown and count < len(routes) else ())
        return Design(routes, metrics, Lazy(dict, sizes), notes, Lazy(dict, details), NO_TIMES)

    @cached_property
    def _percent_a_trip(self) -> float:
        return 100 / float(self.city.trips.sum())

    def _grown_km(self, network: PackedRoutes) -> float:
        segments = np.delete(np.arange(len(network.stop)), network.start[:-1])
        return (
            self._km[network.stop[segments - 1], network.stop[segments]].sum()
            if len(segments)
            else 0.0
        )

    def _laid_km(self, routes: RouteSet) -> float:
        runs = pack(self.city, RouteSet(route for route in routes if not route.fixed))
        return runs.outward(runs.km).sum()

    @cached_property
    def _km(self) -> Any:
        return Paths(self.city, self.city.links.length_km).graph

    def _laid(self, routes: RouteSet) -> tuple[PackedRoutes, dict[str, float]]:
        """Any routes as sets of stops, and how they break the rules that decoded ones keep."""
        city = self.city
        pack(city, routes)
        lines = [route for route in routes if not route.fixed]
        calls = [dict.fromkeys((*line.stops, *(line.back or ()))) for line in lines]
        ends = [(city.index[line.stops[0]], city.index[line.stops[-1]]) for line in lines]
        broken = {
            "repeated_stops": sum(len(line.stops) - len(set(line.stops)) for line in lines),
            "ends_off_terminals": sum(not city.is_terminal[end] for pair in ends for end in pair),
            "repeated_terminal_pairs": len(ends) - len(set(map(frozenset, ends))),
        }
        network = PackedRoutes.of([[city.index[stop] for stop in stops] for stops in calls])
        return network, dict(broken)
