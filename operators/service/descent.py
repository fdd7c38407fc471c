"""Mutations that consult the assignment: a burst of local search, and the square-root rule."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from transitopt.models.service.journeys import Journeys, Trips
from transitopt.models.service.strategies import Timetabled, expected_costs
from transitopt.operators import pick
from transitopt.operators.service.lines import Line, Network, ServiceSpace, buses_of
from transitopt.operators.service.moves import moves_for

SAMPLES = (32, 128, 2048)
"""The destinations on which a move is tried, and those on which one that passes is confirmed."""
TOLERANCE_MIN = 0.05
LOAD_MARGIN = 1.03


class Judge:
    """Says whether lines beat the best so far, on one sample of destinations."""

    def __init__(self, journeys: Journeys, trips: Trips, best: Timetabled) -> None:
        self.journeys, self.trips, self.best = journeys, trips, best
        self.least = math.nan

    def passes(self, lines: Timetabled) -> bool:
        if math.isnan(self.least):
            self.least = self._minutes(self.best)
        self._tried = lines, self._minutes(lines)
        return self._tried[1] < self.least

    def adopt(self) -> None:
        """Take the lines that were last tried as the best."""
        self.best, self.least = self._tried

    def _minutes(self, lines: Timetabled) -> float:
        return self.trips.sum_of(expected_costs(self.journeys, self.trips, lines, TOLERANCE_MIN))


def descend(
    space: ServiceSpace,
    network: Network,
    rng: Generator,
    excess: Callable[[Network], float] | None = None,
) -> Network:
    """Try a move for each line at the same fleet, and keep each that saves time.

    Most moves fail, and a few destinations show that at a small part of the cost of all. Before
    time come lost coverage and the `excess` over a user's rules: a move that lessens them is kept,
    and one that adds to them is not timed.
    """
    journeys, moves, lines = space.model.journeys, moves_for(space), space.timetable(network)
    sizes = sorted({min(size, len(journeys.trips.ends)) for size in SAMPLES})
    judges = [Judge(journeys, journeys.sample(size, rng), lines) for size in sizes]
    stranded = max(space.limits.unserved_trips, journeys.stranded(lines.runs.stop))
    broken = space.lost(lines) + (excess(network) if excess else 0.0)
    for _ in range(len(network)):
        moved = pick(moves, rng)(space, network, rng)
        if moved is network or (moved := space.repair(moved, rng)) == network:
            continue
        lines = space.timetable(moved)
        if (breaks := space.lost(lines) + (excess(moved) if excess else 0.0)) < broken:
            if journeys.stranded(lines.runs.stop) <= stranded:
                network, broken = moved, breaks
                judges = [Judge(journeys, judge.trips, lines) for judge in judges]
        elif (
            breaks == broken
            and all(judge.passes(lines) for judge in judges)
            and journeys.stranded(lines.runs.stop) <= stranded
        ):
            network = moved
            for judge in judges:
                judge.adopt()
    return network


def rebalance(space: ServiceSpace, network: Network, rng: Generator) -> Network:
    """Move buses towards the lines where they save most waiting, and to those that are too full.

    At the best headways a bus saves the same on every line. For lines that share no passengers,
    a full step gives the square-root rule.
    """
    if not network:
        return network
    appraisal, own = space.model.appraise(space.decode(network)), slice(len(space.kept), None)
    buses = appraisal.buses[own]
    saving = appraisal.per_route(appraisal.flows.waiting)[own] / buses
    wishes = buses * (saving / (saving.mean() or 1) + 1e-3) ** rng.uniform(0.2, 1)
    floors = buses * appraisal.load_factors[own] * LOAD_MARGIN / space.limits.max_load_factor
    fixed = space.limits.max_changes is not None
    free = np.array([not (fixed and line.is_unchanged) for line in network])
    lines = [
        Line(line.course, float(wish)) if may_change else line
        for line, wish, may_change in zip(network, wishes, free, strict=True)
    ]
    return space.staffed(lines, buses_of(network), floors)
