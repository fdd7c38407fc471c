"""Which of the agency's trips make up each of a city's lines."""

import json
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.agency import AsBuilt
from transitopt.models.city import City
from transitopt.models.routes import Route, RouteSet, likeness
from transitopt.models.window import window_of


class _Run(NamedTuple):
    line: int
    direction: int
    stops: tuple[str, ...]
    headway_min: float


def as_built(city: City) -> AsBuilt:
    """Give each trip to the run of its route's lines that it follows most closely.

    Runs with the same stops share such trips, in proportion to their frequencies.
    """
    agency = city.agency
    assert agency
    lines = city.existing or RouteSet()
    trip_line = np.full(len(agency.trip_route), -1)
    trip_run = np.zeros(len(agency.trip_route), int)
    runs_of = _runs_by_route(lines)
    for (route, is_fixed, sites), trips in _by_pattern(city).items():
        runs = runs_of.get((route, is_fixed))
        if not runs:
            continue
        shared = [_shared(sites, run.stops) for run in runs]
        closest = [run for run, value in zip(runs, shared, strict=True) if value == max(shared)]
        due = np.array([run.headway_min / 2 for run in closest])
        for trip in trips:
            turn = int(due.argmin())
            due[turn] += closest[turn].headway_min
            trip_line[trip] = closest[turn].line
            trip_run[trip] = closest[turn].direction
    links = city.links
    return AsBuilt(
        line_name=np.array([line.name or "" for line in lines], str),
        line_stops=np.array([json.dumps(line.runs) for line in lines], str),
        line_headway_min=np.array([line.headway_min or np.nan for line in lines], float),
        trip_line=trip_line,
        trip_run=trip_run,
        link_ends=np.array(city.stops)[np.column_stack([links.tail, links.head])],
        link_minutes=np.array(links.minutes),
    )


def _by_pattern(city: City) -> dict[tuple[str, bool, tuple[str, ...]], list[int]]:
    """The trips in order, by route and by their merged stops: in the window, if they run in it.

    In a city with periods, they are the whole trips that set out in one.
    """
    agency = city.agency
    assert agency
    window = window_of(city)
    alike = defaultdict(list)
    starts = agency.call_minute[agency.trip_start[:-1]]
    in_periods = np.any([period.on_axis.holds(starts) for period in city.periods], axis=0)
    for trip in np.argsort(starts, kind="stable").tolist():
        calls = agency.open_calls_of(trip)
        if len(calls) < 2:
            continue
        if in_periods[trip] if city.periods else agency.call_minute[calls[-1]] > window.start:
            stops = tuple(agency.call_stop[calls].tolist())
            is_fixed = not agency.is_bus[trip]
            alike[str(agency.trip_route[trip]), is_fixed, stops].append((trip, calls))
    patterns: dict[tuple[str, bool, tuple[str, ...]], list[int]] = defaultdict(list)
    for (route, is_fixed, stops), trips in alike.items():
        minutes = np.array([agency.call_minute[calls] for _, calls in trips])
        is_cut = not city.periods and minutes.min() < window.end
        part = window.part_of(minutes) if is_cut else slice(None)
        sites = tuple(site for site, _ in groupby(agency.stop_site[list(stops[part])].tolist()))
        patterns[route, is_fixed, sites] += [trip for trip, _ in trips]
    return patterns


def _runs_by_route(lines: Sequence[Route]) -> dict[tuple[str | None, bool], list[_Run]]:
    """The lines' runs by their names and by their numbers, and by whether they are fixed."""
    runs = defaultdict(list)
    for position, line in enumerate(lines):
        for name in {line.name, line.number}:
            for direction, stops in enumerate(line.runs):
                runs[name, line.fixed].append(
                    _Run(position, direction, stops, line.headway_min or 1.0)
                )
    return runs


def _shared(one: Sequence[str], other: Sequence[str]) -> tuple[float, float]:
    """The share of their segments that two runs have in common, and then that of their stops."""
    return likeness(pairwise(one), pairwise(other)), likeness(one, other)
