"""The gain by the clock in any single hour, between any two networks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.clock import RiddenTimes, Riders
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.timetable import LONGEST_MIN, Departures, connections
from transitopt.models.window import Window
from transitopt.problems.service.gain import ridden_figures
from transitopt.problems.service.supply import Supply

ORIGINS = 512
"""An hour of a wholly new network needs so many to be good to half a point."""


class Ridable(NamedTuple):
    """A timetable, with the trips that are to be made on it and their walks to its stops."""

    market: TravelMarket
    timetable: Sequence[Departures]


def ridden_in(leaving: Window, today: Ridable, other: Ridable, origins: int) -> dict[str, float]:
    """Return the `ridden_figures` of those who leave home in a window, from so many origins."""
    minutes = []
    for market, timetable in (today, other):
        riders = Riders(market, leaving, origins)
        minutes.append(riders.minutes(connections(timetable, leaving)))
    return ridden_figures(RiddenTimes.of(*minutes), riders.trips)


def last_leaving(model: AgencyModel) -> float:
    """Return until when riders may leave home, and still end within one window's timetable."""
    return max(model.window.end - LONGEST_MIN, model.riding.end)


def by_hour(today: Supply, proposal: Supply) -> dict[str, dict[str, float]]:
    """Return the `ridden_figures` of each hour by its name, in a city that has a feed."""
    hours = {}
    for (name, leaving, before), (_, _, after) in zip(_hours(today), _hours(proposal), strict=True):
        hours[name] = ridden_in(leaving, before, after, ORIGINS)
    return hours


def hours_of(window: Window) -> list[Window]:
    """Return a window in parts of about an hour."""
    count = max(round(window.minutes / 60), 1)
    return [Window(*ends) for ends in pairwise(np.linspace(*window, count + 1).round().tolist())]


def _hours(supply: Supply) -> Iterator[tuple[str, Window, Ridable]]:
    model, routes = supply
    if isinstance(model, DayModel):
        timetables = [model.timetable_on(routes, day) for day in range(len(model.dates))]
        for period, there in zip(model.city.periods, model.periods, strict=True):
            for leaving in hours_of(period.window):
                name = period.name.replace(str(period.window), str(leaving))
                yield name, leaving, Ridable(there.market, timetables[period.day])
    elif isinstance(model, AgencyModel):
        ridable = Ridable(model.market, model.timetable(routes))
        for start in np.arange(model.window.start, last_leaving(model) - 59, 60).tolist():
            leaving = Window(start, start + 60)
            yield str(leaving), leaving, ridable
