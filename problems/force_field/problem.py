"""Load against its spread over the routes, for networks that an order of terminals generates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from transitopt.models.force_field.generator import (
    FREE_RETREATS,
    Field,
    Network,
    force_field,
    require_fit,
    typical_trips,
)
from transitopt.models.force_field.route_loads import gini, route_loads, trips_within_one_transfer
from transitopt.models.kernels.paths import Paths
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import RouteSet
from transitopt.operators import Operators
from transitopt.operators.force_field.permutations import (
    Order,
    cross_segment,
    random_order,
    shuffle_segment,
)
from transitopt.problems.design import Design, LazyMetrics
from transitopt.problems.force_field.decoder import Decoded, Decoder
from transitopt.problems.force_field.parameters import ForceFieldParameters, derive_sizes
from transitopt.problems.problem import Problem

TRIAL_NETWORKS = 4


class ForceField(Problem[Order, ForceFieldParameters]):
    """Hundreds of routes, grown from terminals along a pseudo force field (Chen et al. 2022)."""

    name = "force-field"
    parameter_type = ForceFieldParameters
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

    _field: Field

    def derive(self, given: ForceFieldParameters) -> Mapping[str, Any]:
        city = self.city
        require_fit(city)
        city.require_trips()
        values = derive_sizes(city, given)
        values["level_trips"] = given.level_trips or typical_trips(city.trips)
        self._field = force_field(city, given.exponent, values["level_trips"])
        return values | self._workable(given, values)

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
        return Decoder(self._field, self.parameters)

    def default_operators(self) -> Operators[Order]:
        limits = self.parameters
        return Operators(
            sampling=partial(random_order, limits.groups),
            crossovers=[partial(cross_segment, limits.crossover_length)],
            mutations=[partial(shuffle_segment, limits.mutation_length)],
        )

    def decode(self, genome: Order) -> RouteSet:
        return Decoded(self.decoder.network(genome), self.city.stops)

    def assess(self, routes: RouteSet) -> Design:
        city, limits = self.city, self.parameters
        ours = routes.network if isinstance(routes, Decoded) and routes.ids is city.stops else None
        network, broken = (ours, {}) if ours else self._laid(routes)
        loads, direct = route_loads(network, city.trips, limits.load)
        known = {
            "load": loads.sum() / max(len(loads), 1),  # eq. 19
            "gini": gini(loads),
            "direct_share": direct * self._percent_a_trip,
            "routes": len(loads),
        }
        violations = {
            "missing_routes": (self.decoder.asked - self.decoder.built(network)).sum(),
            "direct_share": round(limits.min_direct_share - known["direct_share"], 9),
            **broken,
        }
        metrics = LazyMetrics(known, partial(self._costly_metrics, routes, network))
        left_out = not ours and len(loads) < len(routes)
        notes = ("Fixed lines, such as rail, are left out of these scores.",) if left_out else ()
        return Design(routes, metrics, violations, notes, {"route_loads": loads.tolist()})

    def finish(self, genome: Order) -> Design:
        design = super().finish(genome)
        notes = (*design.notes, *self._shortfall(self.decoder.network(genome)))
        return replace(design, notes=notes, details={**design.details, "order": list(genome)})

    @cached_property
    def _percent_a_trip(self) -> float:
        return 100 / float(self.city.trips.sum())

    def _costly_metrics(self, routes: RouteSet, network: Network) -> dict[str, float]:
        within_one = trips_within_one_transfer(network, self.city.trips)
        if isinstance(routes, Decoded):
            hops = np.delete(np.arange(len(network.stop)), network.start[:-1])
            km = self._km[network.stop[hops - 1], network.stop[hops]].sum() if len(hops) else 0.0
        else:
            runs = pack(self.city, RouteSet(route for route in routes if not route.fixed))
            km = runs.outward(runs.km).sum()
        return {"one_transfer_share": within_one * self._percent_a_trip, "total_length_km": km}

    @cached_property
    def _km(self) -> Any:
        return Paths(self.city, self.city.links.length_km).graph

    def _laid(self, routes: RouteSet) -> tuple[Network, dict[str, float]]:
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
        network = Network.of([[city.index[stop] for stop in stops] for stops in calls])
        return network, dict(broken)

    def _shortfall(self, network: Network) -> tuple[str, ...]:
        """How many routes could not be built, why, and what would help."""
        limits, asked, built = self.parameters, self.decoder.asked, self.decoder.built(network)
        if (built == asked).all():
            return ()
        kinds = zip(asked - built, limits.min_stops, strict=True)
        missing = ", ".join(f"{n} of at least {stops} stops" for n, stops in kinds if n)
        terminals, stops = len(self.decoder.terminals), len(self.city.stops)
        pairs = terminals * (terminals - 1) // 2
        if asked.sum() > pairs:
            why = f"{terminals} terminals make only {pairs} pairs, and no two routes may share one"
            remedy = "Lower routes, or mark more terminals"
        elif self.decoder.min_stops[built < asked].min() > stops:
            why, remedy = f"the city has only {stops} stops", "Lower min_stops"
        else:
            why = "every further route met a dead end before it reached a new pair of terminals"
            remedy = "Lower routes or min_stops"
            if limits.min_cosine > -1 or limits.retreats < FREE_RETREATS:
                remedy += f", or set min_cosine=-1 and retreats={FREE_RETREATS}"
        count = f"Only {built.sum()} of {asked.sum()} routes could be built"
        return (f"{count} (missing: {missing}): {why}. {remedy}.",)
