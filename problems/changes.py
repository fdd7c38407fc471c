"""The methods that give a problem with another part. The problem itself stays as it is."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, Literal, Self, cast

from transitopt.compat.problems import may_be_replaced
from transitopt.models.errors import InputError, unknown
from transitopt.models.passengers.journeys import Demand, Passengers
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.variables import Variable
from transitopt.operators import Operators, name_of
from transitopt.operators.variables import on_routes
from transitopt.problems import fixed, imported
from transitopt.problems.assumptions import built_in
from transitopt.problems.backends import BACKENDS
from transitopt.problems.derived import Derivable
from transitopt.problems.rules import Measure
from transitopt.problems.scenarios import Combine, Scenarios
from transitopt.problems.travel import RIDERS, reads_variables

if TYPE_CHECKING:
    from transitopt.problems.problem import Problem


class Changeable(Derivable):
    """The `with_` methods of every problem. They combine in any order, once a metric is there."""

    def optimising(self, *objectives: str | Sequence[str]) -> Self:
        """Return the problem with just these metrics as its objectives.

        Raises
        ------
        InputError
            If a name is not one of `metrics`.
        """
        names = [n for one in objectives for n in ([one] if isinstance(one, str) else one)]
        return self._changed(objectives=self._known(names))

    def with_metric(self, name: str, measure: Measure, *, maximise: bool = False) -> Self:
        """Return the problem with one more metric, which can be limited or optimised.

        Parameters
        ----------
        name
            A name that no metric has yet.
        measure
            Gives a number for a design. It may read the metrics that were added before it.
        maximise
            Whether more is better.
        """
        if name in self.metrics and not may_be_replaced(self, name):
            raise InputError(f'"{name}" is a metric already; give the new one another name')
        metrics = {**self.own_parts.metrics, name: _function(f'the metric "{name}"', measure)}
        return self._with_parts(metrics=metrics)._also_reporting(name, name, maximise)

    def with_objective(self, name: str, measure: Measure) -> Self:
        """Return the problem that also minimises `measure(design)`, as the new metric `name`."""
        return self.with_metric(name, measure).optimising(*self.objectives, name)

    def with_constraint(self, name: str, excess: Measure) -> Self:
        """Return the problem with one more constraint.

        Parameters
        ----------
        name
            Its name among a design's `violations`.
        excess
            Gives by how much a design breaks it, and zero or less where it holds.
        """
        constraints = self.own_parts.constraints
        if name in constraints:
            raise InputError(f'"{name}" is a constraint already; give the new one another name')
        rule = _function(f'the constraint "{name}"', excess)
        return self._with_parts(constraints={**constraints, name: rule})

    def with_limit(
        self, metric: str, *, at_most: float | None = None, at_least: float | None = None
    ) -> Self:
        """Return the problem with bounds on a metric, in that metric's units.

        A second limit on a metric tightens the first.

        Raises
        ------
        InputError
            If the metric is unknown, or it is plain that no design can keep the bounds.
        """
        (metric,) = self._known([metric], "metric")
        limit = self.own_parts.limit(metric).tightened(at_least, at_most)
        return self._with_parts(limits={**self.own_parts.limits, metric: limit})._checked()

    def with_fixed(self, routes: Iterable[Any]) -> Self:
        """Return the problem in which every design has these routes.

        They count towards the number of routes and the fleet, and are exempt from the limits on a
        single route.

        Parameters
        ----------
        routes
            Each is a `Route`, a list of stop ids, a text like "1-2-3" or the name of a line that
            runs today. One keeps its headway or its vehicles, if it has them.
        """
        kept = list(self.own_parts.fixed)
        for line in fixed.lines_to_fix(self.city, routes):
            kept += fixed.missing(RouteSet([line]), RouteSet(kept))
        return self._with_parts(fixed=RouteSet(kept))._checked()

    def with_variable(
        self, name: str, choices: Iterable[Any], per: Literal["route", "stop"] | None = None
    ) -> Self:
        """Return the problem in which the search decides one more thing beside the routes.

        Metrics and constraints read it as `design.variables[name]`, and `assess` and a passenger
        model as `routes.variables[name]`.

        Parameters
        ----------
        name
            A name that no variable has yet.
        choices
            The values that it can take: texts, numbers, booleans, None or tuples of these. The
            first stands wherever none is given, as in today's network.
        per
            With "route" or "stop", it is a tuple with a value for each of a design's routes or of
            the city's stops, in their order. Left out, it is one value.
        """
        variable = Variable.checked(name, choices, per)
        if any(other.name == name for other in self.own_parts.variables):
            raise InputError(f'"{name}" is a variable already; give the new one another name')
        return self._with_parts(variables=(*self.own_parts.variables, variable))

    def with_passengers(self, model: Passengers) -> Self:
        """Return the problem in which people travel by another model.

        Parameters
        ----------
        model
            `model(city, routes)` gives `Journeys` with at least their `minutes`: between the zones
            if the city that it is given has any, and else between the stops. `transitopt.parts`
            has some. It replaces the model that the problem had.

        Raises
        ------
        InputError
            If the problem's formulation has no place for a passenger model.
        """
        self._require_place_for("passengers", "passenger model")
        return self._with_parts(passengers=_part("passenger", model, ("city", "routes")))

    def with_demand(self, respond: Demand) -> Self:
        """Return the problem in which the number of trips depends on the journeys.

        The sum of the trips that are made is the new metric `riders`. Means and loads follow them.

        Parameters
        ----------
        respond
            `respond(trips, minutes)` takes two square arrays, the city's trips and the minutes of
            their journeys, and gives the trips that are made. If it has a further argument named
            `variables`, that is the design's. `transitopt.parts` has some. It replaces the model
            that the problem had.

        Raises
        ------
        InputError
            If the problem's formulation has no place for a demand model.
        """
        self._require_place_for("demand", "demand model")
        if RIDERS in self.own_parts.metrics:
            raise InputError(f'with_demand adds the metric "{RIDERS}"; give yours another name')
        changed = self._with_parts(demand=_part("demand", respond, ("trips", "minutes")))
        return changed._also_reporting(RIDERS, RIDERS, maximise=True)

    def with_scenarios(self, scenarios: Mapping[str, Any], combine: Combine = "worst") -> Self:
        """Return the problem in which one network must serve several demands or running times.

        Constraints and limits hold in each scenario, and `design.scenarios[name]` is the design
        there. The parameters stay as they are, and the problem's own city only guides the moves.

        Parameters
        ----------
        scenarios
            By name: a square array of trips between the stops or the zones, or a city with the
            same stops. They replace any that the problem had.
        combine
            How a metric's values become one: "worst", "mean", or a function of an array of them,
            in the order of the scenarios.

        Raises
        ------
        InputError
            If a scenario does not fit the city, or the problem cannot be posed in it.
        """
        uses_zones = cast("Problem[Any, Any]", self).uses_zones
        checked = Scenarios.checked(self.city, uses_zones, scenarios, combine)
        return self._with_parts(scenarios=checked)._checked()

    def with_operators(self, **operators: Any) -> Self:
        """Return the problem with other operators.

        They see the genome of the routes alone. The values of any variables follow by themselves.

        Parameters
        ----------
        **operators
            Any of `sampling` and `repair`, each a function, and `crossovers` and `mutations`, each
            a list of functions. `Operators` gives their signatures.
        """
        kinds = [kind.name for kind in fields(Operators)]
        for kind, given in operators.items():
            if kind not in kinds:
                raise unknown("kind of operator", kind, kinds)
            if kind in ("crossovers", "mutations"):
                several = given if isinstance(given, Iterable) else [given]
                checked = on_routes(_function(f"each of the {kind}", one) for one in several)
                operators[kind] = tuple(checked) if isinstance(given, tuple) else checked
            elif given is not None or kind != "repair":
                (operators[kind],) = on_routes([_function(f"the {kind}", given)])
        return self._with_parts(operators={**self.own_parts.operators, **operators})

    def with_backend(self, subproblem: str, solve: Callable[..., Any]) -> Self:
        """Return the problem in which a function of one's own solves an exact subproblem.

        Parameters
        ----------
        subproblem
            One of the problem's `subproblems`, such as "frequencies".
        solve
            Takes the subproblem's task and gives its answer, in the search and the report alike.
        """
        problem = cast("Problem[Any, Any]", self)
        ours = built_in(self) is type(self)
        # A user's own class may ask for a subproblem of any name.
        known = problem.subproblems if ours else [*problem.subproblems, *BACKENDS]
        if subproblem not in known and (ours or get_close_matches(subproblem, known, cutoff=0.8)):
            if not known:
                raise InputError(f'{self.name} has no subproblem, so none called "{subproblem}"')
            raise unknown(f"subproblem of {self.name}", subproblem, dict.fromkeys(known))
        checked = _function(f'the back end for "{subproblem}"', solve)
        if subproblem in self.own_parts.amendments:
            raise InputError(f'a back end of your own would drop the amendment of "{subproblem}"')
        return self._with_parts(backends={**self.own_parts.backends, subproblem: checked})

    def with_amendment(
        self, subproblem: str, amend: Callable[[Any], object], backend: str = "highs"
    ) -> Self:
        """Return the problem in which a function changes an exact subproblem's model.

        Parameters
        ----------
        subproblem
            One of the problem's `subproblems`, such as "frequencies".
        amend
            Is given the model before each solve. Amendments add up.
        backend
            "highs" (Pyomo), "ortools" or another solver that Pyomo finds.
        """
        parts = self.own_parts
        _function(f'the amendment of "{subproblem}"', amend)
        if subproblem not in BACKENDS:
            subproblems = cast("Problem[Any, Any]", self).subproblems
            raise unknown("subproblem", subproblem, subproblems or BACKENDS)
        if subproblem in parts.backends.keys() - parts.amendments.keys():
            raise InputError(f'"{subproblem}" has your own back end, and so no model to amend')
        amendments = (*parts.amendments.get(subproblem, ()), amend)
        solve = imported(BACKENDS[subproblem])(backend, *amendments)
        changed = self._with_parts(amendments={}).with_backend(subproblem, solve)
        return changed._with_parts(amendments={**parts.amendments, subproblem: amendments})

    def _also_reporting(self, metric: str, label: str, maximise: bool) -> Self:
        maximised = self.maximised | {metric} if maximise else self.maximised - {metric}
        return self._changed(metrics={**self.metrics, metric: label}, maximised=maximised)

    def _require_place_for(self, part: str, called: str) -> None:
        problem = cast("Problem[Any, Any]", self)
        if problem.default_passengers() is None:
            reason = problem.refusals.get(part, "it has no default_passengers")
            raise InputError(f"{self.name} takes no {called}: {reason}. routing and service do")

    def _checked(self) -> Self:
        cast("Problem[Any, Any]", self).check()
        self._evaluator.check_scenarios()
        return self


def _function(what: str, given: Any) -> Any:
    if not callable(given):
        raise InputError(f"{what} should be a function, not {given!r:.60}")
    return given


def _part(kind: str, given: Any, arguments: tuple[str, str]) -> Any:
    """Return a passenger or a demand model, if it can be called as one."""
    what = f"the {kind} model"
    if isinstance(given, type):
        raise InputError(f"{what} should be an object, not its class: write {given.__name__}()")
    _function(what, given)
    try:
        signature = inspect.signature(given)
    except ValueError:  # Some compiled functions have none.
        return given
    wanted = f"{what} is called with ({', '.join(arguments)})"
    if isinstance(given, Part) and tuple(signature.parameters) != arguments:
        other = "with_demand" if kind == "passenger" else "with_passengers"
        raise InputError(f"{wanted}. {type(given).__name__} is no such model: give it to {other}")
    more = {"variables": None} if kind == "demand" and reads_variables(given) else {}
    try:
        signature.bind(*arguments, **more)
    except TypeError:
        raise InputError(f"{wanted}, but {name_of(given)} takes {signature}") from None
    return given
