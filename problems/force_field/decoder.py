"""From an order of terminal groups to a network."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.force_field.generator import Field, PackedRoutes, Plan, Rules, build_network
from transitopt.models.force_field.terminal_groups import (
    group_terminals,
    printed_quotas,
    route_quotas,
)
from transitopt.models.memo import Memo
from transitopt.models.routes import LazyRoutes, Route
from transitopt.operators.force_field.permutations import Order
from transitopt.problems.force_field.parameters import ForceFieldParameters


class GrownRoutes(LazyRoutes):
    """Routes as the generator's arrays, and then the fixed ones.

    Hundreds of Route objects cost more than their scores, so they wait until they are read.
    """

    grown: PackedRoutes

    def __init__(
        self, grown: PackedRoutes, ids: Sequence[str], fixed: Sequence[Route] = ()
    ) -> None:
        def routes() -> list[Route]:
            made = (Route(tuple([ids[stop] for stop in path])) for path in grown.paths())
            return [*made, *fixed]

        super().__init__(routes)
        vars(self)["grown"] = grown


class Decoder:
    """A field with its terminal groups and their quotas. Threads may share one."""

    def __init__(self, field: Field, parameters: ForceFieldParameters) -> None:
        self.field = field
        self.rules = Rules(parameters.min_cosine, parameters.retreats, len(field.x))
        self.min_stops = np.array(parameters.min_stops)
        self.terminals = np.flatnonzero(field.terminal >= 0)
        places = np.column_stack([field.x, field.y])[self.terminals]
        self.group = group_terminals(places, parameters.groups)
        self.sizes = np.bincount(self.group)
        share_out = route_quotas if parameters.quotas == "exact" else printed_quotas
        self.quotas = share_out(self.sizes, parameters.routes)
        self.asked = self.quotas.sum(axis=1)
        self._latest: Memo[Order, PackedRoutes] = Memo(16)
        self._lots = self._draw_lots(np.random.default_rng(0))

    def network(self, order: Order, rng: Generator | None = None) -> PackedRoutes:
        return build_network(self.field, self.rules, self.plan(order, rng))

    def remembered(self, order: Order) -> PackedRoutes:
        """Return a genome's network, without growing it again if it is among the latest."""
        return self._latest.get(order, self.network)

    def plan(self, order: Order, rng: Generator | None = None) -> Plan:
        """The groups in the given order, and within each the terminals in a random one.

        Unless `rng` is given, a group's place in the order seeds its draw. So a genome has one
        network, and a child draws as its parent did wherever it keeps the parent's groups.
        """
        if sorted(order) != list(range(len(self.sizes))):
            raise InputError(f"a genome must hold each number from 0 to {len(self.sizes) - 1} once")
        groups = np.array(order)
        place = np.argsort(groups)[self.group]
        lots = self._lots if rng is None else self._draw_lots(rng)
        draws = lots * (place + 1) % 1
        starts = self.terminals[np.argsort(place + draws, axis=1, kind="stable")]
        first_start = np.concatenate([[0], self.sizes[groups].cumsum()])
        return Plan(self.min_stops, self.quotas[:, groups], starts, first_start)

    def built(self, network: PackedRoutes) -> Ints:
        """How many of each kind's routes a network has, the longest routes counted first."""
        sizes = np.diff(network.start)
        built = np.zeros_like(self.asked)
        for kind in reversed(range(len(built))):
            spare = np.count_nonzero(sizes >= self.min_stops[kind]) - built.sum()
            built[kind] = min(self.asked[kind], spare)
        return built

    def _draw_lots(self, rng: Generator) -> Floats:
        return rng.random((len(self.min_stops), len(self.terminals)))
