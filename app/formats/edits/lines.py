"""The lines that a planner means by a number or a name."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.names import folded, not_found
from transitopt.models.routes import Route

_BRANCH = re.compile(r"(.+?)\s*\((\d{1,3})\)")
_TITLE = re.compile(r"^(lines?|routes?|bus)\s+", re.IGNORECASE)


class Branch(NamedTuple):
    """A route, with the names by which edits know it."""

    name: str
    """Like "6 (2)". A route without one goes by its position among today's, from 1."""
    number: str
    """What the branches of its line share, like "6"."""
    route: Route

    @classmethod
    def of(cls, route: Route, position: int) -> "Branch":
        return cls(route.name or str(position), route.number or str(position), route)

    @property
    def label(self) -> str:
        """The name that means this branch alone, which for the first is like "6 (1)"."""
        return f"{self.name} (1)" if self.name == self.number else self.name


class LineFinder:
    """Looks lines up by number, by the name of a branch, or by the agency's long name."""

    def __init__(self, city: City) -> None:
        self._city = city

    def matches(self, text: str, branches: Sequence[Branch]) -> list[Branch]:
        """Return all branches of the line with a number, or the one with a name like "6 (2)".

        The first branch alone is "6 (1)". Nothing is returned for an unknown name.
        """
        if found := self._numbered(text, branches):
            return found
        if not (parts := _BRANCH.fullmatch(text)):
            return []
        suffix = "" if int(parts[2]) == 1 else f" ({int(parts[2])})"
        return [b for b in self._numbered(parts[1], branches) if b.name == b.number + suffix]

    def line(self, text: str, branches: Sequence[Branch]) -> list[Branch]:
        """Return the `matches`, or raise an InputError unless they are of just one line."""
        found = self.matches(text, branches)
        numbers = list(dict.fromkeys(branch.number for branch in found))
        if len(numbers) > 1:
            choices = listed((f'"{number}"' for number in numbers), 5)
            raise InputError(f'"{text}" fits several lines; write one of these: {choices}')
        if found:
            return found
        if not branches:
            raise InputError(f'{self._city.name} has no lines, so none is "{text}"; draw one first')
        parts = _BRANCH.fullmatch(text)
        known = [b.name for b in self._numbered(parts[1], branches)] if parts else []
        numbers = list(dict.fromkeys(branch.number for branch in branches))
        known = known or [*numbers, *filter(None, map(self._long_names.get, numbers))]
        raise InputError(not_found("line", text, known, f"the lines are {listed(numbers, 5)}"))

    def _numbered(self, text: str, branches: Sequence[Branch]) -> list[Branch]:
        for written in dict.fromkeys((text, _TITLE.sub("", text))):
            for key in (str, str.casefold, folded):
                found = [b for b in branches if key(b.number) == key(written)]
                if found and key(written) and not (key is folded and _BRANCH.fullmatch(written)):
                    return found
        wanted = folded(_TITLE.sub("", text))
        return [b for b in branches if wanted and wanted in self._other_names(b.number)]

    def _other_names(self, number: str) -> set[str]:
        """Such as "1" for "line 1", and for "1 [Vale]", which one of two agencies runs."""
        names = _TITLE.sub("", number), number.partition(" [")[0], self._long_names.get(number, "")
        return set(map(folded, names))

    @cached_property
    def _long_names(self) -> dict[str, str]:
        agency = self._city.agency
        if not (agency and agency.rows):
            return {}
        trips = zip(agency.trip_route.tolist(), agency.rows.trip_routes, strict=True)
        return {number: row.get("route_long_name", "") for number, row in trips}
