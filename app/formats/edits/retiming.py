"""A new headway or span for one line, shared among its branches, and the notes on what was done."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from transitopt.formats.edits.hours import in_words
from transitopt.formats.edits.lines import Branch
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.routes import Route
from transitopt.models.service.editing.branches import roles_of
from transitopt.models.service.editing.schedule import Schedule, Timing
from transitopt.operators.service.agency_lines import HEADWAYS_MIN

LONGEST_GAP_MIN = 120.0
"""A line that rests for longer in a period has a break there, which a new span fills."""

Dates = Sequence[Mapping[int, bool]]
"""For each date that an edit means, whether each of its periods is within the edit's times."""


class Retiming:
    """One edit of the headways of a line's branches."""

    def __init__(self, schedule: Schedule, branches: Sequence[Branch]) -> None:
        self._schedule = schedule
        self._branches = branches
        self._number = branches[0].number
        self._routes = [branch.route for branch in branches]
        self._before = list(map(schedule.timings, self._routes))
        self._has_trips = list(map(schedule.has_trips, self._routes))
        self._takes_turns: set[int] = set()
        self._changes: list[dict[int, Timing]] = [{} for _ in branches]
        self._told: dict[str, list[int]] = defaultdict(list)
        """The periods of each note, which has a place for them."""
        self._closes = False

    def close(self, dates: Dates) -> None:
        """Take the line out of the periods that are within some times."""
        periods = _within(dates)
        if not any(map(self._runs_in, periods)):
            self._told[f"Line {self._number} has no trips to close{{}}."] += periods
        for period in periods:
            self._stop(period)

    def set_headway(
        self, dates: Dates, headway_min: float, has_days: bool, has_hours: bool
    ) -> None:
        """Give the line a headway within some times.

        It keeps its span unless the edit `has_hours`, and its dates unless the edit `has_days`.
        """
        for date in self._meant(dates, has_days):
            running = list(filter(self._runs_in, date))
            for period in running if running and not has_hours else _within([date]):
                self._run(period, headway_min)

    def set_span(self, dates: Dates, has_days: bool) -> None:
        """Let the line run just within some times. A new period takes the nearest's headway."""
        running = list(filter(self._runs_in, range(len(self._before[0]))))
        if not running:
            raise InputError(f'say first how often line {self._number} runs, like "every 15"')
        running = list(filter(self._runs_throughout, running)) or running
        for date in self._meant(dates, has_days):
            for period, is_within in date.items():
                if not is_within:
                    self._stop(period)
                elif period not in running:
                    nearest = min(running, key=lambda k: (k not in date, abs(k - period)))
                    headway_min = self._usual_headway_min(nearest)
                    self._run(period, headway_min)
                    how = "loses its break" if self._runs_in(period) else "is new"
                    self._told[
                        f"Line {self._number} {how}{{}}, where it runs every {headway_min:g} "
                        f"minutes, about its mean{in_words([nearest], self._schedule.periods)}."
                    ].append(period)

    def routes(self) -> list[Route | None]:
        """Return each branch's route, or None for one that no longer runs."""
        routes = list(map(self._schedule.timed, self._routes, self._changes))
        for branch in self._takes_turns:
            route = routes[branch]
            if route and route.period_offsets_min:
                routes[branch] = replace(route, takes_turns=True)
        return routes

    def notes(self) -> Iterator[str]:
        """Yield sentences on what was decided."""
        for note, periods in self._told.items():
            yield note.replace("{}", in_words(periods, self._schedule.periods))
        if not self._closes:
            yield from self._on_lost_stops()
        if self._closes and (trips := self._schedule.trips_outside(self._number)):
            yield (
                f"Edits do not reach beyond the city's periods, so line {self._number} keeps the "
                f"trips that set out before or after them: {trips:,} in all."
            )

    def _on_lost_stops(self) -> Iterator[str]:
        """A new headway repeats each branch's usual trip, which may miss a stop of a rare one."""
        schedule = self._schedule
        lost = schedule.stops_of(self._routes) - schedule.stops_of(filter(None, self.routes()))
        if lost:
            names = dict.fromkeys(schedule.drawer.finder.names[stop] for stop in sorted(lost))
            yield (
                f"At its new headway, line {self._number} no longer calls at "
                f"{counted(len(lost), 'stop')} of its rarer trips ({listed(names, 3)})."
            )

    def _meant(self, dates: Dates, has_days: bool) -> Dates:
        if not all(route.headway_min or route.vehicles for route in self._routes):
            return dates  # It has just been drawn, without a headway.
        return [date for date in dates if has_days or any(map(self._runs_in, date))]

    def _runs_in(self, period: int) -> bool:
        return any(self._frequencies(period))

    def _runs_throughout(self, period: int) -> bool:
        if not self._schedule.periods:
            return True
        return self._schedule.longest_gap_min(self._routes, period) <= LONGEST_GAP_MIN

    def _frequencies(self, period: int) -> list[float]:
        pairs = zip(self._before, self._has_trips, strict=True)
        return [timings[period].frequency if has_trips else 0.0 for timings, has_trips in pairs]

    def _earlier(self, period: int) -> dict[Route, Timing]:
        """How each branch now runs in the period before, if there is one on the same date."""
        periods = self._schedule.periods
        if not period or periods[period - 1].day != periods[period].day:
            return {}
        branches = zip(self._routes, self._before, self._changes, strict=True)
        return {route: new.get(period - 1, old[period - 1]) for route, old, new in branches}

    def _stop(self, period: int) -> None:
        self._closes = True
        for changes in self._changes:
            changes[period] = Timing(None)

    def _run(self, period: int, headway_min: float) -> None:
        frequencies = self._frequencies(period)
        is_new = not any(frequencies)
        if is_new:
            periods = map(self._frequencies, range(len(self._before[0])))
            frequencies = [sum(each) or 1e-9 for each in zip(*periods, strict=True)]
        roles = roles_of(self._routes, frequencies)
        done = []
        for group in roles.in_turn:
            routes = [self._routes[branch] for branch in group]
            timings = self._schedule.in_turn(routes, period, headway_min, self._earlier(period))
            if any(timing.offsets_min for timing in timings):
                self._takes_turns.update(group)
            for branch, timing in zip(group, timings, strict=True):
                self._changes[branch][period] = timing
            each = f" in turn, each every {timings[0].headway_min:g}" if len(group) > 1 else ""
            done.append(f"as {self._labels(group)}{each}")
        for branch in roles.replaced:
            self._changes[branch][period] = Timing(None)
        note = f"Line {self._number} runs every {headway_min:g} minutes{{}} {', and '.join(done)}."
        if roles.replaced and not is_new:
            note += f" That replaces the trips of {self._labels(roles.replaced)}."
        if roles.kept and not is_new:
            note += f" The trips of {self._labels(roles.kept)} go elsewhere too, and stay."
        if sum(map(bool, frequencies)) > 1:
            self._told[note].append(period)

    def _usual_headway_min(self, period: int) -> float:
        """The headway that can be run and is nearest to that on the line's trunk."""
        frequencies = self._frequencies(period)
        trunk = roles_of(self._routes, frequencies).in_turn[0]
        frequency = sum(frequencies[branch] for branch in trunk)
        return float(min(HEADWAYS_MIN, key=lambda usual: abs(math.log(usual * frequency))))

    def _labels(self, positions: Sequence[int]) -> str:
        return listed((self._branches[branch].label for branch in sorted(positions)), 4)


def _within(dates: Dates) -> list[int]:
    return [period for date in dates for period, is_within in date.items() if is_within]
