"""Pulses: the hubs at which infrequent lines meet, and the minutes at which they leave together."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.service.clock import CHANGE_MIN
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.timed_transfers import NO_PLATFORM, Hubs
from transitopt.models.service.timetable import Pattern
from transitopt.models.stop_finder import StopFinder
from transitopt.models.window import Window

INFREQUENT_MIN = 25.0
"""A line with this headway or a longer one keeps to the pulses of the hubs at which it calls."""
SLOT_MIN = 5
"""Buses that leave within so many minutes leave together."""
LEAST_ROUTES = 3
"""So many meet at a hub's main pulse. Any other pulse there may have one fewer."""
LEAST_STRENGTH = 0.4
"""Any other has at least this share of the trips of the main one."""
MOST_PULSES = 3
"""In an hour. Where more slots are as busy, buses are so frequent that they meet by chance."""
LEAST_SHARE = 0.5
"""A pulse beats in this share of the hours, and a hub's pulses have this share of its trips."""
LEAST_STANDING_MIN = 1.0
"""A bus that stands this long on its way waits for others, as does one that sets out."""
HUB_KM = 0.2
"""The stops within this distance of a hub's busiest are its platforms."""
LONGEST_LEAD_MIN = 5.0
USUAL_MINUTES = (0, 30)


class Pulse(NamedTuple):
    """A hub, and the minutes past each hour at which its buses leave together."""

    stop: int
    """The position of the agency's busiest stop there."""
    minutes: tuple[int, ...]
    """The busiest comes first."""

    def suits(self, headway_min: float) -> bool:
        """Return whether a line with a headway can leave at one of its minutes on every trip."""
        return all((self.minutes[0] + trip * headway_min) % 60 in self.minutes for trip in range(3))

    def agrees_with(self, other: "Pulse") -> bool:
        """Return whether its main minute is about one of another's, at the same stop."""
        apart = (abs((self.minutes[0] - minute + 30) % 60 - 30) for minute in other.minutes)
        return self.stop == other.stop and min(apart) <= SLOT_MIN / 2


class Pulses:
    """The pulses of one period, and when a line must set out to meet them."""

    def __init__(self, pulses: Sequence[Pulse], market: TravelMarket, window: Window) -> None:
        self.all = tuple(pulses)
        xy = market.stops.xy
        self._hub = np.full(len(xy), NO_PLATFORM)
        for position, pulse in reversed([*enumerate(pulses)]):
            self._hub[np.hypot(*(xy - xy[pulse.stop]).T) <= HUB_KM] = position
        stops = np.flatnonzero(self._hub != NO_PLATFORM)
        platform = np.full(len(xy), NO_PLATFORM)
        platform[stops] = np.arange(len(stops))
        self.hubs = Hubs(platform, _change_min(market, stops, platform), window.minutes)

    def start_to_meet(self, pattern: Pattern) -> int | None:
        """Return a whole minute at which a pattern's trip sets out to meet a pulse, if it can.

        It leaves the first hub on its way with the others. If it only ends at one, it arrives in
        time for them.
        """
        calls = np.flatnonzero(self._hub[pattern.stops] != NO_PLATFORM).tolist()
        if not calls:
            return None
        hubs = self._hub[pattern.stops]
        pulse = self.all[hubs[calls[0]]]
        if (hubs[calls[0] :] == hubs[-1]).all():
            lead_min = self._lead_min(int(pattern.stops[-1]), pulse.stop)
            return math.floor(pulse.minutes[0] - lead_min - pattern.minutes[-1])
        return math.ceil(pulse.minutes[0] - pattern.minutes[calls[0]] - 1e-6)

    def met_by(self, patterns: Sequence[Pattern]) -> list[Pulse]:
        """Return the pulses of the hubs at which some patterns call."""
        hubs = {hub for pattern in patterns for hub in self._hub[pattern.stops].tolist()}
        return [self.all[hub] for hub in sorted(hubs - {NO_PLATFORM})]

    def _lead_min(self, arriving: int, leaving: int) -> float:
        """The time to change to the hub's busiest platform, and a minute more for the others."""
        platform = self.hubs.platform
        change_min = self.hubs.change_min[platform[arriving], platform[leaving]]
        return min(float(change_min) + 1, LONGEST_LEAD_MIN)


def pulses_by_period(agency: Agency, windows: Sequence[Window]) -> list[list[Pulse]]:
    """Return the pulses in each of one date's periods.

    One that beats through half of the day holds for all of it, though the extra buses of a peak may
    hide it. A period's own come first where their minutes differ.
    """
    day = Window(windows[0].start, windows[-1].end)
    found = [pulses_in(agency, window) for window in windows]
    usual = pulses_in(agency, day)
    for pulse in (pulse for own in found for pulse in own):
        beats = (
            w for w, own in zip(windows, found, strict=True) if any(map(pulse.agrees_with, own))
        )
        if sum(window.minutes for window in beats) >= day.minutes / 2:
            usual.append(pulse)
    return [[*(p for p in own if not any(map(p.agrees_with, usual))), *usual] for own in found]


def pulses_in(agency: Agency, window: Window) -> list[Pulse]:
    """Return the pulses of an agency's timetable in some hours.

    At a pulse, buses of several routes that have waited at one merged stop leave together, at the
    same minutes of most hours.
    """
    calls = _waiting_calls(agency, window)
    sites = agency.stop_site[agency.call_stop[calls]]
    pulses = []
    for site in np.unique(sites):
        here = calls[sites == site]
        routes = np.unique(agency.trip_route[agency.call_trip[here]], return_inverse=True)[1]
        if minutes := _pulse_minutes(agency.call_minute[here], routes):
            pulses.append(Pulse(int(np.bincount(agency.call_stop[here]).argmax()), minutes))
    return pulses


def named_pulses(agency: Agency, texts: Sequence[str]) -> Iterator[Pulse]:
    """Yield the pulses that a user has named, each as "STOP" or like "STOP@15+45"."""
    if not texts:
        return
    calls = np.bincount(agency.call_stop, minlength=len(agency.stop_ids))
    finder = StopFinder.of_agency(agency, agency.stops_inside)
    for text in texts:
        stop, _, given = text.rpartition("@")
        is_a_stop = text in finder.ids or text in finder.names  # Many are like "Main @ 5th".
        stop = text if is_a_stop or not stop else stop.strip()
        found = finder.named(stop, "stop for a pulse")
        minutes = USUAL_MINUTES if stop == text else _named_minutes(text, given)
        yield Pulse(found[calls[found].argmax()], minutes)


def _named_minutes(text: str, given: str) -> tuple[int, ...]:
    parts = [part.strip().removeprefix(":") for part in given.split("+")]
    if not all(part.isdecimal() and int(part) < 60 for part in parts):
        raise InputError(
            f'pulses="{text}": after the @, give the minutes past the hour, like STOP@15+45'
        )
    return tuple(dict.fromkeys(map(int, parts)))


def _waiting_calls(agency: Agency, window: Window) -> Ints:
    """The calls in a window at which a bus sets out, or leaves after standing."""
    waits = np.zeros(len(agency.call_stop), bool)
    if agency.published:
        waits = agency.call_minute - agency.published.call_arrival >= LEAST_STANDING_MIN
    waits[agency.trip_start[:-1]] = True
    waits[agency.trip_start[1:] - 1] = False
    is_bus = agency.is_bus[agency.call_trip]
    return np.flatnonzero(waits & is_bus & agency.is_open & window.holds(agency.call_minute))


def _pulse_minutes(leaves: Floats, routes: Ints) -> tuple[int, ...]:
    """The minutes of a stop's pulses, from its departures and their routes."""
    if routes.max() + 1 < LEAST_ROUTES:
        return ()
    hours = max(len(np.unique(leaves // 60)), 2)
    is_left = np.ones(len(leaves), bool)
    minutes: list[int] = []
    trips: list[int] = []
    for _ in range(MOST_PULSES + 1):
        in_slots = ((leaves - np.arange(60)[:, None]) % 60 < SLOT_MIN) & is_left
        first = int(in_slots.sum(axis=1).argmax())
        in_slot = in_slots[first]
        beats = np.unique([(leaves[in_slot] - first) // 60, routes[in_slot]], axis=1)[0]
        routes_met = np.unique(beats, return_counts=True)[1]
        meetings = np.count_nonzero(routes_met >= LEAST_ROUTES - bool(minutes))
        is_weak = in_slot.sum() < LEAST_STRENGTH * max(trips, default=0)
        if is_weak or meetings < max(LEAST_SHARE * hours, 2):
            break
        minutes.append(int(np.bincount(leaves[in_slot].astype(int) % 60).argmax()))
        trips.append(int(in_slot.sum()))
        is_left &= ~in_slot
    gaps = np.diff([*sorted(minutes), min(minutes, default=0) + 60])
    if len(gaps) and np.ptp(gaps) > SLOT_MIN:  # Pulses beat evenly, so the others are chance.
        del minutes[1:], trips[1:]
    is_hub = len(minutes) <= MOST_PULSES and sum(trips) >= LEAST_SHARE * len(leaves)
    return tuple(minutes) if is_hub else ()


def _change_min(market: TravelMarket, stops: Ints, platform: Ints) -> Floats:
    """The minutes that a change takes between some stops, by the walk and the agency's rules."""
    changes = market.changes(CHANGE_MIN)
    minutes = np.full((len(stops), len(stops)), np.inf)
    for row, stop in enumerate(stops):
        walks = slice(*changes.start[stop : stop + 2])
        columns = platform[changes.stop[walks]]
        minutes[row, columns[columns != NO_PLATFORM]] = changes.cost[walks][columns != NO_PLATFORM]
    return minutes
