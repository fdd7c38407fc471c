"""Lines through a few places that a planner has named, on the agency's own stops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.models.routes import Route
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.router import NEW_SEGMENT_MIN
from transitopt.models.service.agency.router_kernel import U_TURN
from transitopt.models.service.agency.segments import UNKNOWN
from transitopt.models.service.editing.drawing import Drawer, Place
from transitopt.models.service.editing.streets import U_TURN_MIN, Streets
from transitopt.models.stop_finder import StopFinder

ACROSS_KM = 0.1
"""A stop that is this near to one that was named is across the street from it."""
NEARBY_KM = 0.4
"""Beside a one-way street, the other direction of a line may call this far away."""
TERMINUS_KM = 0.3
"""Stops at which buses turn are one terminus if they lie this near to each other."""
OFF_MIN_PER_KM = 10.0
"""What counts against calling off a named stop. It is more than a bus saves by stopping short."""
NEARBY_MIN = 1.0
"""What counts besides, if the call is not across the street."""
PASSING_MIN = 3.0
"""The detour that is worth making for a merged stop which is listed only as part of a path."""
WRONG_WAY_KM = 1.0
"""A stop is worth a note if it lies this much further from one neighbour than the other does."""
LONGEST_TURN_MIN = 6.0
"""A line drives on for this long to come round at its end. Beyond that, it is taken to turn on the
spot, and the design has a note."""


class AgencyDrawer(Drawer):
    """Draws each direction of a line along the segments that buses can drive."""

    def __init__(self, model: AgencyModel) -> None:
        super().__init__(model.city)
        assert model.agency.drives
        self._agency = model.agency
        self._pattern_builder = model.pattern_builder
        self._segments = model.pattern_builder.segments
        self._places = self._segments.places[: model.agency.stops_inside]
        self._turn_minutes = model.agency.drives.turn_minutes

    @cached_property
    def finder(self) -> StopFinder:
        return StopFinder.of_agency(self._agency)

    def place(self, text: str) -> Place:
        found = self.finder.place(text)
        name = self.finder.names[found[0]]
        stops = [stop for stop in found if stop < len(self._places)]
        if not stops:
            raise InputError(
                f'"{name}" lies beyond the area of {self.city.name}; name a stop in it'
            )
        km = np.abs(self._places[:, None] - self._places[stops]).min(axis=1)
        at = np.where(km <= ACROSS_KM, OFF_MIN_PER_KM * km, np.inf)
        if self._is_two_way(np.isfinite(at)):
            return Place(name, at, at)
        nearby = np.where(km <= NEARBY_KM, NEARBY_MIN + OFF_MIN_PER_KM * km, np.inf)
        return Place(name, at, np.minimum(at, nearby))

    def on_the_way(self, site: str) -> Place:
        is_in_it = self._agency.stop_site[: len(self._places)] == site
        costs = np.where(is_in_it, 0.0, PASSING_MIN)
        return Place(self.city.stop_name(site), costs, costs)

    @cached_property
    def streets(self) -> Streets:
        """All segments. At a terminus, buses may also turn and change platforms."""
        segments = self._segments
        minutes = (segments.minutes + segments.usual_minutes) / 2
        minutes += NEW_SEGMENT_MIN * segments.is_new + U_TURN_MIN * segments.turns_back
        platforms = self._unjoined_platforms()
        unknown = np.zeros(len(platforms))
        tail = np.r_[segments.tail, platforms[:, 0]]
        order = tail.argsort(kind="stable")
        head = np.r_[segments.head, platforms[:, 1]][order]
        minutes = np.r_[minutes, unknown + U_TURN_MIN][order]
        arriving = np.r_[segments.arriving, unknown][order]
        leaving = np.r_[segments.leaving, unknown][order]

        def turns_back(before: Ints, after: Ints) -> Flags:
            turn = arriving[before] * leaving[after].conjugate()
            return (turn.real < U_TURN) & (self._turn_minutes[head[before]] > 0)

        return Streets(tail[order], head, minutes, len(self._places), turns_back)

    def _unjoined_platforms(self) -> Ints:
        """The pairs of a terminus's stops between which buses drive today only out of service."""
        termini = np.flatnonzero(self._turn_minutes == 0)
        km = np.abs(self._places[termini, None] - self._places[termini])
        pairs = termini[np.argwhere((km <= TERMINUS_KM) & ~np.eye(len(termini), dtype=bool))]
        is_unjoined = [self._segments.along(pair)[0] == UNKNOWN for pair in pairs]
        return pairs[np.array(is_unjoined, bool)]

    def _is_two_way(self, is_here: Flags) -> bool:
        """Whether today's buses pass some stops in opposite directions."""
        segments = self._segments
        arriving = segments.arriving[is_here[segments.head] & ~segments.is_new]
        leaving = segments.leaving[is_here[segments.tail] & ~segments.is_new]
        turns = (np.outer(headings, headings.conjugate()).real for headings in (arriving, leaving))
        return all((turn < U_TURN).any() for turn in turns)

    def _way_back(self, out: Sequence[Place]) -> Sequence[Place]:
        return out[::-1]

    def _with_ends(self, places: Sequence[Place]) -> Sequence[Place]:
        first, *others = places
        only_alighting: Floats = U_TURN_MIN * ~self._pattern_builder.router.boards
        return [replace(first, near=first.near + only_alighting), *others]

    def _joined(self, runs: list[Path]) -> list[Path]:
        """Where no turn is known, a run goes on round the block to the start of the next."""
        joined = []
        for run, following in zip(runs, [*runs[1:], runs[0]], strict=True):
            gap_km = abs(self._places[run[-1]] - self._places[following[0]])
            can_turn = np.isfinite(self._turn_minutes[run[-1]]) and gap_km <= TERMINUS_KM
            is_open = not can_turn and gap_km <= 2 * NEARBY_KM
            joined.append(run + self._round_the_block(run, following) if is_open else run)
        return joined

    def _round_the_block(self, run: Path, following: Path) -> Path:
        """The calls after a run that lead into the next, if they are few and need no U-turn."""
        cost, stops, _ = self.streets.joining(run, following)
        is_short = cost <= LONGEST_TURN_MIN and len(stops) > 1
        return stops[1:] if is_short and not self._segments.drive(stops).has_u_turn else ()

    def _runs_of(self, route: Route) -> list[Path]:
        return list(self._pattern_builder.driven_calls_of(route))

    def _route_along(self, runs: Sequence[Path], is_mirrored: bool) -> Route:
        walks = self._pattern_builder.walks_of(tuple(runs))
        if min(map(len, walks)) < 2:
            site = self.city.stop_name(self.city.stops[walks[0][0]])
            raise InputError(
                f'the line is too short, for all its stops count as "{site}"; name one further away'
            )
        return self._pattern_builder.route_of(tuple(runs), *walks)

    def _on_path(
        self, name: str | None, runs: Sequence[Path], wanted: Sequence[Sequence[Place]]
    ) -> Iterator[str]:
        if not self._agency.roads:
            yield (
                f"{self.city.name} was built without --osm, so lines keep to the streets that "
                "buses drive today, and may go a long way round."
            )
        for run, places in zip(runs, wanted, strict=True):
            for place in places:
                if not place.is_on(run):
                    km = np.abs(self._places[list(run), None] - self._places[place.at == 0])
                    nearest = self.finder.names[run[km.min(axis=1).argmin()]]
                    yield (
                        f'Buses pass "{place.name}" one way only, so the other way line {name} '
                        f'calls at "{nearest}", {1000 * km.min():,.0f} m from it.'
                    )

    def _on_length(self, route: Route, runs: Sequence[Path], out: Sequence[Place]) -> Iterator[str]:
        km = sum(self._segments.drive(run).km for run in runs)
        whole = "there and back" if len(runs) > 1 else "in all"
        yield f"Line {route.name} drives {km:,.1f} km {whole}."
        if len(runs) == 1:
            return  # A loop is meant to go round.
        points = [self._places[place.at == 0].mean() for place in out]
        for k, place in enumerate(out[1:-1]):
            before, here, after = points[k : k + 3]
            direct_km = abs(after - before)
            legs_km = abs(here - before), abs(after - here)
            if max(legs_km) > direct_km + WRONG_WAY_KM:
                extra_km = sum(legs_km) - direct_km
                yield (
                    f'"{place.name}" takes line {route.name} about {extra_km:.0f} km out of its '
                    "way. Check on the map that it is the stop which you meant."
                )
