"""Headways that people can remember, and departures that connect and do not bunch."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from transitopt.formats.gtfs.clock import Window
from transitopt.models.agency import Agency
from transitopt.models.service.clock import CHANGE_MIN
from transitopt.models.service.model import Appraisal
from transitopt.models.service.scheduling import Meeting
from transitopt.planning.lines import PlannedLine
from transitopt.planning.trips import Trip, empty_minutes
from transitopt.solvers.exact.timetable import choose_offsets, choose_options

HEADWAYS_MIN = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60])
"""Each repeats every hour."""
MEETINGS_PER_RUN = 2
IDLE_BUS = 50
"""A bus that stands idle costs as much as this many passengers who wait."""


class Timetabler:
    def __init__(
        self, lines: Sequence[PlannedLine], design: Appraisal, agency: Agency, window: Window
    ) -> None:
        self.lines, self.design, self.agency, self.window = lines, design, agency, window
        self.courses = [course for line in lines for course in line.courses]
        self.turns = [turn for line in lines for turn in self._turns(line)]
        """For each run, the minutes from its setting out until its bus can start the next."""

    def cycles_min(self) -> list[float]:
        turns = iter(self.turns)
        return [sum(next(turns) for _ in line.courses) for line in self.lines]

    def options(self, line: PlannedLine) -> np.ndarray:
        """Headways about the designed one, as long as an hour, and with room for its riders.

        A line that is designed to be rarer runs every so many hours.
        """
        designed, position = line.designed.headway_min or 60, self.design.runs.route[line.runs[0]]
        if designed > 60:
            return 60 * np.unique([math.floor(designed / 60), math.ceil(designed / 60)])
        roomy = designed * max(1, 1 / max(self.design.load_factors[position], 1e-9))
        shorter = HEADWAYS_MIN[: max(1, HEADWAYS_MIN.searchsorted(roomy, "right"))]
        return shorter[shorter >= min(designed / 2, shorter[-1])]

    def headways(self, buses: float) -> list[float] | None:
        """Those with the least waiting for some buses, counted in fractions."""
        waiting = self.design.per_route(self.design.flows.waiting) / self.design.headways_min
        options = [*map(self.options, self.lines)]
        needed = [cycle / some for cycle, some in zip(self.cycles_min(), options, strict=True)]
        weights = (waiting[self.design.runs.route[line.runs[0]]] + 0.01 for line in self.lines)
        chosen = choose_options(
            needed, [w * some for w, some in zip(weights, options, strict=True)], buses
        )
        return [float(some[k]) for some, k in zip(options, chosen, strict=True)] if chosen else None

    def trips(self, headways_min: Sequence[float], work: float) -> list[Trip]:
        """All that are under way in the window, so that a line is in full service at its start."""
        runs = [(k, way) for k, line in enumerate(self.lines) for way in range(len(line.courses))]
        seconds = [round(60 * headways_min[k]) for k, _ in runs]
        offsets, trips = choose_offsets(seconds, self._meetings(seconds), work), []
        for run, (k, way) in enumerate(runs):
            line, course = self.lines[k], self.courses[run]
            # Lines that are rarer than hourly take different hours, and so share their buses.
            phase = 3600 * (self.window.start // 60 + k) + offsets[run]
            elapsed, stops = np.rint(60 * course.minutes), np.array(course.stops)
            trips += [
                Trip(line.number, line.route_type, stops, (start + elapsed) / 60, way, run)
                for start in self._starts(phase, seconds[run], elapsed[-1])
            ]
        return trips

    def _starts(self, phase_s: float, headway_s: int, takes_s: float) -> np.ndarray:
        """At least one, even if the headway is longer than the window."""
        earliest, end = max(0, 60 * self.window.start - takes_s + 1), 60 * self.window.end
        return np.arange(
            earliest + (phase_s - earliest) % min(headway_s, end - earliest), end, headway_s
        )

    def _turns(self, line: PlannedLine) -> Iterator[float]:
        rest = 1 + self.design.model.operation.layover_percent / 100
        for course, following in zip(
            line.courses, [*line.courses[1:], line.courses[0]], strict=True
        ):
            ends = self.agency.stop_lonlat[[course.stops[-1], following.stops[0]]]
            yield course.minutes[-1] * rest + empty_minutes(ends)[0, 1]

    def _meetings(self, headways_s: Sequence[int]) -> list[Meeting]:
        owner = [k for k, line in enumerate(self.lines) for _ in line.courses]
        turning = [
            Meeting(
                one,
                other,
                math.ceil(60 * self.turns[one]),
                headways_s[one],
                IDLE_BUS * 60 / headways_s[one],
            )
            for one, other in product(range(len(owner)), repeat=2)
            if one != other and owner[one] == owner[other]
        ]
        found = (
            m
            for m in (*self._transfers(headways_s), *self._shared(headways_s))
            if owner[m.one] != owner[m.other]
        )
        ranked = sorted((m for m in found if m.period > 120), key=lambda m: -m.weight * m.period)
        return turning + ranked[: MEETINGS_PER_RUN * len(owner)]

    def _calls(self) -> dict[str, list[tuple[int, float, float, float]]]:
        """At each merged stop: a run, its minutes since setting out, who alights and who boards."""
        design, calls = self.design, defaultdict(list)
        designed = [run for line in self.lines for run in line.runs]
        for run, (course, theirs) in enumerate(zip(self.courses, designed, strict=True)):
            minutes = dict(
                zip(self.agency.stop_site[course.stops].tolist(), course.minutes, strict=True)
            )
            for call in range(*design.runs.start[theirs : theirs + 2]):
                if (site := design.model.city.stops[design.runs.stop[call]]) in minutes:
                    calls[site].append(
                        (
                            run,
                            minutes[site],
                            design.flows.alighting[call],
                            design.flows.boarding[call],
                        )
                    )
        return calls

    def _transfers(self, headways_s: Sequence[int]) -> Iterator[Meeting]:
        """Each pair of runs meets where most change, if those who change do so in proportion."""
        flows, best = self.design.flows, dict[tuple[int, int], Meeting]()
        changing = max(0.05, 1 - self.design.market.total / (flows.boarding.sum() or 1))
        for calls in self._calls().values():
            boarding = sum(call[3] for call in calls) or 1
            for (one, arrives, off, _), (other, leaves, _, on) in product(calls, repeat=2):
                wanted, period = (
                    round(60 * (arrives + 2 * CHANGE_MIN - leaves)),
                    math.gcd(headways_s[one], headways_s[other]),
                )
                meeting = Meeting(one, other, wanted, period, changing * off * on / boarding)
                best[one, other] = max(
                    best.get((one, other), meeting), meeting, key=lambda m: m.weight
                )
        return (meeting for meeting in best.values() if meeting.weight)

    def _shared(self, headways_s: Sequence[int]) -> Iterator[Meeting]:
        """Runs that share a stretch should take turns along it."""
        boarding = defaultdict(
            float, {(c[0], site): c[3] for site, calls in self._calls().items() for c in calls}
        )
        times = [dict(zip(course.stops, course.minutes, strict=True)) for course in self.courses]
        for one, other in combinations(range(len(times)), 2):
            if len(common := sorted(times[one].keys() & times[other].keys())) > 2:
                period = math.gcd(headways_s[one], headways_s[other])
                lead = np.median([times[one][stop] - times[other][stop] for stop in common])
                sites = sorted({*self.agency.stop_site[common].tolist()})
                riders = sum(min(boarding[one, site], boarding[other, site]) for site in sites)
                yield Meeting(one, other, round(60 * lead) + period // 2, period, riders / 2, True)
