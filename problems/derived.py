"""What a problem works out from its city and its parts, and how a new problem is made from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

from transitopt.compat.problems import with_released_hooks
from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.routes import RouteSet
from transitopt.problems.parts import Parts
from transitopt.problems.travel import RIDERS, Travel

if TYPE_CHECKING:
    from transitopt.problems.evaluator import Evaluator
    from transitopt.problems.problem import Problem

Value = TypeVar("Value")


class city_property(cached_property[Value]):
    """A `cached_property` that depends on no part, so that problems on one city can share it.

    If `derive` reads it, it must not depend on the parameters that `derive` fills in either.
    """

    def __get__(self, problem: Any, owner: Any = None) -> Any:
        if problem is None:
            return self
        shared = problem._of_city
        if self.attrname not in shared:
            shared[self.attrname] = self.func(problem)
        return vars(problem).setdefault(self.attrname, shared[self.attrname])


class Derivable:
    """A problem's attributes are what it is. Its cached properties follow from them."""

    name: ClassVar[str]
    metrics: ClassVar[Mapping[str, str]]
    maximised: ClassVar[frozenset[str]]
    city: City
    objectives: tuple[str, ...]
    own_parts: Parts

    @cached_property
    def _evaluator(self) -> "Evaluator":
        problem = cast("Problem[Any, Any]", self)
        return with_released_hooks(problem.evaluator_type(problem))

    @cached_property
    def travel_models(self) -> Travel:
        """The passenger and demand models at work, in a problem that has `default_passengers`."""
        problem = cast("Problem[Any, Any]", self)
        passengers = self.own_parts.passengers or problem.default_passengers()
        if passengers is None:
            raise InputError(f"{type(self).__name__} needs a default_passengers to have journeys")
        city = self.city
        if city.zones and not (problem.uses_zones and city.xy is not None):
            city = replace(city, zones=None)
        today = self._todays_routes and self._evaluator.given_routes(self._todays_routes, {})
        return Travel(city, passengers, self.own_parts.demand, today, self._longest_min)

    @property
    def _todays_routes(self) -> RouteSet | None:
        """Today's routes as a passenger model is given them."""
        return self.city.existing

    @property
    def _longest_min(self) -> float:
        """The most minutes that a journey counts as, even one without a path."""
        return float("inf")

    def _attributes(self) -> dict[str, Any]:
        """Return all that the problem holds, but for what it has worked out."""
        kind = type(self)
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }

    def _changed(self, **attributes: Any) -> Self:
        """Return a new problem with some other attributes. It works out the rest for itself."""
        changed = object.__new__(type(self))
        vars(changed).update(self._attributes())
        if "city" in attributes:
            vars(changed)["_of_city"] = {}
        vars(changed).update(attributes)
        return changed

    def _with_parts(self, **parts: Any) -> Self:
        return self._changed(own_parts=replace(self.own_parts, **parts))

    def _also_measuring(self, metrics: Mapping[str, str], maximised: Iterable[str] = ()) -> None:
        """For `derive`: state the metrics, where the city or the parameters add to the class's."""
        vars(self).update(metrics=metrics, maximised=self.maximised | set(maximised))

    def _known(self, names: Sequence[str], kind: str = "objective") -> tuple[str, ...]:
        """Return the names of metrics, each once, or raise an InputError."""
        if not names:
            raise InputError("name at least one objective")
        for name in names:
            if name == RIDERS and name not in self.metrics:
                raise InputError(
                    f'the {kind} "{name}" comes with a demand model: call with_demand first'
                )
            if name not in list(self.metrics):
                raise unknown(kind, name, self.metrics)
        return tuple(dict.fromkeys(names))

    def __copy__(self) -> Self:
        return self._changed()
