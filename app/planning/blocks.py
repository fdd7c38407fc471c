"""The vehicle of each trip of a design's timetable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Ints
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.fleet import TOLERANCE_MIN, Duties, deadhead_min
from transitopt.models.service.timetable import Departures
from transitopt.solvers.exact.blocks import blocks_of

NO_BLOCK = -1


class Blocks(NamedTuple):
    vehicle: Ints
    """For each trip in the timetable's order, its vehicle from 0, or NO_BLOCK."""
    deadhead_minutes: float
    """The minutes that buses run empty between trips that set out in the window."""


def blocks_for(model: AgencyModel, routes: RouteSet, timetable: Sequence[Departures]) -> Blocks:
    """Return blocks with the buses that the design counts, and after those the other vehicles.

    A changed line's buses keep to it. The agency's own trips share the fewest that they need in the
    window. After it, a trip that none of those can reach has no block.
    """
    first_trip = np.cumsum([0, *(len(departures.starts) for departures in timetable)])
    vehicle = np.full(first_trip[-1], NO_BLOCK)
    deadhead_minutes = 0.0
    for position, route in enumerate(routes):
        even = [k for k, d in enumerate(timetable) if d.route == position and d.headway_min]
        if even:
            trips = np.concatenate([np.arange(*first_trip[k : k + 2]) for k in even])
            ways = [timetable[k] for k in even]
            vehicle[trips] = vehicle.max() + 1 + _in_turn(model, route, ways)
            in_window = [np.count_nonzero(model.window.holds(way.starts)) for way in ways]
            deadhead_minutes += np.dot(
                in_window, model.pattern_builder.laid(route).deadhead_minutes
            ) * (not route.fixed)
    for is_bus in (True, False):
        own = [
            k
            for k, departures in enumerate(timetable)
            if not departures.headway_min
            and model.agency.is_bus[departures.pattern.like_trip] == is_bus
        ]
        duties = model.own.duties(timetable[k] for k in own)
        is_later = np.array([timetable[k].minutes[0, 0] >= model.window.end for k in own], bool)
        blocks = np.full(len(own), NO_BLOCK)
        counted = ~(is_later & is_bus)
        blocks[counted] = blocks_of(duties.only(counted))
        deadhead_minutes += is_bus * _deadhead_minutes(duties.only(counted), blocks[counted])
        _extend(blocks, duties)
        offset = vehicle.max(initial=NO_BLOCK) + 1
        vehicle[first_trip[own]] = np.where(blocks == NO_BLOCK, NO_BLOCK, offset + blocks)
    return Blocks(vehicle, float(deadhead_minutes))


def blocks_through(duties: Duties, depot: complex | None) -> Blocks:
    """Return blocks for a whole date, in which any bus may take any trip that it can reach.

    Trips of a negative kind are not the fleet's, and their vehicles come after the buses.
    """
    is_bus = duties.kind >= 0
    vehicle = np.zeros(len(is_bus), int)
    vehicle[is_bus] = blocks_of(duties.only(is_bus), depot)
    vehicle[~is_bus] = vehicle[is_bus].max(initial=NO_BLOCK) + 1 + blocks_of(duties.only(~is_bus))
    return Blocks(vehicle, _deadhead_minutes(duties.only(is_bus), vehicle[is_bus]))


def _in_turn(model: AgencyModel, route: Route, ways: Sequence[Departures]) -> Ints:
    """The bus of each trip of one line. Each takes the next that it can, in the other direction."""
    turns_min = model.pattern_builder.laid(route).turns_min
    trips = [(start, way) for way, departures in enumerate(ways) for start in departures.starts]
    ready: list[tuple[float, int]] = []
    """For each bus, from when and in which direction it can set out."""
    bus_of = np.zeros(len(trips), int)
    for trip in sorted(range(len(trips)), key=trips.__getitem__):
        start, way = trips[trip]
        waiting = [
            bus for bus, (at, to) in enumerate(ready) if to == way and at <= start + TOLERANCE_MIN
        ]
        bus = bus_of[trip] = min(waiting, key=ready.__getitem__, default=len(ready))
        ready[bus : bus + 1] = [(start + turns_min[way], (way + 1) % len(ways))]
    return bus_of


def _extend(blocks: Ints, duties: Duties) -> None:
    """Give each trip without a block, in turn, to the nearest vehicle that can reach it in time."""
    order = np.argsort(duties.leaves, kind="stable")
    last_trips = np.zeros(blocks.max(initial=NO_BLOCK) + 1, int)
    planned = order[blocks[order] != NO_BLOCK]
    last_trips[blocks[planned]] = planned
    for trip in order[blocks[order] == NO_BLOCK]:
        origin = duties.origin[trip]
        can = duties.ready_at(origin, last_trips) <= duties.leaves[trip]
        can = np.flatnonzero(can & (duties.kind[last_trips] == duties.kind[trip]))
        if len(can):
            blocks[trip] = can[deadhead_min(duties.destination[last_trips[can]], origin).argmin()]
            last_trips[blocks[trip]] = trip


def _deadhead_minutes(duties: Duties, blocks: Ints) -> float:
    order = np.lexsort((duties.leaves, blocks))
    follows = blocks[order][1:] == blocks[order][:-1]
    return float(deadhead_min(duties.destination[order][:-1], duties.origin[order][1:]) @ follows)
