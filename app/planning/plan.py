"""A plan: a design as trips and vehicle blocks that today's buses can drive."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.gtfs.clock import Window, clock
from transitopt.formats.gtfs.writing import Period
from transitopt.formats.ownership import holding, require_ours
from transitopt.formats.writing import replacing
from transitopt.models.arrays import Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted
from transitopt.planning.courses import Pilot
from transitopt.planning.feed import write_feed
from transitopt.planning.lines import PlannedLine, planned_lines
from transitopt.planning.page import render
from transitopt.planning.timetable import Timetabler
from transitopt.planning.trips import LEAVING_MIN, Passengers, Trip, blocks, todays_trips
from transitopt.problems.service import Service
from transitopt.result import Result

FORMAT = 1
FILES = ("gtfs.zip", "plan.json", "plan.html")
ATTEMPTS = 12
QUICK_WORK, FULL_WORK = 0.05, 1.0
"""The solver's effort on offsets, while the fleet is being fitted and at the end."""


class TooFewBuses(InputError):
    """No timetable of the design's lines fits the fleet."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    city: City
    lines: list[PlannedLine]
    trips: list[Trip]
    blocks: Ints
    """The vehicle of each trip. The buses come first, and then any trains."""
    figures: Mapping[str, Any]
    """What plan.json holds."""

    @property
    def buses(self) -> int:
        return self.figures["buses"]

    @property
    def buses_today(self) -> int:
        return self.figures["buses_today"]

    @property
    def gain_percent(self) -> float:
        return self.figures["gain_percent"]

    def save(self, folder: str | Path) -> list[Path]:
        """Write gtfs.zip, plan.json and plan.html: all of them or none."""
        with holding(folder := Path(folder)):
            require_ours(folder, FILES)
            with replacing(folder) as staged:
                feed, figures, page = map(staged.path, FILES)
                courses = [course for line in self.lines for course in line.courses]
                write_feed(feed, self.city, self.trips, self.blocks, courses, self.figures["notes"])
                figures.write_text(json.dumps(self.figures, indent=1) + "\n", encoding="utf-8")
                page.write_text(render(self.city, self.lines, self.figures), "utf-8", "replace")
        return staged.written

    def __repr__(self) -> str:
        size = f"{self.buses:,} buses ({self.buses_today:,} today)"
        return f"<Plan for {self.city.name}: {size}, gain {self.gain_percent:.1f}%>"


def plan(result: Result, solution: int = 0, out: str | Path | None = None) -> Plan:
    """Turn a design into a timetable at the agency's own stops, with blocks for today's buses.

    The result's city must have been built from a feed. `out` is a folder to `save` the plan in.
    """
    city = result.city
    if not (city and city.agency and city.zones and city.existing):
        raise InputError(
            "a plan needs the agency's stops and timetable, which the result's city lacks. Build "
            "it with `transitopt city --gtfs`, again if it is from an earlier release"
        )
    if out:
        require_ours(Path(out), FILES)
    keys = {k: v for k, v in result.parameters.items() if k in Service.parameter_type.model_fields}
    problem = Service(
        city,
        **keys
        if "average_travel_time" in result.best.metrics and "layover_percent" in keys
        else {},
    )
    design = problem.model.appraise(problem.rules.completed(result.design(solution).routes))
    window, layover = Period.of(city, None, None, None).window, problem.parameters.layover_percent
    today, frozen = todays_trips(city.agency), {str(r.number) for r in problem.today.frozen}
    frozen -= {str(r.number) for r in problem.today.free}
    running = [trip for trip in today if trip.is_in(window)]
    buses_today = (
        int(blocks([t for t in running if t.is_bus], city.agency, layover)[0].max(initial=-1)) + 1
    )
    baseline = problem.assess(problem.today.lines).metrics
    most = min(buses_today, int(baseline["whole_buses"] + _uncounted(problem)))
    lines = list(planned_lines(design, Pilot(city), frozen))
    kept = [trip for trip in running if trip.is_bus and trip.route in frozen]
    designed = sum(design.buses[design.runs.route[line.runs[0]]] for line in lines)
    timetabler = Timetabler(lines, design, city.agency, window)
    headways, trips, block, empty_min = _within(most, designed, timetabler, kept, layover)
    trains = [trip for trip in today if not trip.is_bus]
    buses = int(block.max()) + 1
    figures = {
        "format": FORMAT,
        "buses": buses,
        "buses_today": buses_today,
        **_gains(Passengers(city, problem.parameters), today, trips + trains, window),
        "vehicle_hours": _hours(trips, window),
        "vehicle_hours_today": _hours([trip for trip in today if trip.is_bus], window),
        "empty_hours": round(empty_min / 60, 1),
        "trips": len(trips),
        **{key: city.timetable[key] for key in ("date", "window")},
        "notes": [*result.notes, *_remarks(lines, running, trips)],
        "lines": [*map(_described, lines, headways, [city] * len(lines))],
    }
    vehicles = np.r_[block, buses + blocks(trains, city.agency, layover)[0]]
    made = Plan(city, lines, trips + trains, vehicles, figures)
    if out:
        made.save(out)
    return made


def _uncounted(problem: Service) -> float:
    """The buses of frozen lines, where `whole_buses` leaves them out."""
    if problem.parameters.frozen_buses_count:
        return 0
    frozen = problem.today.frozen
    cycles = problem.model.cycles_min(problem.model.runs(frozen))
    return sum(math.ceil(c / (r.headway_min or 1)) for c, r in zip(cycles, frozen, strict=True))


def _within(
    most: int, buses: float, timetabler: Timetabler, kept: list[Trip], layover_percent: float
) -> tuple[list[float], list[Trip], Ints, float]:
    """Headways for the design's `buses`, lengthened until their blocks need no more than `most`."""
    cycles, lines = timetabler.cycles_min(), timetabler.lines
    fewest = sum(
        cycle / timetabler.options(line)[-1] for cycle, line in zip(cycles, lines, strict=True)
    )
    for attempt in range(ATTEMPTS):
        buses = max(buses, fewest) if attempt < ATTEMPTS - 1 else fewest
        headways = (timetabler.headways(buses) or []) if lines else []
        tries = (
            (work, timetabler.trips(headways, work) + kept) for work in (QUICK_WORK, FULL_WORK)
        )
        fitting = None
        for _, trips in tries:
            block, empty_min = blocks(trips, timetabler.agency, layover_percent)
            if (needed := int(block.max()) + 1) > most:
                break
            fitting = headways, trips, block, empty_min
        if fitting:
            return fitting
        if buses <= fewest:
            break
        buses = sum(c / h for c, h in zip(cycles, headways, strict=True)) - (needed - most) * (
            0.8 + 0.1 * attempt
        )
    raise TooFewBuses(
        f"no plan fits today's {most:,} buses: even at their longest headways these lines need "
        f"{needed:,}, so {needed - most:,} are short. Plan a leaner solution, or solve again with "
        f"fleet={max(1, 2 * most - needed)}"
    )


def _gains(
    passengers: Passengers, today: list[Trip], planned: list[Trip], window: Window
) -> dict[str, Any]:
    """For those who leave just before the window's middle, just after it, and at other hours.

    Where buses are hourly, one half hour can favour either timetable.
    """
    middle, trips = (window.start + window.end) / 2, passengers.riders.trips
    compared = passengers.compared(today, planned, middle)
    before, after = compared.means(trips)
    hours = np.arange(window.start + 120, window.end - 59, 120) if window.minutes > 240 else ()
    others = sorted({middle + LEAVING_MIN, *hours} - {middle})
    by_time = {clock(m): passengers.compared(today, planned, m).gain_percent(trips) for m in others}
    return {
        "gain_percent": round(compared.gain_percent(trips), 2),
        "minutes_before": round(before, 2),
        "minutes_after": round(after, 2),
        "leaving_before": clock(middle),
        "gain_percent_at_other_times": {time: round(gain, 2) for time, gain in by_time.items()},
    }


def _hours(trips: list[Trip], window: Window) -> float:
    return round(float(sum(np.ptp(trip.minutes.clip(*window)) for trip in trips)) / 60, 1)


def _remarks(lines: list[PlannedLine], today: list[Trip], planned: list[Trip]) -> list[str]:
    before, after = (
        {s for t in trips if t.is_bus for s in t.stops.tolist()} for trips in (today, planned)
    )
    remarks = [
        f"Buses call at {len(after):,} of the agency's stops; "
        f"{len(before - after):,} that have buses today get none."
    ]
    if missed := sum(course.missed for line in lines for course in line.courses):
        remarks.append(
            f"In {counted(missed, 'case')} a line passes one of its merged stops without calling, "
            "for want of a stop on its side of the street."
        )
    return remarks


def _described(line: PlannedLine, headway_min: float, city: City) -> dict[str, Any]:
    assert city.agency
    return {
        "number": line.number,
        "designed_as": line.designed.name,
        "headway_min": round(headway_min, 1),
        "minutes": [round(float(course.minutes[-1]), 1) for course in line.courses],
        "stops": [city.agency.stop_ids[course.stops].tolist() for course in line.courses],
    }
