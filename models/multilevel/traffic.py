"""What the optional columns of a links table say about each link, with defaults for the rest."""

from difflib import get_close_matches
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import ASSUMED_SPEED_KMH
from transitopt.models.multilevel import link_costs

CRASHES = ("fatal_crashes", "serious_crashes", "injury_crashes", "damage_crashes")
COLUMNS = (
    *("lanes", "speed_kmh", "volume", "capacity", *CRASHES),
    *("cycle_s", "green_ratio", "exclusive_lane", "essential", "walk_m"),
)
ALIASES = {"speed_kmh": "speed", "damage_crashes": "crashes"}
POSITIVE = ("lanes", "speed_kmh", "capacity", "green_ratio")
HIGHEST = {"speed_kmh": 200, "green_ratio": 1}

ASSUMED_LANES = 2
ASSUMED_CYCLE_S = 90.0
ASSUMED_SATURATION = 0.3
"""Without traffic, eq. 4 would ignore crashes; so an uncounted link is taken as lightly used."""


class Traffic:
    """Arrays over a city's links. Equations are those of Wang, Ye and Wang (2020)."""

    def __init__(self, city: City) -> None:
        self.city = city
        self._given = {name: _read(city, name) for name in COLUMNS}

    def column(self, name: str, default: Floats | float) -> Floats:
        return np.where(np.isnan(self._given[name]), default, self._given[name])

    @cached_property
    def free_minutes(self) -> Floats:
        """Length over speed where both are given, and otherwise the link's own minutes."""
        links = self.city.links
        if links.km is None:
            return links.minutes
        timed = 60 * links.km / self._given["speed_kmh"]
        return np.where(np.isnan(timed), links.minutes, timed)

    @cached_property
    def capacity(self) -> Floats:
        """Vehicles an hour in all lanes. A capacity given without lanes is the whole link's."""
        speed = self.column("speed_kmh", speed_kmh(self.city.links.length_km, self.free_minutes))
        lanes = self.column("lanes", np.where(np.isnan(self._given["capacity"]), ASSUMED_LANES, 1))
        return self.column("capacity", link_costs.lane_capacity(speed)) * lanes

    @cached_property
    def volume(self) -> Floats:
        """The traffic that a bus meets: none in an exclusive lane."""
        return np.where(self.exclusive, 0, self.column("volume", 0))

    @cached_property
    def minutes(self) -> Floats:
        """The time in traffic (eq. 5)."""
        return self.free_minutes * link_costs.slowdown(self.volume / self.capacity)

    @cached_property
    def exclusive(self) -> Flags:
        return self.column("exclusive_lane", 0) > 0

    @cached_property
    def essential(self) -> Flags:
        return self.column("essential", 0) > 0

    @cached_property
    def safety(self) -> Floats:
        return link_costs.safety_score(np.column_stack([self.column(name, 0) for name in CRASHES]))

    @cached_property
    def safety_factor(self) -> Floats:
        uncounted = np.isnan(self._given["volume"]) & ~self.exclusive
        saturation = np.where(uncounted, ASSUMED_SATURATION, self.volume / self.capacity)
        return link_costs.safety_factor(saturation, self.safety)

    @cached_property
    def green(self) -> Floats:
        """Green ratios that sum to 1 over the links into each stop (eq. 16).

        Links without one share what is left, and ratios that cannot sum to 1 are scaled.
        """
        head = self.city.links.head
        given = self._given["green_ratio"]
        unknown = np.isnan(given)
        left = (1 - np.bincount(head, np.nan_to_num(given)))[head]
        share = left / np.maximum(np.bincount(head, unknown), 1)[head]
        green = np.where(unknown, np.where(left > 1e-9, share, 1 / np.bincount(head)[head]), given)
        return green / np.bincount(head, green)[head]

    @cached_property
    def signal_delay_s(self) -> Floats:
        """The delay at each link's end (eq. 12); none where no signal timing is given."""
        cycle = self.column("cycle_s", np.where(self._given["green_ratio"] > 0, ASSUMED_CYCLE_S, 0))
        delay = link_costs.signal_delay_s(cycle, self.green, self.volume, self.capacity)
        return np.where(cycle > 0, delay, 0)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was not taken as given."""
        notes = []
        if rescaled := np.sum(np.abs(self.green - self._given["green_ratio"]) > 0.01):
            notes.append(f"{rescaled} green ratios were scaled to sum to 1 at each intersection.")
        for name in sorted(self.city.links.attributes.keys() - {*COLUMNS, *ALIASES.values()}):
            if near := get_close_matches(name, COLUMNS, n=1, cutoff=0.7):
                notes.append(f'The links\' column "{name}" is not used; did you mean "{near[0]}"?')
        return tuple(notes)


def speed_kmh(km: Floats, minutes: Floats) -> Floats:
    """Length over time, and the usual speed of a bus where no time passes."""
    return np.divide(60 * km, minutes, out=np.full(len(km), ASSUMED_SPEED_KMH), where=minutes > 0)


def _read(city: City, name: str) -> Floats:
    links = city.links
    header = name if name in links.attributes else ALIASES.get(name, name)
    values = links.attributes.get(header, np.full(len(links), np.nan))
    wrong = (values < 0) | np.isinf(values) | (values > HIGHEST.get(name, np.inf))
    if wrong.any():
        link = wrong.argmax()
        ends = f'from "{city.stops[links.tail[link]]}" to "{city.stops[links.head[link]]}"'
        allowed = f"from 0 to {HIGHEST[name]}" if name in HIGHEST else "of 0 or more"
        raise InputError(
            f"{city.name}, link {ends}: {header} is {values[link]:g}; "
            f"give a number {allowed}, or leave the cell empty"
        )
    # Tables commonly write 0 for a speed or a capacity that nobody knows.
    return np.where(values == 0, np.nan, values) if name in POSITIVE else values
