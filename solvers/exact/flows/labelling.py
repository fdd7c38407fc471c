"""The labelling method of Wang, Ye and Wang (2020), section III.A."""

import math

import numpy as np

from transitopt.models.multilevel.flows import Flow, FlowNetwork

ROUNDING = 1e-12

Step = tuple[int, int, float]
"""A residual arc, the node that it leads to and its cost. Arc `2 a + 1` undoes arc `2 a`."""


def solve(network: FlowNetwork) -> Flow:
    """Fill the cheapest augmenting chain (eqs. 28 and 29) until there is none."""
    steps: list[list[Step]] = [[] for _ in range(network.nodes)]
    arcs = zip(network.tail.tolist(), network.head.tolist(), network.cost.tolist(), strict=True)
    for arc, (tail, head, cost) in enumerate(arcs):
        steps[tail].append((2 * arc, head, cost))
        steps[head].append((2 * arc + 1, tail, -cost))
    room = [amount for capacity in network.capacity.tolist() for amount in (capacity, 0.0)]
    tie = ROUNDING * float(network.cost.max(initial=0))
    while chain := _cheapest_chain(steps, room, network.source, network.sink, tie):
        amount = min(room[arc] for arc in chain)
        for arc in chain:
            room[arc] -= amount
            room[arc ^ 1] += amount
    return network.carrying(np.array(room[1::2]))


def _cheapest_chain(
    steps: list[list[Step]], room: list[float], source: int, sink: int, tie: float
) -> list[int]:
    """Label nodes with a cost (alpha) and an origin (beta), one chain length (gamma) at a time.

    A label must fall by more than `tie`, or rounding would make an arc and its undoing a cycle.
    """
    alpha = [math.inf] * len(steps)
    alpha[source] = 0.0
    beta: dict[int, tuple[int, int]] = {}
    unexamined = [source]
    while unexamined:
        labelled = {}
        for node in unexamined:
            for arc, onward, cost in steps[node]:
                if room[arc] > 0 and alpha[node] + cost < alpha[onward] - tie:
                    alpha[onward], beta[onward] = alpha[node] + cost, (arc, node)
                    labelled[onward] = True
        unexamined = list(labelled)
    chain = []
    node = sink
    while node in beta:
        arc, node = beta[node]
        chain.append(arc)
    return chain
