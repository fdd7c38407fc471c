"""Minimum-cost maximum flow: what the back ends take and give, and a flow as paths."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints, frozen
from transitopt.models.errors import InputError

NEGLIGIBLE = 1e-7
"""A share of the largest flow, below which an amount is a rounding error."""


class Flow(NamedTuple):
    value: float
    cost: float
    on_arcs: Floats


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    """Arcs between nodes numbered from 0. Parallel and opposite arcs are allowed."""

    tail: Ints
    head: Ints
    capacity: Floats
    cost: Floats
    source: int
    sink: int
    stops: tuple[str, ...] = ()
    """Each node's stop, where the network is a city's."""

    def __post_init__(self) -> None:
        for name, kind in (("tail", int), ("head", int), ("capacity", float), ("cost", float)):
            values = frozen(getattr(self, name), kind)
            if len(values) != len(self.tail) or not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"each arc of a flow network needs a finite {name} of 0 or more")
            object.__setattr__(self, name, values)
        if self.source == self.sink:
            raise InputError(f"node {self.source} cannot be both the source and the sink of a flow")

    @property
    def nodes(self) -> int:
        return 1 + int(max(self.tail.max(initial=self.source), self.head.max(initial=self.sink)))

    def carrying(self, on_arcs: Floats) -> Flow:
        """The flow that has these amounts on the arcs."""
        value = on_arcs[self.tail == self.source].sum() - on_arcs[self.head == self.source].sum()
        return Flow(float(value), float(on_arcs @ self.cost), on_arcs)

    def paths(self, flow: Flow) -> list[tuple[float, tuple[int, ...]]]:
        """A flow as amounts on simple paths of arcs, the largest first. Cycles are dropped."""
        least = NEGLIGIBLE * flow.on_arcs.max(initial=0)
        leaving: dict[int, dict[int, float]] = defaultdict(dict)
        for arc in np.flatnonzero(flow.on_arcs > least).tolist():
            leaving[int(self.tail[arc])][arc] = float(flow.on_arcs[arc])
        found = []
        while leaving[self.source]:
            arcs, end = self._walk(leaving)
            amounts = [leaving[int(self.tail[arc])] for arc in arcs]
            amount = min(left[arc] for left, arc in zip(amounts, arcs, strict=True))
            for left, arc in zip(amounts, arcs, strict=True):
                left[arc] -= amount
                if left[arc] <= least:
                    del left[arc]
            if end == self.sink:
                found.append((amount, tuple(arcs)))
        return sorted(found, key=lambda path: -path[0])

    def _walk(self, leaving: dict[int, dict[int, float]]) -> tuple[list[int], int]:
        """Follow the fullest arcs to the sink or a dead end; or else give the cycle that is met."""
        arcs: list[int] = []
        node = self.source
        seen = {self.source: 0}
        while node != self.sink and leaving[node]:
            arcs.append(max(leaving[node], key=leaving[node].__getitem__))
            node = int(self.head[arcs[-1]])
            if node in seen:
                return arcs[seen[node] :], node
            seen[node] = len(arcs)
        return arcs, node


MinCostMaxFlow = Callable[[FlowNetwork], Flow]
"""A back end: of all the largest flows from source to sink, one that costs least."""
