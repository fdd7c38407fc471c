"""The minutes at which a design's changed lines set out, chosen by riding the timetable.

Good offsets let passengers change without waiting, and keep lines on one street from bunching. No
offset changes the travel time by which the search steers.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.clock import Riders
from transitopt.models.service.timetable import Connections, connections, joined

SAMPLES = ((16, 0.3), (48, 0.7), (144, 0.1))
"""The origins on which a change is ridden, one sample after another until one says no. Each has
its own moments of leaving, and none has those by which the gain is stated."""
DOUBT = 0.001
"""The share of the time that a change may lose on the first sample, and yet be ridden further."""
BUS_WORTH = 0.02
"""A spare bus must save this share of the time, times its share of the fleet, to be kept idling."""
TRIES_PER_LINE = 150
MOST_WORK = 3e9
"""The most connections to scan for one design. It bounds the time in a large city."""
LONGEST_HEADWAY_MIN = 60
"""A rarer line could be timed to suit the hour that is ridden, at the cost of the others."""


class Tuner:
    """Shifts one line at a time, and keeps each shift that saves its riders time."""

    def __init__(self, model: AgencyModel) -> None:
        self._model = model

    def tuned(
        self, routes: RouteSet, may_shift: Sequence[bool], tries: int, spare_buses: float = 0
    ) -> RouteSet:
        """Return routes with an offset for each changed line that `may_shift`.

        The same routes and number of `tries` give the same offsets.
        A line may take one of the `spare_buses`, which lets its two directions be timed apart.
        """
        model = self._model
        free = [
            position
            for position, route in enumerate(routes)
            if may_shift[position] and not (route.fixed or model.shares_buses(route))
        ]
        lines = list(routes)
        for position in free:
            lines[position] = replace(
                lines[position], offsets_min=model.offsets_min(lines[position])
            )
        free = [k for k in free if (lines[k].headway_min or 0) <= LONGEST_HEADWAY_MIN]
        if free and tries:
            self._improve(lines, free, tries, spare_buses)
        return RouteSet(lines, routes.variables)

    @cached_property
    def _samples(self) -> list[Riders]:
        return [Riders(self._model.market, self._model.riding, *sample) for sample in SAMPLES]

    def _improve(self, lines: list[Route], free: list[int], tries: int, spare_buses: float) -> None:
        model = self._model
        rng = np.random.default_rng(0)
        work = MOST_WORK
        appraisal = model.appraise(RouteSet(lines))
        waiting = appraisal.per_route(appraisal.flows.boarding) * appraisal.headways_min
        chances = np.sqrt(waiting[free]) + 1e-9
        others = (
            d for k, line in enumerate(lines) if k not in free for d in model.departures(line)
        )
        held = connections([*others, *model.unplanned], model.riding)
        parts = {position: self._connections(lines[position]) for position in free}
        timetable = joined([held, *parts.values()])
        least = [riders.mean_minutes(timetable) for riders in self._samples]
        for position in rng.choice(
            free, min(tries, TRIES_PER_LINE * len(free)), p=chances / chances.sum()
        ):
            line = self._shifted(lines[position], spare_buses, rng)
            if line.offsets_min == lines[position].offsets_min:
                continue
            tried = parts | {position: self._connections(line)}
            timetable = joined([held, *tried.values()])
            more_buses = self._buses(line) - self._buses(lines[position])
            worth = BUS_WORTH * least[-1] * more_buses / appraisal.usage.fleet
            minutes = []
            for riders, before, doubt in zip(self._samples, least, (DOUBT, 0, 0), strict=True):
                work -= len(riders.origins) * (len(timetable.trip) + len(riders.market.access.stop))
                minutes.append(riders.mean_minutes(timetable))
                if minutes[-1] >= before * (1 + doubt) - worth:
                    break
            else:
                lines[position] = line
                parts = tried
                least = minutes
                spare_buses -= more_buses
            if work <= 0:
                return

    def _connections(self, line: Route) -> Connections:
        return connections(self._model.departures(line), self._model.riding)

    def _shifted(self, line: Route, spare_buses: float, rng: Generator) -> Route:
        """The line at another minute, or idling otherwise at its far end, maybe on a spare bus."""
        assert line.offsets_min and line.headway_min
        headway = line.headway_min
        laid = self._model.pattern_builder.laid(line)
        first = line.offsets_min[0]
        idle = (line.offsets_min[-1] - first - laid.turns_min[0] + 1e-6) % headway - 1e-6
        buses = laid.buses(headway, line.offsets_min) + (spare_buses >= 1)
        options = laid.idle_options(headway, buses)
        if len(laid.patterns) == 2 and len(options) > 1 and rng.random() < 0.5:
            other = rng.choice(options)
            first += rng.integers(2) * round(idle - other)
            idle = other
        elif rng.random() < 0.6:
            first += rng.integers(1, max(int(headway), 2))
        else:
            first += rng.choice([-2, -1, 1, 2])
        return replace(line, offsets_min=laid.offsets_min(headway, first, idle))

    def _buses(self, line: Route) -> int:
        return self._model.pattern_builder.laid(line).buses(line.headway_min, line.offsets_min)
