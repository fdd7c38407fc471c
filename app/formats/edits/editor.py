"""Applying edits, one after another, to today's lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from transitopt.formats.edits.detours import on_a_reroute
from transitopt.formats.edits.grammar import EXAMPLES, Edit, readings
from transitopt.formats.edits.hours import in_words, periods_meant
from transitopt.formats.edits.lines import Branch, LineFinder
from transitopt.formats.edits.retiming import Retiming
from transitopt.formats.name_lists import masked, names_in, unquoted
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.editing.drawing import Place
from transitopt.models.service.editing.like_today import leaving_like
from transitopt.models.service.editing.schedule import Schedule, Timing

LONGER_DEVIATION_MIN = 3.0
"""A branch is rerouted with its line unless it would have this much further to go than the nearest
branch. One that has, such as a short turn, does not come to that part of the line."""

_THROUGH = re.compile(r"[\s:,]+(?:through|thru|via|from)[\s:]+", re.IGNORECASE)
_LIKE_A_CLAUSE = re.compile(r"\w\s+\d|^(every|from|until|on)\b", re.IGNORECASE)
_NEW_LINE = re.compile(r"^(a\s+)?(new\s+)?(line|route)\s+", re.IGNORECASE)

Action = Callable[[], Iterator[str]]
"""An edit whose names have been found. It yields sentences on what it decided."""


class Editor:
    """A city's lines as the edits so far have left them.

    Attributes
    ----------
    notes
        Sentences on what the edits did that their words do not say.
    """

    def __init__(self, city: City) -> None:
        self.notes: list[str] = []
        self._city = city
        self._schedule = Schedule(city)
        self._finder = LineFinder(city)
        self._today = [Branch.of(route, k) for k, route in enumerate(self._schedule.today, 1)]
        self._branches = list(self._today)
        self._drawn_at: dict[str, str] = {}

    def apply(self, statement: str, where: str) -> None:
        """Make one edit, or raise an InputError that starts with `where` it stands."""
        try:
            self.notes += self._action(readings(statement))()
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        for branch in self._branches:
            self._drawn_at.setdefault(branch.name, where)

    def network(self, name: str) -> RouteSet:
        """Return the lines, or raise an InputError if the text with this name leaves them unfit."""
        if not self._branches:
            raise InputError(f"{name} leaves no line in {self._city.name}; keep or draw one")
        for branch in self._branches if self._today else ():
            if not (branch.route.headway_min or branch.route.vehicles):
                raise InputError(
                    f"{self._drawn_at[branch.name]}: say how often line {branch.name} runs, by "
                    'adding words like "every 15"'
                )
        if self._branches == self._today:
            self.notes.append(f"{name} changes nothing, so this is today's network.")
        return RouteSet(branch.route for branch in self._branches)

    @property
    def unedited(self) -> list[Route]:
        """The lines that are still as they are today."""
        return [branch.route for branch in self._today if branch in self._branches]

    @property
    def closed(self) -> list[str]:
        """The numbers of today's lines of which no branch is left."""
        running = {branch.number for branch in self._branches}
        return sorted({branch.number for branch in self._today} - running)

    # Finding what an edit names.

    def _action(self, edits: Sequence[Edit]) -> Action:
        """The first reading whose names are known. If none is, the last one has the mistake."""
        for edit in edits[:-1]:
            with suppress(InputError):
                return self._understood(edit)
        return self._understood(edits[-1])

    def _understood(self, edit: Edit) -> Action:
        if edit.verb in ("close", "run"):
            names = names_in(edit.names, self._is_a_line) if edit.names else []
            lines = [self._line(name, edit.verb) for name in names]
            is_bare = edit.verb == "run" and not (edit.headway_min or edit.has_times)
            if not lines or is_bare or (edit.verb == "close" and edit.headway_min):
                raise _unreadable(edit.verb)
            return partial(self._retime, lines, edit)
        cuts = list(_THROUGH.finditer(masked(edit.names)))
        if not cuts:
            raise _unreadable(edit.verb)
        splits = [(unquoted(edit.names[: c.start()]), edit.names[c.end() :]) for c in cuts]
        if edit.verb == "draw":
            name, stops = splits[0]
            is_quoted = masked(edit.names).startswith("_")
            name = self._new_name(name if is_quoted else unquoted(_NEW_LINE.sub("", name)))
            return partial(self._draw, name, self._places(stops, edit.verb), edit)
        name, stops = next((split for split in splits if self._is_a_line(split[0])), splits[0])
        line = self._line(name, edit.verb)
        places = self._places(stops, edit.verb)
        if edit.headway_min or edit.has_times:
            raise InputError(
                "a line is rerouted at all times, and keeps its headways; change those with an "
                f'edit of their own, like "run {name} every 10"'
            )
        return partial(self._reroute, line, places)

    def _is_a_line(self, name: str) -> bool:
        return bool(self._finder.matches(name, [*self._branches, *self._today]))

    def _line(self, name: str, verb: str) -> list[str]:
        """The names of the branches that a name means."""
        if not self._finder.matches(name, self._branches):
            if self._is_a_line(name):
                raise InputError(f"line {name} is closed by an earlier edit; remove one of the two")
            if rest := _after_a_name(name, self._is_a_line):
                raise _unreadable(verb, rest)
        branches = self._finder.line(name, self._branches)
        if all(branch.route.fixed for branch in branches):
            mode = branches[0].route.mode or "rail"
            raise InputError(
                f"line {name} is a fixed line ({mode}), which runs as it does today in every "
                "network; only bus lines can be edited"
            )
        return [branch.name for branch in branches if not branch.route.fixed]

    def _new_name(self, name: str) -> str:
        """The name of a drawn line. That of a closed line is spelt as the agency does."""
        if not name:
            raise _unreadable("draw")
        if self._finder.matches(name, self._branches):
            raise InputError(
                f'there is a line {name} already; choose another name, or put "close {name}" first '
                "to draw it anew"
            )
        closed = [branch.name for branch in self._finder.matches(name, self._today)]
        return closed[0] if closed else name

    def _places(self, text: str, verb: str) -> list[Place]:
        drawer = self._schedule.drawer
        knows = drawer.finder.knows
        *names, last = names_in(text, knows)
        places = list(map(drawer.place, names))
        rest = "" if knows(last) else _after_a_name(last, knows)
        if _LIKE_A_CLAUSE.search(rest):
            raise _unreadable(verb, rest)
        return [*places, drawer.place(last)]

    # Making it.

    def _retime(self, lines: Sequence[Sequence[str]], edit: Edit) -> Iterator[str]:
        dates = periods_meant(edit, self._city, self._schedule.periods)
        for branches in filter(None, map(self._named, lines)):
            retiming = Retiming(self._schedule, branches)
            if edit.verb == "close":
                retiming.close(dates)
            elif edit.headway_min:
                retiming.set_headway(dates, edit.headway_min, bool(edit.days), edit.has_hours)
            else:
                retiming.set_span(dates, bool(edit.days))
            for branch, route in zip(branches, retiming.routes(), strict=True):
                self._replace(branch, route)
            yield from retiming.notes()

    def _draw(self, name: str, places: Sequence[Place], edit: Edit) -> Iterator[str]:
        schedule = self._schedule
        if len(places) < 2:
            raise InputError(f"line {name} needs two or more stops, with commas between them")
        dates = periods_meant(edit, self._city, schedule.periods)
        drawn = schedule.drawer.drawn(name, places, None)
        route: Route | None = drawn.route
        if edit.headway_min:
            running = {k for date in dates for k, is_within in date.items() if is_within}
            periods = range(len(schedule.periods) or 1)
            timings = {k: Timing(edit.headway_min if k in running else None) for k in periods}
            route = schedule.timed(drawn.route, timings)
        elif edit.has_times:
            raise InputError(f'say how often line {name} runs then, with words like "every 15"')
        assert route
        pack(self._city, RouteSet([route]))
        self._branches.append(Branch.of(route, 0))
        self._drawn_at.pop(name, None)
        yield from drawn.remarks

    def _reroute(self, line: Sequence[str], places: Sequence[Place]) -> Iterator[str]:
        schedule = self._schedule
        branches = self._named(line)
        branches = [branch for branch in branches if schedule.has_trips(branch.route)] or branches
        number = branches[0].number
        stops = listed(f'"{place.name}"' for place in places)
        options = [(b, schedule.drawer.rerouted(b.route, places)) for b in branches]
        possible = [(branch, drawn) for branch, drawn in options if drawn]
        if not possible:
            raise InputError(
                f"no way is known for a bus from line {number} through {stops} and back to it; "
                "name another stop nearby"
            )
        longest = min(drawn.cost for _, drawn in possible) + LONGER_DEVIATION_MIN
        near = [(branch, drawn) for branch, drawn in possible if drawn.cost <= longest]
        changed = [(branch, drawn) for branch, drawn in near if drawn.route is not branch.route]
        paths = [drawn.route for _, drawn in changed]
        pack(self._city, RouteSet(paths))
        timed, moved = leaving_like(schedule, paths, [branch.route for branch, _ in changed])
        for (branch, _), route in zip(changed, timed, strict=True):
            self._replace(branch, route)
        if changed:
            branch, drawn = changed[0]
            yield from drawn.remarks
            yield from on_a_reroute(schedule, branch, drawn.route)
        if len(changed) > 1:
            others = listed((branch.label for branch, _ in changed[1:]), 5)
            yield f"Line {number} is rerouted likewise as {others}."
        if moved:
            in_turn = ", with its branches in turn" * any(route.takes_turns for route in timed)
            yield (
                f"Rerouted, line {number} runs at even gaps{in_turn}, so some of its departures "
                f"differ from today's{in_words(moved, schedule.periods)}."
            )
        if not changed:
            yield f"Line {number} already goes through {stops}."
        if far := [b.name for b in branches if all(b is not branch for branch, _ in near)]:
            yield (
                f"Line {number} keeps the path of {counted(len(far), 'route')} further from "
                f"{stops}: {listed((b.label for b in self._named(far)), 5)}. To reroute one, "
                "give that name."
            )
        if any(schedule.leaves_the_area(branch.route) for branch, _ in changed):
            yield f"Line {number} goes beyond the area today. Rerouted, it ends at the area's edge."

    def _named(self, names: Sequence[str]) -> list[Branch]:
        return [branch for branch in self._branches if branch.name in names]

    def _replace(self, branch: Branch, route: Route | None) -> None:
        position = self._branches.index(branch)
        self._branches[position : position + 1] = [branch._replace(route=route)] if route else []


def _after_a_name(text: str, knows: Callable[[str], bool]) -> str:
    """What follows the longest known name with which a text starts, such as a misspelt clause."""
    spaces = reversed(list(re.finditer(r"\s+(?=[^\s(])", text)))
    return next((text[space.end() :] for space in spaces if knows(text[: space.start()])), "")


def _unreadable(verb: str, words: str = "") -> InputError:
    cause = f'cannot read "{words[:60]}"' if words else "cannot read this edit"
    return InputError(f'{cause}; write it like "{EXAMPLES[verb]}"')
