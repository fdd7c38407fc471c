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
        """Choose the objectives.

        Parameters
        ----------
        *objectives
            The names of metrics, built in or your own. A front is sorted by the first.

        Returns
        -------
        Problem
            A new problem with just these objectives.

        Raises
        ------
        InputError
            If a name is not one of `metrics`.
        """
        names = [n for one in objectives for n in ([one] if isinstance(one, str) else one)]
        return self._changed(objectives=self._known(names))

    def with_metric(self, name: str, measure: Measure, *, maximise: bool = False) -> Self:
        """Add a metric, which is reported and can be limited or optimised.

        Parameters
        ----------
        name
            A name that no metric has yet.
        measure
            ``measure(design)`` gives a number for a `Design`. It may read the metrics that were
            added before it.
        maximise
            Whether more is better.

        Returns
        -------
        Problem
            A new problem with the metric.

        Raises
        ------
        InputError
            If the name is taken, or `measure` is not a function.
        """
        if name in self.metrics and not may_be_replaced(self, name):
            raise InputError(f'"{name}" is a metric already; give the new one another name')
        metrics = {**self.own_parts.metrics, name: _function(f'the metric "{name}"', measure)}
        return self._with_parts(metrics=metrics)._also_reporting(name, name, maximise)

    def with_objective(self, name: str, measure: Measure) -> Self:
        """Add a metric, and minimise it beside the present objectives.

        Parameters
        ----------
        name
            A name that no metric has yet.
        measure
            ``measure(design)`` gives the number to minimise.

        Returns
        -------
        Problem
            A new problem with one more objective.

        Raises
        ------
        InputError
            If the name is taken, or `measure` is not a function.
        """
        return self.with_metric(name, measure).optimising(*self.objectives, name)

    def with_constraint(self, name: str, excess: Measure) -> Self:
        """Add a constraint.

        Annealing gives it a price, which rises while the search breaks it and falls while it does
        not. So the search may pass through infeasible designs.

        Parameters
        ----------
        name
            Its name among a design's `violations`.
        excess
            ``excess(design)`` gives by how much a design breaks it, and zero or less where it
            holds. A boolean is ambiguous, and is refused.

        Returns
        -------
        Problem
            A new problem with the constraint.

        Raises
        ------
        InputError
            If the name is taken, or `excess` is not a function.
        """
        constraints = self.own_parts.constraints
        if name in constraints:
            raise InputError(f'"{name}" is a constraint already; give the new one another name')
        rule = _function(f'the constraint "{name}"', excess)
        return self._with_parts(constraints={**constraints, name: rule})

    def with_limit(
        self, metric: str, *, at_most: float | None = None, at_least: float | None = None
    ) -> Self:
        """Bound a metric. A second limit on it tightens the first.

        Parameters
        ----------
        metric
            The name of a metric, built in or your own.
        at_most, at_least
            The bounds, in that metric's unit.

        Returns
        -------
        Problem
            A new problem with the limit. If no design meets it, the result gives the nearest value.

        Raises
        ------
        InputError
            If the metric is unknown, or it is plain that no design can keep the bounds.
        """
        (metric,) = self._known([metric], "metric")
        limit = self.own_parts.limit(metric).tightened(at_least, at_most)
        return self._with_parts(limits={**self.own_parts.limits, metric: limit})._checked()

    def with_fixed(self, routes: Iterable[Any]) -> Self:
        """Keep some routes in every design.

        They count towards the number of routes and the fleet, and are exempt from the limits on a
        single route.

        Parameters
        ----------
        routes
            Each is a `Route`, a list of stop ids, a text like "1-2-3" or the name of a line that
            runs today. One keeps its headway or its vehicles, if it has them. In `Service`, one
            without runs as today, or else every ``usual_headway_min``.

        Returns
        -------
        Problem
            A new problem with the fixed routes.

        Raises
        ------
        InputError
            If a route cannot run in the city, or they leave no room for a design.
        """
        kept = list(self.own_parts.fixed)
        for line in fixed.lines_to_fix(self.city, routes):
            kept += fixed.missing(RouteSet([line]), RouteSet(kept))
        return self._with_parts(fixed=RouteSet(kept))._checked()

    def with_variable(
        self, name: str, choices: Iterable[Any], per: Literal["route", "stop"] | None = None
    ) -> Self:
        """Let the search decide one more thing beside the routes.

        Metrics and constraints read it as ``design.variables[name]``, and `assess` and a passenger
        model as ``routes.variables[name]``. A route keeps its value when an operator changes it.
        Half of all mutations change a variable.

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

        Returns
        -------
        Problem
            A new problem with the variable.

        Raises
        ------
        InputError
            If the name is taken, or a choice or `per` is not allowed.
        """
        variable = Variable.checked(name, choices, per)
        if any(other.name == name for other in self.own_parts.variables):
            raise InputError(f'"{name}" is a variable already; give the new one another name')
        return self._with_parts(variables=(*self.own_parts.variables, variable))

    def with_passengers(self, model: Passengers) -> Self:
        """Let people travel by another model.

        The problem's own parameters, such as ``transfer_min``, then only guide the moves. A metric
        is reported only if the model gives what it needs: ``d0`` needs transfers, and ``wait_min``
        needs waits. Without loads, `Service` takes them from optimal strategies.

        Parameters
        ----------
        model
            ``model(city, routes)`` gives `Journeys` with at least their minutes. They are between
            the zones if the city that it is given has any, and else between the stops.
            ``transitopt.parts`` has some.

        Returns
        -------
        Problem
            A new problem with this model in place of its own.

        Raises
        ------
        InputError
            If the problem has no place for a passenger model. `Routing` and `Service` have.
        """
        self._require_place_for("passengers", "passenger model")
        return self._with_parts(passengers=_part("passenger", model, ("city", "routes")))

    def with_demand(self, respond: Demand) -> Self:
        """Let the number of trips depend on the journeys.

        The sum of the trips that are made is the metric ``riders``, and means and loads follow
        them. Demand responds once, and not to crowding. In `Service`, the gain by the clock, the
        coverage and the unserved share stay those of all the city's trips.

        Parameters
        ----------
        respond
            ``respond(trips, minutes)`` takes two square arrays, the city's trips and the minutes of
            their journeys, and gives the trips that are made. If it has a further argument named
            ``variables``, that is the design's. ``transitopt.parts`` has some.

        Returns
        -------
        Problem
            A new problem with this model in place of its own.

        Raises
        ------
        InputError
            If the problem has no place for a demand model. `Routing` and `Service` have.
        """
        self._require_place_for("demand", "demand model")
        if RIDERS in self.own_parts.metrics:
            raise InputError(f'with_demand adds the metric "{RIDERS}"; give yours another name')
        changed = self._with_parts(demand=_part("demand", respond, ("trips", "minutes")))
        return changed._also_reporting(RIDERS, RIDERS, maximise=True)

    def with_scenarios(self, scenarios: Mapping[str, Any], combine: Combine = "worst") -> Self:
        """Make one network serve several demands or running times.

        Constraints and limits hold in each scenario, and ``design.scenarios[name]`` is the design
        there. Your own functions are called for each scenario, unless they read
        ``design.scenarios``. The whole design's journeys and details are those of the first.

        The parameters stay as they were derived, so raise a limit such as ``fleet`` for a busier
        future. The problem's own city guides the moves, but is no scenario unless you list it.
        `Shuttle` and `Multilevel` set their frequencies anew in each scenario. A line with its own
        timetable keeps its running times.
        The published `BottomUp` and `ForceField` read no link times.

        Parameters
        ----------
        scenarios
            By name, a square array of trips between the stops or the zones, or a city with the same
            stops and links.
        combine
            How a metric's values become one: "worst", "mean", or a function of an array of them, in
            the order of the scenarios.

        Returns
        -------
        Problem
            A new problem with these scenarios in place of any that it had.

        Raises
        ------
        InputError
            If a scenario does not fit the city, or the problem cannot be posed in it.
        """
        uses_zones = cast("Problem[Any, Any]", self).uses_zones
        checked = Scenarios.checked(self.city, uses_zones, scenarios, combine)
        return self._with_parts(scenarios=checked)._checked()

    def with_operators(self, **operators: Any) -> Self:
        """Replace some of the operators.

        They see the genome of the routes alone. The values of any variables follow by themselves.

        Parameters
        ----------
        **operators
            Any of ``sampling`` and ``repair``, each a function, and ``crossovers`` and
            ``mutations``, each a list of functions. `Operators` gives their signatures.

        Returns
        -------
        Problem
            A new problem with these operators.

        Raises
        ------
        InputError
            If a kind of operator is unknown, or an operator is not a function.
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
        """Solve an exact subproblem with a function of your own.

        Parameters
        ----------
        subproblem
            One of the problem's subproblems, such as "frequencies".
        solve
            Takes the subproblem's task and gives its answer, in the search and the report alike.

        Returns
        -------
        Problem
            A new problem with this back end.

        Raises
        ------
        InputError
            If the problem has no such subproblem, or it has been amended.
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
        """Change the model of an exact subproblem before each solve.

        Parameters
        ----------
        subproblem
            One of the problem's subproblems, such as "frequencies".
        amend
            ``amend(exact)`` is given the `ExactModel`. Amendments add up.
        backend
            "highs" (Pyomo), "ortools" or another solver that Pyomo finds.

        Returns
        -------
        Problem
            A new problem with the amendment.

        Raises
        ------
        InputError
            If the problem has no such subproblem, or it has a back end of your own.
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
