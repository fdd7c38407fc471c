"""The parameters of the force field problem, and their values for a city that brings none."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.force_field.route_loads import LoadMeasure
from transitopt.models.force_field.terminal_groups import apportion
from transitopt.models.settings import UNBOUNDED, OneOrMore, derived, setting
from transitopt.problems.signatures import ProblemParameters

# Tables 2 and 3, from which other cities' values are scaled.
PAPER_STOPS = 512
PAPER_TERMINALS = 117
PAPER_ROUTES = 200
PAPER_GROUPS = 70
PAPER_LONGEST = 30
PAPER_CROSSOVER_LENGTH = 30


class ForceFieldParameters(ProblemParameters):
    formulation: Literal["published", "fitted"] = derived()
    """The paper's, or a choice of routes judged by `service`. A run says which it uses."""
    routes: OneOrMore[Annotated[int, Field(ge=0, le=100_000)]] = derived(min_length=1)
    """Routes of each kind, or one total to split 4:3:3. By default, as many as run today."""
    min_stops: OneOrMore[Annotated[int, Field(ge=2, le=100_000)]] = derived(min_length=1)
    """Fewest stops on a route of each kind. By default 10, 20 and 30, or less in a small city."""
    groups: int = derived(ge=1, le=100_000)
    """Number of terminal groups, whose order is the genome. By default, 60% of the terminals."""
    level_trips: float = derived(gt=0, le=UNBOUNDED)
    """Trips between two stops that one route carries: the width of a demand level (eq. 26)."""
    exponent: float = setting(2.0, ge=0, le=8)
    """Power of distance by which a charge's pull falls: 2 is eq. 4, and 0 is eq. 7."""
    min_cosine: float = derived(ge=-1, le=1)
    """Least cosine between a link and the force: 0 in the paper, and -1 to allow any turn."""
    retreats: int = derived(ge=0, le=100_000)
    """Steps that a route may take back out of dead ends: 30 by default, 0 in the paper."""
    quotas: Literal["exact", "printed"] = "exact"
    """Whether the groups' quotas sum to `routes`, or are each rounded down as in eq. 10."""
    load: LoadMeasure = "route"
    """The reading of eq. 18: trips per stop of the `route`, per link of `segment`, `turnover`."""
    min_direct_share: float = setting(0.0, ge=0, le=100)
    """Least percent of trips that must need no transfer."""
    crossover_length: int = derived(ge=1, le=UNBOUNDED)
    """Groups in the segment that a crossover keeps. By default, 3/7 of the groups."""
    mutation_length: int = setting(5, ge=2, le=UNBOUNDED)
    """Groups in the segment that a mutation shuffles."""

    @field_validator("routes", "min_stops", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return (value,) if np.isscalar(value) else value


def derive_sizes(city: City, given: ForceFieldParameters) -> dict[str, Any]:
    """Routes and least stops for each kind, short first, and the sizes of the genome."""
    routes, min_stops = _kinds(city, given)
    terminals = int(city.is_terminal.sum())
    groups = given.groups or min(round(terminals * PAPER_GROUPS / PAPER_TERMINALS), sum(routes))
    if groups > terminals:
        raise InputError(f"groups={groups}: {city.name} has only {terminals} terminals to group")
    groups = given.groups or max(groups, min(terminals, 8))
    kept = given.crossover_length or max(1, round(groups * PAPER_CROSSOVER_LENGTH / PAPER_GROUPS))
    return {"routes": routes, "min_stops": min_stops, "groups": groups, "crossover_length": kept}


def _kinds(city: City, given: ForceFieldParameters) -> tuple[tuple[int, ...], tuple[int, ...]]:
    stops = len(city.stops)
    today = sum(not route.fixed for route in city.existing or ())
    routes = given.routes or (today or math.ceil(stops * PAPER_ROUTES / PAPER_STOPS),)
    if not any(routes):
        raise InputError("routes=0: ask for at least one route")
    kinds = len(routes) if len(routes) > 1 else 3
    longest = PAPER_LONGEST * min(1.0, math.sqrt(stops / PAPER_STOPS))
    lengths = given.min_stops or [max(2, round(longest * (k + 1) / kinds)) for k in range(kinds)]
    if 1 in (len(routes), len(lengths)):
        weights = np.array([4] + [3] * (len(lengths) - 1))
        routes = tuple(apportion(sum(routes), sum(routes) * weights / weights.sum()).tolist())
        lengths = sorted(lengths)
    if len(routes) != len(lengths):
        raise InputError(
            f"routes has {len(routes)} numbers and min_stops has {len(lengths)}; "
            "give one of each for every kind of route, or a single total for routes"
        )
    lengths, routes = zip(*sorted(zip(lengths, routes, strict=True)), strict=True)
    return routes, lengths
