"""A design's trips with their blocks, and the figures on them: for one window, or for periods."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.writing import Contents
from transitopt.models.arrays import Ints
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.timetable import Departures
from transitopt.models.window import Window, clock
from transitopt.planning.adapting import Adapted
from transitopt.planning.blocks import NO_BLOCK, blocks_for, blocks_through
from transitopt.problems.service.hourly import Ridable, last_leaving, ridden_in
from transitopt.reports.feeds import on_agency_stops, on_all_dates

OTHER_HOURS_ORIGINS = 128


class Timetabled(NamedTuple):
    feed: Contents
    figures: dict[str, Any]
    """Those of plan.json that depend on the hours for which the plan is made."""


def for_one_window(chosen: Adapted) -> Timetabled:
    """Return the trips that are under way in a city's window."""
    model: Any = chosen.problem.model
    routes = chosen.design.routes
    timetable = model.timetable(routes)
    today = model.timetable(chosen.problem.today.lines)
    blocks = blocks_for(model, routes, timetable)
    by_bus = model.own.by_bus(timetable)
    figures = {
        "leaving": str(model.riding),
        "leaving_before": clock(model.riding.end),
        "gain_percent_at_other_times": dict(_other_hours(model, today, timetable)),
        "vehicle_hours": round(model.own.driving_min(timetable) / 60, 1),
        "vehicle_hours_today": round(model.own.driving_min(today) / 60, 1),
        "trips": sum(model.window.overlaps(trip) for each in by_bus for trip in each.minutes),
        "empty_hours": round(blocks.deadhead_minutes / 60, 1),
    }
    return Timetabled(
        _in_blocks(on_agency_stops(model, routes, timetable), blocks.vehicle), figures
    )


def for_all_periods(chosen: Adapted, gain: Mapping[str, Any], depot: complex | None) -> Timetabled:
    """Return all the trips of each of a city's dates. The plain figures are of the first date."""
    model = chosen.problem.model
    assert isinstance(model, DayModel)
    routes = chosen.design.routes
    today = chosen.problem.today.lines
    vehicle: Ints = np.zeros(0, int)
    dates = []
    for day, date in enumerate(model.dates):
        blocks = blocks_through(model.duties_on(routes, day), depot)
        vehicle = np.r_[vehicle, vehicle.max(initial=NO_BLOCK) + 1 + blocks.vehicle]
        timetable = model.timetable_on(routes, day)
        dates.append(
            {
                "date": date.date,
                "window": str(date.window),
                "days_a_year": date.days_a_year,
                "buses": model.buses_on(routes, day),
                "buses_today": model.buses_on(today, day),
                **_driven(model, timetable, date.window),
                **_driven(model, model.timetable_on(today, day), date.window, "_today"),
                "empty_hours": round(blocks.deadhead_minutes / 60, 1),
            }
        )
    first = model.dates[0].window
    figures = {
        "leaving": str(first),
        "leaving_before": clock(first.end),
        "gain_percent_at_other_times": {},
        **{key: dates[0][key] for key in ("vehicle_hours", "vehicle_hours_today", "trips")},
        "empty_hours": dates[0]["empty_hours"],
        "dates": dates,
        "periods": list(_periods(model, routes, today, gain)),
        "pulses": chosen.design.details["pulses"],
    }
    return Timetabled(_in_blocks(on_all_dates(model, routes), vehicle), figures)


def _periods(
    model: DayModel, routes: RouteSet, today: RouteSet, gain: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    for k, (period, there) in enumerate(zip(model.city.periods, model.periods, strict=True)):
        figures = {"name": period.name, "date": period.date, "window": str(period.window)}
        for suffix, lines in (("", routes), ("_today", today)):
            running = model.in_period(lines, k)
            trips = [*(d for line in running for d in there.departures(line)), *there.own.others]
            figures |= _driven(model, trips, period.window, suffix)
            figures["lines" + suffix] = sum(not line.fixed for line in running)  # type: ignore[assignment]
        yield figures | {"gain_percent": round(gain["by_period"][period.name], 2)}


def _driven(
    model: DayModel, timetable: Sequence[Departures], window: Window, suffix: str = ""
) -> dict[str, Any]:
    """The bus trips that are planned, or that set out in a window, and their hours of driving."""
    by_bus = model.own.by_bus(timetable)
    within = [d for d in by_bus if d.headway_min or window.holds(d.starts[0])]
    return {
        "trips" + suffix: sum(len(departures.starts) for departures in within),
        "vehicle_hours" + suffix: round(float(model.own.driving_min(within)) / 60, 1),
    }


def _in_blocks(feed: Contents, vehicle: Ints) -> Contents:
    pairs = zip(feed.trips, vehicle.tolist(), strict=True)
    trips = [trip._replace(block=None if block == NO_BLOCK else block) for trip, block in pairs]
    return feed._replace(trips=trips)


def _other_hours(
    model: AgencyModel, today: Sequence[Departures], planned: Sequence[Departures]
) -> Iterator[tuple[str, float]]:
    """The gain in the window's first hour and every second one after, while riders can finish."""
    both = Ridable(model.market, today), Ridable(model.market, planned)
    for end in np.arange(model.window.start + 60, last_leaving(model) + 1e-9, 120).tolist():
        if end != model.riding.end:
            figures = ridden_in(Window(end - 60, end), *both, OTHER_HOURS_ORIGINS)
            yield clock(end), round(figures["gain_percent"], 2)
