"""A plan: a design's timetable, with a block for each vehicle."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.writing import Contents, Period, Trip, write_gtfs
from transitopt.formats.result_file import NO_SOLVER
from transitopt.formats.writing import write_csv
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted, excesses, listed
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.timetable import NONE, Pattern
from transitopt.models.window import minutes_of
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import PLAN
from transitopt.planning.adapting import Adapted, adapted
from transitopt.planning.blocks import NO_BLOCK
from transitopt.planning.depots import Depot, block_rows
from transitopt.planning.timetables import for_all_periods, for_one_window
from transitopt.problems.service.day.periods import by_time_of_day, on_pulses
from transitopt.problems.service.gain import in_a_sentence
from transitopt.problems.service.supply import Supply
from transitopt.problems.service.today import among
from transitopt.reports.feeds import lines_of, template
from transitopt.reports.lines import line_names
from transitopt.reports.page import Operations, render_comparison
from transitopt.runs.result import Result

FORMAT = 1
BLOCKS = "blocks.csv"


class InfeasibleDesign(InputError):
    """A design breaks its limits, and so is not planned."""


class Direction(NamedTuple):
    """One direction of a line: its stops, the minutes from the first to each, and its path."""

    stops: Ints
    minutes: Floats
    lonlat: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A timetable with vehicle blocks, as `plan` returns it."""

    city: City
    feed: Contents
    lines: list[list[Direction]]
    """The directions of each bus line."""
    figures: Mapping[str, Any]
    """What plan.json holds.

    Besides `buses`, `buses_today` and `gain_percent`, it has the modelled ``riders_percent``,
    ``stops_lost``, ``notes`` and the ``lines``. ``closed_lines`` names the branches that are closed
    or redrawn, where a name like "6" is that line's first branch. Its ``vehicle_hours`` are hours
    of driving, without layovers. A city with periods adds ``periods``, ``dates``, ``by_period``,
    ``by_hour`` and ``pulses``. Its ``trips`` and ``vehicle_hours`` are then those of the first
    date.
    """
    gain: Mapping[str, Any]
    """The figures of the ride, unrounded, so that texts round them as the result's do."""
    today: Supply
    proposal: Supply
    """Today's lines and the plan's, with the model that runs them."""
    comparison: Mapping[str, Any]
    """The plan against today, as compare.json would hold it."""
    block_rows: Sequence[Mapping[str, Any]] = ()
    """The rows of blocks.csv, for a plan that has periods or a depot."""
    violations: Mapping[str, float] = field(default_factory=dict)
    """By how much it breaks each limit, if it was planned although it is infeasible."""

    @property
    def buses(self) -> int:
        """The buses that the plan needs, on its busiest date."""
        return self.figures["buses"]

    @property
    def buses_today(self) -> int:
        """The buses that today's timetable needs, counted in the same way."""
        return self.figures["buses_today"]

    @property
    def gain_percent(self) -> float:
        """How much quicker the same trips are than today, door to door and by the clock."""
        return self.figures["gain_percent"]

    @property
    def trips(self) -> Sequence[Trip]:
        return self.feed.trips

    @property
    def blocks(self) -> Ints:
        """The vehicle of each trip, or -1."""
        return np.array([NO_BLOCK if trip.block is None else trip.block for trip in self.trips])

    def headlines(self) -> list[str]:
        """Describe the plan.

        Returns
        -------
        list of str
            Sentences on its buses and its gain.
        """
        dates = self.figures.get("dates", ())
        if len(dates) > 1:
            return [*(f"On {d['date']}, {_on_buses(d)}" for d in dates), *self._on_outcomes()]
        return [_on_buses(self.figures), *self._on_outcomes()]

    def _on_outcomes(self) -> list[str]:
        figures = self.figures
        sentences = [
            in_a_sentence(self.gain),
            f"That is for those who leave during {figures['leaving']}. All service ends at "
            f"{counted(figures['stops_lost'], 'stop')}.",
        ]
        if closed := figures["closed_lines"]:
            sentences.append(f"These of today's lines are closed or redrawn: {listed(closed)}.")
        if "periods" in figures:
            sentences += [*by_time_of_day(self.gain), *on_pulses(figures["pulses"])]
        if depot := figures.get("depot"):
            sentences.append(
                f"On {figures['date']}, buses drive {depot['hours']:,.1f} hours from and to the "
                "depot."
            )
        others = figures["gain_percent_at_other_times"].items()
        gains = ", ".join(f"{gain:.1f}% in the hour before {time}" for time, gain in others)
        return [*sentences, f"At other times the gain is {gains}."] if others else sentences

    def save(self, folder: str | Path) -> list[Path]:
        """Write gtfs.zip, plan.json, plan.html and any blocks.csv: all of them or none.

        Parameters
        ----------
        folder
            The folder to write to.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If the folder holds files of these names that are not a plan's.
        """
        with writing(folder, PLAN) as staged:
            about = " ".join(["A plan, not a published service.", *self.figures["notes"]])
            period = Period.of(self.city, None, None, None).with_dates_of(self.city)
            if self.block_rows:
                write_csv(staged.path(BLOCKS), self.block_rows)
            write_gtfs(staged.path("gtfs.zip"), self.city, self.feed, about, period)
            staged.path(PLAN.record).write_text(json.dumps(self.figures, indent=1), "utf-8")
            staged.path("plan.html").write_text(self._page(), "utf-8", "replace")
        return staged.written

    def _page(self) -> str:
        title = f"{self.city.name}: plan"
        notes = self.figures["notes"]
        operations = Operations(self.figures, self._on_outcomes(), self.violations)
        return render_comparison(
            self.today, self.proposal, self.comparison, title, notes, operations
        )

    def __repr__(self) -> str:
        size = f"{self.buses:,} buses ({self.buses_today:,} today)"
        return f"<Plan for {self.city.name}: {size}, gain {self.gain['percent']:.1f}%>"


def plan(
    result: Result,
    solution: int = 0,
    out: str | Path | None = None,
    *,
    allow_infeasible: bool = False,
    depot: str | Sequence[float] | None = None,
) -> Plan:
    """Make a design's timetable at the agency's own stops, with a block for each vehicle.

    A design of `Service` keeps its stops, headways, buses and gain. That of another problem is
    first laid on the agency's stops and fitted to today's budget, and the notes say what changed.

    Parameters
    ----------
    result
        A result on a city that was built from a feed.
    solution
        The number of its design.
    out
        A folder to save the plan in.
    allow_infeasible
        Whether to plan a design that breaks its limits. The notes then name them.
    depot
        Where the buses are kept: a stop's id or name, or a longitude and a latitude. Each block
        then starts and ends there, and a bus returns if it could stay for an hour. These drives are
        not in the feed, the budget or the count of buses.

    Returns
    -------
    Plan
        The timetable, its blocks and its figures.

    Raises
    ------
    InputError
        If the city has no feed with buses, the design breaks its limits, or `out` holds files of
        the same names that are not a plan's.

    Notes
    -----
    **What the feed keeps.** Stops, routes and unchanged trips keep their ids and every column, even
    those that the GTFS reference does not know. A trip at a new headway has the columns of the trip
    that it repeats. A new line that takes a closed line's number keeps that route's id, agency and
    colours. ``transfers.txt`` keeps the rows that still apply.

    **What it does not.** Calendars and blocks are the plan's own. Fares, translations, pathways,
    entrances, levels, booking rules and distances along shapes are left out. A new line lets
    everyone board and alight at every stop, and says nothing of wheelchairs or bikes.

    **After the window** the timetable goes on until 150 minutes after the window's middle, since
    the riders who are measured may need it. In a city with periods, trips outside the periods stay
    as they are. Where two periods meet, up to three departures move so that the gap lies between
    the two headways.
    """
    if not isinstance(result, Result):
        raise InputError(
            f"plan takes a result, not {type(result).__name__}. To plan lines of your own, give "
            "them to `transitopt evaluate CITY ROUTES --out DIR`, and plan that folder"
        )
    with reserving(out or None, PLAN):
        made = _planned(result, solution, allow_infeasible, depot)
        if out:
            made.save(out)
    return made


def _planned(result: Result, solution: int, allow_infeasible: bool, depot_at: Any) -> Plan:
    chosen = adapted(result, solution)
    notes = [*result.notes, *chosen.notes, *_on_limits(chosen, allow_infeasible)]
    model: Any = chosen.problem.model
    depot = None if depot_at is None else Depot.of(model.agency, depot_at)
    routes = chosen.design.routes
    today = chosen.problem.today.lines
    riders = chosen.problem.outcomes.clock
    gain = riders.summary(riders.compared(routes))
    if isinstance(model, DayModel):
        feed, timed = for_all_periods(chosen, gain, depot and depot.place)
    else:
        feed, timed = for_one_window(chosen)
    dates = [date["date"] for date in timed.get("dates", [model.city.timetable])]
    rows = list(block_rows(model.agency, feed, dates, depot)) if depot or "dates" in timed else []
    if depot:
        timed["depot"] = {"lon": depot.lon, "lat": depot.lat, "hours": _hours_at_the_depot(rows)}
    buses = [
        k for k, route in enumerate(routes) if not route.fixed and model.running(route).patterns
    ]
    lines = [_directions(model, routes[k]) for k in buses]
    described = list(_described(model, routes, today))
    comparison = chosen.design.details["comparison"]
    if result.solver != NO_SOLVER:
        comparison = {**comparison, "is_searched": True}
    figures = {
        "format": FORMAT,
        "buses": int(model.usage(routes).fleet),
        "buses_today": int(model.usage(today).fleet),
        "gain_percent": round(gain["percent"], 2),
        **_rounded({name: value for name, value in gain.items() if name != "percent"}),
        "riders_percent": round(comparison["riders_percent"], 2),
        "riders_percent_range": [round(end, 2) for end in comparison["riders_percent_range"]],
        "closed_lines": _closed(today, routes),
        "stops_lost": int(chosen.design.metrics["stops_lost"]),
        **timed,
        **{key: model.city.timetable[key] for key in ("date", "window")},
        "notes": [*notes, *model.remarks(routes)],
        "lines": [described[k] | _calls(model, line) for k, line in zip(buses, lines, strict=True)],
    }
    return Plan(
        city=model.city,
        feed=feed,
        lines=lines,
        figures=figures,
        gain=gain,
        today=Supply(model, today),
        proposal=Supply(model, routes),
        comparison=comparison,
        block_rows=rows,
        violations=chosen.violations,
    )


def _on_buses(figures: Mapping[str, Any]) -> str:
    """A sentence on what a plan takes, or one of its dates."""
    return (
        f"{counted(figures['trips'], 'trip')} in {figures['window']} need {figures['buses']:,} "
        f"buses and {figures['vehicle_hours']:,.1f} hours of driving, against "
        f"{figures['buses_today']:,} and {figures['vehicle_hours_today']:,.1f} today."
    )


def _on_limits(chosen: Adapted, is_allowed: bool) -> list[str]:
    """A sentence on the limits that a design breaks, which is an error unless that is allowed."""
    if not chosen.violations:
        return []
    broken = excesses(chosen.violations)
    if is_allowed:
        return [f"This design is infeasible. It breaks its limits on {broken}."]
    cause = "no plan is made"
    needed = chosen.design.metrics["fleet"]
    if (short := needed - chosen.problem.budget.fleet) > 0:
        lacking = "1 is" if short == 1 else f"{short:g} are"
        cause = f"no plan fits the fleet: these lines need {needed:g} buses, so {lacking} short"
    raise InfeasibleDesign(
        f"{cause}. The design is infeasible, for it breaks its limits on {broken}. Solve again "
        "with wider limits or more time, or give --allow-infeasible to plan it as it is"
    )


def _rounded(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _rounded(value) if isinstance(value, Mapping) else round(value, 2)
        for name, value in figures.items()
    }


def _hours_at_the_depot(rows: Sequence[Mapping[str, Any]]) -> float:
    """Those of the pull-outs and pull-ins of the first date."""
    drives = [row for row in rows if row["kind"] != "trip" and row["date"] == rows[0]["date"]]
    return round(sum(minutes_of(r["arrives"]) - minutes_of(r["leaves"]) for r in drives) / 60, 1)


def _closed(today: RouteSet, routes: RouteSet) -> list[str]:
    """Today's lines, branches and short turns whose stops no line of a design follows."""
    running = {frozenset(route.runs) for route in routes}
    named = zip(today, line_names(today), strict=True)
    return [name for line, name in named if frozenset(line.runs) not in running]


def _directions(model: AgencyModel, route: Route) -> list[Direction]:
    """A line's directions. Where there are periods, they have the times of its first."""
    if isinstance(model, DayModel):
        views = zip(model.periods, model.views(route), strict=True)
        model, route = next((period, view) for period, view in views if view)
    return [_direction(model, pattern) for pattern in model.pattern_builder.laid(route).patterns]


def _direction(model: AgencyModel, pattern: Pattern) -> Direction:
    shape = template(model, pattern).shape
    lonlat = model.pattern_builder.segments.shape(pattern.stops.tolist())
    if pattern.like_trip != NONE and shape is not None and model.agency.published:
        lonlat = model.agency.published.shapes[shape]
    return Direction(pattern.stops, pattern.minutes - pattern.minutes[0], lonlat)


def _described(model: AgencyModel, routes: RouteSet, today: RouteSet) -> Iterator[dict[str, Any]]:
    lines = zip(routes, lines_of(model.city, routes), line_names(routes), strict=True)
    for (route, line, name), is_todays in zip(lines, among(routes, today), strict=True):
        headways = route.period_headways_min if model.city.periods else None
        yield {
            "number": line.number,
            "designed_as": name,
            "headway_min": round(route.headway_min or 0, 1),
            "unchanged": model.shares_buses(route) and bool(is_todays or not headways),
        } | ({"period_headways_min": [*headways]} if headways else {})


def _calls(model: AgencyModel, directions: Sequence[Direction]) -> dict[str, Any]:
    return {
        "minutes": [round(float(direction.minutes[-1]), 1) for direction in directions],
        "stops": [model.agency.stop_ids[direction.stops].tolist() for direction in directions],
    }
