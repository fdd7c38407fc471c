"""Finding stops by what a user calls them: a name, an id, a stop code or a position."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.geo import Plane, great_circle_km
from transitopt.models.names import folded, nearest_names

SAME_PLACE_KM = 0.4
"""Stops of one name are one place if they lie this near to each other."""
FARTHEST_KM = 0.5
"""A position stands for the nearest stop, if that is this near."""
NEAR_LIKENESS = 0.8
"""A name or a word with this share of another's letters may be a misspelling of it."""
NEAR_WORDS = 2 / 3
"""A name is suggested if it has this share of the words given. One of two is mostly chance."""
SHORTEST_ABBREVIATION = 3

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_DEGREES = r"([-+]?\d{1,3}[.,]\d+)°?"
_POSITION = re.compile(rf"\(?{_DEGREES}(?:\s*[,;]\s*|\s+){_DEGREES}\)?")
_LABELLED = re.compile(r"(id|code|stop)[\s:#]+(.+)", re.IGNORECASE)
_SIDE = re.compile(r"\W+([NESW]B|(north|east|south|west|in|out)bound)\W*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class StopFinder:
    """Looks stops up, and returns their positions in these sequences.

    Attributes
    ----------
    codes
        The numbers on the stops' signs, or nothing.
    sites
        The id of the merged stop that each belongs to, or nothing.
    """

    ids: Sequence[str]
    names: Sequence[str]
    lonlat: Floats | None = None
    codes: Sequence[str] = ()
    sites: Sequence[str] = ()

    @classmethod
    def of_agency(cls, agency: Agency, stops: int | None = None) -> "StopFinder":
        """Return the finder of an agency's own stops, or of the first so many."""
        rows = agency.rows.stops.rows[:stops] if agency.rows else ()
        return cls(
            agency.stop_ids[:stops].tolist(),
            agency.stop_names[:stops].tolist(),
            agency.stop_lonlat[:stops],
            [row.get("stop_code", "") for row in rows],
            agency.stop_site[:stops].tolist(),
        )

    @classmethod
    def of_city(cls, city: City) -> "StopFinder":
        """Return the finder of the stops that a city's links join."""
        return cls(city.stops, list(map(city.stop_name, city.stops)), city.lonlat)

    def knows(self, text: str) -> bool:
        """Return whether a text is a position, or fits any stop."""
        return bool(self._matches(text) or self._position_in(text))

    def named(self, text: str, kind: str = "stop") -> list[int]:
        """Return the stop with an id, or else all that have a code or a name, wherever they lie.

        Raises an InputError with the nearest names if there is none. It calls the stop a `kind`.
        """
        if found := self._exactly["id"].get(text) or self._matches(text):
            return found
        names = [_SIDE.sub("", name) for name in self.names]
        if text.isdecimal():
            known = [*self.ids, *filter(None, self.codes)]
        else:
            known = [name for name in dict.fromkeys(names) if _is_near(text, name)]
        suggested = nearest_names(text, known)
        choices = [f'"{name}"' for name in suggested]
        if len(suggested) > 1 and self.lonlat is not None and not text.isdecimal():
            choices = [f'"{name}" ({self._whereabouts(names.index(name))})' for name in suggested]
        nearest = " or ".join(choices)
        remedy = (
            f"did you mean {nearest}?"
            if nearest
            else f'write a stop\'s name or id, like "{names[0]}".'
        )
        files = "the feed's stops.txt" if self.sites else "the city's nodes.csv"
        raise InputError(
            f'unknown {kind} "{text[:60]}"; {remedy} Names are in {files}, and in the search box '
            "of a report or a comparison"
        )

    def place(self, text: str) -> list[int]:
        """Return the stops of the one place that a text means, such as both sides of a street.

        Raises an InputError if it fits no stop, or stops in several places.
        """
        found = self._matches(text)
        if not found and (position := self._position_in(text)):
            return [self._nearest(text, position)]
        places = self._by_place(found or self.named(text))
        if len(places) > 1:
            choices = listed((self._choice(stops[0]) for stops in places), 5)
            raise InputError(
                f'"{text}" fits stops in {len(places)} places; write one of these: {choices}'
            )
        return places[0]

    def _matches(self, text: str) -> list[int]:
        """The stops that a text fits as it is written, or else those that it fits loosely."""
        kinds = ["id", "code", "name"]
        attempts = [(kinds, text)]
        if labelled := _LABELLED.fullmatch(text):
            label = labelled[1].lower()
            attempts.append(([label] if label in kinds else kinds, labelled[2]))
        for kinds, written in attempts:
            for index, key in ((self._exactly, written), (self._loosely, folded(written))):
                if found := {stop for kind in kinds for stop in index[kind].get(key, ())}:
                    return sorted(found)
        return [stop for stop, site in enumerate(self.sites) if text and site == text]

    @cached_property
    def _exactly(self) -> dict[str, dict[str, list[int]]]:
        texts = {"id": self.ids, "code": self.codes, "name": self.names}
        return {kind: _index([{text} for text in texts[kind]]) for kind in texts}

    @cached_property
    def _loosely(self) -> dict[str, dict[str, list[int]]]:
        """A name may also go without its commas, and without a side of the street like "(EB)"."""
        spellings = [{name, _SIDE.sub("", name)} for name in self.names]
        spellings = [{*some, *(name.replace(",", " ") for name in some)} for some in spellings]
        return {
            "id": _index([{folded(id_)} for id_ in self.ids]),
            "code": _index([{folded(code)} for code in self.codes]),
            "name": _index([set(map(folded, some)) for some in spellings]),
        }

    def _position_in(self, text: str) -> list[float]:
        found = self.lonlat is not None and _POSITION.fullmatch(text.replace("\u2212", "-"))
        return [float(number.replace(",", ".")) for number in found.groups()] if found else []

    def _nearest(self, text: str, position: list[float]) -> int:
        """Maps give the latitude first and GIS the longitude, so the stops decide which it is."""
        assert self.lonlat is not None
        orders = np.array([position, position[::-1]])
        km = great_circle_km(orders[:, None], self.lonlat).min(axis=0)
        stop = int(km.argmin())
        if km[stop] > FARTHEST_KM:
            raise InputError(
                f'no stop is near "{text}". The nearest is {km[stop]:,.1f} km away: '
                f"{self._choice(stop)}"
            )
        return stop

    def _by_place(self, stops: list[int]) -> list[list[int]]:
        if self.lonlat is None:
            return [[stop] for stop in stops]
        places: list[list[int]] = []
        for stop in stops:
            for place in places:
                if great_circle_km(self.lonlat[place], self.lonlat[stop]).max() <= SAME_PLACE_KM:
                    place.append(stop)
                    break
            else:
                places.append([stop])
        return places

    def _whereabouts(self, stop: int) -> str:
        """Where a stop lies from the middle of all, like "8.5 km west of the middle"."""
        assert self.lonlat is not None
        xy = Plane.around(self.lonlat).to_km(self.lonlat)
        east, north = xy[stop] - np.median(xy, axis=0)
        point = round(np.degrees(np.arctan2(east, north)) / 45) % len(_COMPASS)
        return f"{np.hypot(east, north):.1f} km {_COMPASS[point]} of the middle"

    def _choice(self, stop: int) -> str:
        """A stop in words that fit no other, with its name and position."""
        where = "" if self.lonlat is None else " at {1:.4f} {0:.4f}".format(*self.lonlat[stop])
        return f'"id {self.ids[stop]}" ({self.names[stop]}{where})'


def _is_near(text: str, name: str) -> bool:
    """Whether a text is a name misspelt, or is mostly words of it, perhaps abbreviated."""
    wanted = folded(text)
    known = folded(name)
    words = known.split()
    given = [word for word in wanted.split() if word not in ("and", ",")]
    found = sum(any(_is_the_word(one, other) for other in words) for one in given)
    return found >= NEAR_WORDS * len(given) or _is_misspelt(wanted, known)


def _is_the_word(one: str, other: str) -> bool:
    short, long = sorted((one, other), key=len)
    is_abbreviated = len(short) >= SHORTEST_ABBREVIATION and long.startswith(short)
    return is_abbreviated or _is_misspelt(one, other)


def _is_misspelt(one: str, other: str) -> bool:
    matcher = SequenceMatcher(a=one, b=other, autojunk=False)
    return matcher.quick_ratio() >= NEAR_LIKENESS and matcher.ratio() >= NEAR_LIKENESS


def _index(keys: Sequence[set[str]]) -> dict[str, list[int]]:
    """The stops that have each key, given the keys of each stop."""
    index = defaultdict(list)
    for stop, some in enumerate(keys):
        for key in some - {""}:
            index[key].append(stop)
    return dict(index)
