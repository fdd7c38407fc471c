"""How a line's branches and short turns share its departures, so that the public has a headway."""

from collections.abc import Callable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

from transitopt.models.routes import Route

MAIN_SHARE = 1 / 3
"""A main branch has at least this share of the trips of the line's commonest."""
TRUNK_SHARE = 0.25
"""Branches take turns if they share this much of the shorter one's segments, in one direction."""
ALIKE_SHARE = 0.7
"""They are alike if they share this much of the longer one's. A short turn is not."""
MOST_IN_TURN = 3
"""With more, each branch would be too rare to be of use."""


class Roles(NamedTuple):
    """What becomes of a line's branches at a new headway. They are given by their positions."""

    in_turn: list[list[int]]
    """The main branches, in groups that share a trunk. Each group has the headway."""
    replaced: list[int]
    """Rarer ones whose stops the main branches serve. They no longer run."""
    kept: list[int]
    """Rarer ones that have stops or a direction of their own. They keep their trips."""


def share_a_trunk(one: Route, other: Route) -> bool:
    """Return whether two branches run together for enough of the shorter one to take turns."""
    first = _segments(one)
    second = _segments(other)
    return len(first & second) >= TRUNK_SHARE * min(len(first), len(second))


def are_alike(one: Route, other: Route) -> bool:
    """Return whether two branches run together for most of both."""
    first = _segments(one)
    second = _segments(other)
    return len(first & second) >= ALIKE_SHARE * max(len(first), len(second))


def roles_of(
    branches: Sequence[Route],
    frequencies: Sequence[float],
    go_together: Callable[[Route, Route], bool] = share_a_trunk,
) -> Roles:
    """Return the roles of a line's branches, given how often each runs now. Some may not run."""
    trips = [len(route.runs) * each for route, each in zip(branches, frequencies, strict=True)]
    running = list(compress(branches, trips))
    is_half = [any(_is_half_of(route, other) for other in running) for route in branches]
    most = max((count for count, half in zip(trips, is_half, strict=True) if not half), default=0)
    commonest_first = sorted(range(len(branches)), key=lambda branch: -trips[branch])
    groups: list[list[int]] = []
    rare = []
    for branch in filter(trips.__getitem__, commonest_first):
        route = branches[branch]
        group = next((g for g in groups if go_together(branches[g[0]], route)), None)
        if is_half[branch] or trips[branch] < MAIN_SHARE * most:
            rare.append(branch)
        elif group is None:
            groups.append([branch])
        elif len(group) < MOST_IN_TURN and len(route.runs) == len(branches[group[0]].runs):
            group.append(branch)
        else:
            rare.append(branch)
    served = set().union(*(_segments(branches[branch]) for group in groups for branch in group))
    replaced = [branch for branch in rare if _segments(branches[branch]) <= served]
    return Roles(
        list(map(sorted, groups)), replaced, [branch for branch in rare if branch not in replaced]
    )


def _is_half_of(one: Route, other: Route) -> bool:
    """Whether a branch runs one way along another's two, and so cannot give the line a headway."""
    is_shorter = len(_segments(one)) < ALIKE_SHARE * len(_segments(other))
    return len(one.runs) < len(other.runs) and is_shorter and share_a_trunk(one, other)


def _segments(route: Route) -> set[tuple[str, str]]:
    return {segment for run in route.runs for segment in pairwise(run)}
