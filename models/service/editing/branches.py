"""How a line's branches and short turns share its departures, so that the public has a headway."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from transitopt.models.routes import Route

MAIN_SHARE = 1 / 3
"""A main branch has at least this share of the trips of the line's commonest."""
TRUNK_SHARE = 0.25
"""Branches take turns if they share this much of the shorter one's segments, in one direction."""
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


def roles_of(branches: Sequence[Route], frequencies: Sequence[float]) -> Roles:
    """Return the roles of a line's branches, given how often each runs now. Some may not run."""
    trips = [len(route.runs) * each for route, each in zip(branches, frequencies, strict=True)]
    commonest_first = sorted(range(len(branches)), key=lambda branch: -trips[branch])
    groups: list[list[int]] = []
    rare = []
    for branch in filter(trips.__getitem__, commonest_first):
        route = branches[branch]
        group = next((g for g in groups if _share_a_trunk(branches[g[0]], route)), None)
        if trips[branch] < MAIN_SHARE * max(trips):
            rare.append(branch)
        elif group is None:
            groups.append([branch])
        elif len(group) < MOST_IN_TURN and len(route.runs) == len(branches[group[0]].runs):
            group.append(branch)
        else:
            rare.append(branch)
    served = set().union(*(_segments(branches[branch]) for group in groups for branch in group))
    replaced = [branch for branch in rare if _segments(branches[branch]) <= served]
    return Roles(groups, replaced, [branch for branch in rare if branch not in replaced])


def _share_a_trunk(one: Route, other: Route) -> bool:
    first = _segments(one)
    second = _segments(other)
    return len(first & second) >= TRUNK_SHARE * min(len(first), len(second))


def _segments(route: Route) -> set[tuple[str, str]]:
    return {segment for run in route.runs for segment in pairwise(run)}
