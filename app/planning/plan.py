"""A plan: a design's timetable, with a block for each vehicle."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.gtfs.writing import Contents, Period, Trip, write_gtfs
from transitopt.models.arrays import Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.clock import Comparison, Riders
from transitopt.models.service.timetable import LONGEST_MIN, NONE, Departures, Pattern, connections
from transitopt.models.window import Window, clock
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import PLAN
from transitopt.planning.adapting import Adapted, adapted
from transitopt.planning.blocks import NO_BLOCK, blocks_for
from transitopt.planning.page import Course, render
from transitopt.problems.service.gain import in_a_sentence
from transitopt.reports.feeds import lines_of, on_agency_stops, template
from transitopt.reports.lines import line_names
from transitopt.result import Result

FORMAT = 1
OTHER_HOURS_ORIGINS = 128


class InfeasibleDesign(InputError):
    """A design breaks its limits, and so is not planned."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` returns."""

    city: City
    feed: Contents
    lines: list[list[Course]]
    """The directions of each bus line."""
    figures: Mapping[str, Any]
    """What plan.json holds, besides its list of `files`."""
    gain: Mapping[str, float]
    """The figures of the ride, unrounded, so that sentences round them as the result's do."""

    @property
    def buses(self) -> int:
        return self.figures["buses"]

    @property
    def buses_today(self) -> int:
        return self.figures["buses_today"]

    @property
    def gain_percent(self) -> float:
        return self.figures["gain_percent"]

    @property
    def trips(self) -> Sequence[Trip]:
        return self.feed.trips

    @property
    def blocks(self) -> Ints:
        """The vehicle of each trip, or -1."""
        return np.array([NO_BLOCK if trip.block is None else trip.block for trip in self.trips])

    def headlines(self) -> list[str]:
        """Return sentences on the buses and the gain."""
        figures = self.figures
        sentences = [
            f"{counted(figures['trips'], 'trip')} in {figures['window']} need {self.buses:,} buses "
            f"and {figures['vehicle_hours']:,.1f} hours of driving, against {self.buses_today:,} "
            f"and {figures['vehicle_hours_today']:,.1f} today.",
            in_a_sentence(self.gain),
            f"That is for those who leave during {figures['leaving']}. All service ends at "
            f"{counted(figures['stops_lost'], 'stop')}.",
        ]
        if closed := figures["closed_lines"]:
            sentences.append(f"These of today's lines are closed or redrawn: {listed(closed)}.")
        others = figures["gain_percent_at_other_times"].items()
        gains = ", ".join(f"{gain:.1f}% in the hour before {time}" for time, gain in others)
        return [*sentences, f"At other times the gain is {gains}."] if others else sentences

    def save(self, folder: str | Path) -> list[Path]:
        """Write gtfs.zip, plan.json and plan.html: all of them or none."""
        with writing(folder, PLAN) as staged:
            about = " ".join(["A plan, not a published service.", *self.figures["notes"]])
            period = Period.of(self.city, None, None, None)
            write_gtfs(staged.path("gtfs.zip"), self.city, self.feed, about, period)
            staged.path(PLAN.record).write_text(json.dumps(self.figures, indent=1), "utf-8")
            html = render(self.city, self.lines, self.figures, self.headlines()[1:])
            staged.path("plan.html").write_text(html, "utf-8", "replace")
        return staged.written

    def __repr__(self) -> str:
        size = f"{self.buses:,} buses ({self.buses_today:,} today)"
        return f"<Plan for {self.city.name}: {size}, gain {self.gain_percent:.1f}%>"


def plan(
    result: Result,
    solution: int = 0,
    out: str | Path | None = None,
    *,
    allow_infeasible: bool = False,
) -> Plan:
    """Return a design's timetable at the agency's own stops, with a block for each vehicle.

    A design of `service` keeps its stops, headways, buses and gain. That of another problem is
    first laid on the agency's stops and fitted to today's budget, and the notes say what changed.

    Parameters
    ----------
    result
        A result on a city that was built from a feed.
    solution
        The number of its design.
    out
        A folder to `save` the plan in.
    allow_infeasible
        Whether to plan a design that breaks its limits. The notes then name them.

    Raises
    ------
    InputError
        If the city has no feed with buses, the design breaks its limits, or `out` holds files of
        the same names that are not a plan's.
    """
    if not isinstance(result, Result):
        raise InputError(
            f"plan takes a result, not {type(result).__name__}. To plan lines of your own, give "
            "them to `transitopt evaluate CITY ROUTES --out DIR`, and plan that folder"
        )
    with reserving(out or None, PLAN):
        made = _planned(result, solution, allow_infeasible)
        if out:
            made.save(out)
    return made


def _planned(result: Result, solution: int, allow_infeasible: bool) -> Plan:
    chosen = adapted(result, solution)
    notes = [*result.notes, *chosen.notes, *_on_limits(chosen, allow_infeasible)]
    model: Any = chosen.problem.model
    routes = chosen.design.routes
    timetable = model.timetable(routes)
    blocks = blocks_for(model, routes, timetable)
    feed = on_agency_stops(model, routes, timetable)
    pairs = zip(feed.trips, blocks.vehicle.tolist(), strict=True)
    trips = [trip._replace(block=None if block == NO_BLOCK else block) for trip, block in pairs]
    buses = [
        k for k, route in enumerate(routes) if not route.fixed and model.running(route).patterns
    ]
    lines = [[_course(model, p) for p in model.layer.laid(routes[k]).patterns] for k in buses]
    described = list(_described(model, routes))
    riders = chosen.problem.outcomes.clock
    gain = riders.summary(riders.compared(routes))
    figures = {
        "format": FORMAT,
        **_figures(chosen, timetable, gain),
        "empty_hours": round(blocks.empty_min / 60, 1),
        **{key: model.city.timetable[key] for key in ("date", "window")},
        "notes": [*notes, *model.remarks(routes)],
        "lines": [described[k] | _calls(model, line) for k, line in zip(buses, lines, strict=True)],
    }
    return Plan(model.city, feed._replace(trips=trips), lines, figures, gain)


def _on_limits(chosen: Adapted, is_allowed: bool) -> list[str]:
    """A sentence on the limits that a design breaks, which is an error unless that is allowed."""
    if not chosen.violations:
        return []
    broken = ", ".join(f"{name} by {size:.4g}" for name, size in chosen.violations.items())
    if is_allowed:
        return [f"This design is infeasible. It breaks its limits on {broken}."]
    cause = "no plan is made"
    needed = chosen.design.metrics["fleet"]
    if (short := needed - chosen.problem.budget.fleet) > 0:
        cause = f"no plan fits the fleet: these lines need {needed:g} buses, so {short:g} are short"
    raise InfeasibleDesign(
        f"{cause}. The design is infeasible, for it breaks its limits on {broken}. Solve again "
        "with wider limits or more time, or give --allow-infeasible to plan it as it is"
    )


def _figures(
    chosen: Adapted, timetable: Sequence[Departures], gain: Mapping[str, float]
) -> dict[str, Any]:
    model: Any = chosen.problem.model
    routes = chosen.design.routes
    today = chosen.problem.today.lines
    todays_timetable = model.timetable(today)
    by_bus = model.own.by_bus(timetable)
    return {
        "buses": int(model.usage(routes).fleet),
        "buses_today": int(model.usage(today).fleet),
        "gain_percent": round(gain["percent"], 2),
        **{name: round(value, 2) for name, value in gain.items() if name != "percent"},
        "leaving": str(model.riding),
        "leaving_before": clock(model.riding.end),
        "gain_percent_at_other_times": dict(_other_hours(model, todays_timetable, timetable)),
        "closed_lines": _closed(today, routes),
        "stops_lost": int(chosen.design.metrics["stops_lost"]),
        "vehicle_hours": round(model.own.driving_min(timetable) / 60, 1),
        "vehicle_hours_today": round(model.own.driving_min(todays_timetable) / 60, 1),
        "trips": sum(model.window.overlaps(trip) for each in by_bus for trip in each.minutes),
    }


def _closed(today: RouteSet, routes: RouteSet) -> list[str]:
    """Today's lines, branches and short turns whose stops no line of a design follows."""
    running = {frozenset(route.runs) for route in routes}
    named = zip(today, line_names(today), strict=True)
    return [name for line, name in named if frozenset(line.runs) not in running]


def _other_hours(
    model: AgencyModel, today: Sequence[Departures], planned: Sequence[Departures]
) -> Iterator[tuple[str, float]]:
    """The gain in the window's first hour and every second one after, while riders can finish."""
    latest = max(model.window.end - LONGEST_MIN, model.riding.end)
    for end in np.arange(model.window.start + 60, latest + 1e-9, 120).tolist():
        if end != model.riding.end:
            leaving = Window(end - 60, end)
            riders = Riders(model.market, leaving, OTHER_HOURS_ORIGINS)
            minutes = (riders.minutes(connections(each, leaving)) for each in (today, planned))
            yield clock(end), round(Comparison.of(*minutes).gain_percent(riders.trips), 2)


def _course(model: AgencyModel, pattern: Pattern) -> Course:
    shape = template(model, pattern).shape
    lonlat = model.layer.segments.shape(pattern.stops.tolist())
    if pattern.like_trip != NONE and shape is not None and model.agency.published:
        lonlat = model.agency.published.shapes[shape]
    return Course(pattern.stops, pattern.minutes - pattern.minutes[0], lonlat)


def _described(model: AgencyModel, routes: RouteSet) -> Iterator[dict[str, Any]]:
    lines = zip(routes, lines_of(model.city, routes), line_names(routes), strict=True)
    for route, line, name in lines:
        yield {
            "number": line.number,
            "designed_as": name,
            "headway_min": round(route.headway_min or 0, 1),
            "unchanged": model.shares_buses(route),
        }


def _calls(model: AgencyModel, courses: Sequence[Course]) -> dict[str, Any]:
    return {
        "minutes": [round(float(course.minutes[-1]), 1) for course in courses],
        "stops": [model.agency.stop_ids[course.stops].tolist() for course in courses],
    }
