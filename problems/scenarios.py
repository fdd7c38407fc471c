"""Several demands or running times that one network must serve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import combinations
from typing import Any, Literal

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.memo import Once
from transitopt.models.routes import LazyRoutes, Route, RouteSet
from transitopt.operators import name_of
from transitopt.problems.design import Design, Lazy, LazyNotes, Named
from transitopt.problems.scenario_cities import scenario_city

Combine = Literal["worst", "mean"] | Callable[[Floats], float]


@dataclass(frozen=True)
class Scenarios:
    """Cities with the same stops, and how a metric's values in them become one."""

    cities: Mapping[str, City]
    combine: Combine
    notes: tuple[str, ...] = ()
    """Sentences on how the cities were made from what the user gave."""

    @classmethod
    def checked(cls, city: City, uses_zones: bool, given: Any, combine: Any) -> "Scenarios":
        """Return the scenarios that a user gave for a city, or raise an InputError."""
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                'scenarios are trips or cities by name, like {"low": 0.8 * city.trips, "high": '
                f"1.2 * city.trips}}, not {given!r:.60}"
            )
        if isinstance(combine, str) and combine not in ("worst", "mean"):
            raise unknown("way to combine scenarios", combine, ("worst", "mean"))
        if not (isinstance(combine, str) or callable(combine)):
            raise InputError(
                f'combine should be "worst", "mean" or a function, not {combine!r:.60}'
            )
        cities = {}
        notes = []
        for name, scenario in given.items():
            if not isinstance(name, str):
                raise InputError(f'name each scenario by text, like "{name}", not {name!r}')
            cities[name], said = scenario_city(city, uses_zones, name, scenario)
            notes += said
        return cls(cities, combine, tuple(notes))

    @property
    def combine_name(self) -> str:
        return self.combine if isinstance(self.combine, str) else name_of(self.combine)

    def combined_value(self, metric: str, values: Sequence[float], maximised: bool) -> float:
        """Return one value of a metric from its values in the scenarios."""
        each = np.array(values, float)
        if self.combine == "worst":
            return float(each.min() if maximised else each.max())
        if self.combine == "mean":
            return float(each.mean())
        # A design without a path, say, is as bad as can be however its scenarios are weighed.
        if not np.isfinite(each).all():
            return float(each.sum())
        value = self.combine(each)
        is_number = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf"
        if not is_number or np.isnan(value):
            raise InputError(
                f"the function {self.combine_name}, which combines the scenarios, returned "
                f"{value!r:.60} for {metric} = {list(values)}. It should return one number"
            )
        return float(value)

    def combined(
        self, routes: RouteSet, each: Mapping[str, Design], maximised: frozenset[str]
    ) -> Design:
        """Return one design from what the model says of some routes in each scenario.

        A constraint is broken by as much as it is where it is broken most. The details and the
        journeys are those of the first scenario.
        """
        designs = list(each.values())
        first = designs[0]

        def value(metric: str) -> float:
            values = [design.metrics[metric] for design in designs]
            return self.combined_value(metric, values, metric in maximised)

        def metrics() -> dict[str, Once[float]]:
            shared = (m for m in first.metrics if all(m in design.metrics for design in designs))
            return {metric: Once(value, metric) for metric in shared}

        return Design(
            LazyRoutes(lambda: _common_routes(routes, designs)),
            Lazy(metrics),
            Lazy(_largest_violations, designs),
            LazyNotes(self._notes, each),
            first.details,
            first.journeys,
            Named(each),
        )

    def _notes(self, each: Mapping[str, Design]) -> Iterator[str]:
        names = list(each)
        if len(names) > 1:
            how = self.combine_name if isinstance(self.combine, str) else f"{self.combine_name}()"
            yield (
                f"Each figure is the {how} of its values in {len(names)} scenarios. Loads and "
                f'times by route and by zone are those of "{names[0]}".'
            )
        yield from self.notes
        for one, other in combinations(names, 2):
            if dict(each[one].metrics) == dict(each[other].metrics):
                yield (
                    f'"{one}" and "{other}" give the same figures. The model may not read what '
                    "differs between them."
                )
                break
        notes = {name: tuple(design.notes) for name, design in each.items()}
        everywhere = [note for note in notes[names[0]] if all(note in n for n in notes.values())]
        yield from everywhere
        for name in names:
            yield from (f'In "{name}": {note}' for note in notes[name] if note not in everywhere)


def _largest_violations(designs: Sequence[Design]) -> dict[str, float]:
    names = dict.fromkeys(name for design in designs for name in design.violations)
    return {name: np.max([d.violations.get(name, 0) for d in designs]) for name in names}


def _common_routes(given: RouteSet, designs: Sequence[Design]) -> RouteSet:
    """The routes as the model completed them, less what it set otherwise in another scenario.

    A model that sets frequencies does so for each scenario. Scored again, these routes leave it
    as free as the given ones did.
    """
    first = designs[0].routes
    if any([r.stops for r in d.routes] != [r.stops for r in first] for d in designs):
        return given
    differing = [
        field.name
        for field in fields(Route)
        if len({tuple(getattr(r, field.name) for r in d.routes) for d in designs}) > 1
    ]
    if not differing:
        return first
    if [route.stops for route in first[: len(given)]] != [route.stops for route in given]:
        return given
    reset = [
        replace(route, **{name: getattr(bare, name) for name in differing})
        for route, bare in zip(first, given, strict=False)
    ]
    return RouteSet([*reset, *first[len(given) :]], first.variables)
