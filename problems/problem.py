"""What every problem is: a genome, a model, objectives, constraints and operators.

A search works on genomes. Each is decoded to routes, and the routes are assessed::

    genome --decode--> RouteSet --assess--> Design, with its metrics and violations

To write a problem, subclass `Problem`: name its metrics, and write `decode`, `assess` and
`default_operators`. Every solver then works on it, and so do limits, fixed routes, variables,
scenarios and the other `with_` methods of `changes.py`. To have it found by a name such as
`my-problem`, export it as `MyProblem` from a folder `problems/my_problem/`.

What a subclass has to work with:

- `self.city.stops` holds the stops' ids, and `city.index` their positions. `city.trips[i, j]` is
  the demand, and `city.links.minutes[city.links.index[i, j]]` the time of a link.
- A `Route` is a tuple of stop ids. It runs back the way it came, unless it ends where it starts.
- Parameters are the fields of a `models.settings.Settings` class, each with a default. The built-in
  problems' `ProblemParameters` and `@takes` only show them to editors, and can be left out.
- `Operators(sampling, crossovers, mutations, repair)` holds functions that take genomes and then a
  NumPy generator. A crossover returns two genomes, and the others one.
- A `Statement` holds a `Term(meaning, formula, source, kept_by)` by name in each of its parts.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, ClassVar, Generic, TypeVar

from transitopt.compat.problems import ReleasedMethods
from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.passengers.journeys import Passengers
from transitopt.models.routes import RouteSet
from transitopt.models.settings import Settings
from transitopt.operators import Genome, Operators
from transitopt.operators.variables import GenomeWithValues
from transitopt.problems.assumptions import built_in
from transitopt.problems.backends import backend_of
from transitopt.problems.changes import Changeable
from transitopt.problems.design import Design
from transitopt.problems.evaluator import Evaluator
from transitopt.problems.parts import Parts
from transitopt.problems.statement import Statement
from transitopt.problems.stating import statement_of

log = logging.getLogger("transitopt")

Parameters = TypeVar("Parameters", bound=Settings)


class Problem(Changeable, ReleasedMethods, ABC, Generic[Genome, Parameters]):
    """A formulation on one city. It knows no solver, and does not change once it is made.

    A `with_` method makes a new problem with the same attributes and one other part, and a scenario
    is the same problem on another city. So compute what follows from the city, the parameters or
    the parts in a `functools.cached_property`, which each new problem computes for itself.

    Parameters
    ----------
    city
        The stops, links and demand.
    objectives
        The names of the metrics to optimise; by default, `default_objectives`.
    **parameters
        Values for the fields of `parameter_type`. One that is left out or None takes the city's
        default, or else the field's, or else what `derive` gives.

    Attributes
    ----------
    city, objectives, parameters
        As given, with every parameter filled in.
    own_parts
        All that the `with_` methods have set.

    Raises
    ------
    InputError
        If a parameter or an objective is unknown or out of range, or `check` refuses them.
    """

    name: ClassVar[str]
    """The name under which its results are stored."""
    parameter_type: ClassVar[type[Settings]] = Settings
    """A `Settings` class with a field for each parameter."""
    metrics: ClassVar[Mapping[str, str]]
    """Each metric that can be an objective, with a label for tables and axes."""
    maximised: ClassVar[frozenset[str]] = frozenset()
    """The metrics of which more is better."""
    default_objectives: ClassVar[tuple[str, ...]]
    """The metrics that are optimised unless others are named."""
    default_solvers: ClassVar[tuple[str, str]] = ("anneal", "pymoo:nsga2")
    """The solver for one objective, and the solver for several."""
    default_seconds: ClassVar[float] = 10.0
    """The seconds of a search that is given no budget."""
    threaded: ClassVar[bool] = False
    """Whether `assess` is thread-safe and spends its time in kernels that free the GIL."""
    uses_zones: ClassVar[bool] = False
    """Whether the model reads the trips between zones, in a city that has them."""
    subproblems: ClassVar[tuple[str, ...]] = ()
    """The exact subproblems for which it asks `backend`."""
    line_violations: ClassVar[tuple[str, ...]] = ()
    """The violations that are sums over routes, from which fixed routes are exempt."""
    refusals: ClassVar[Mapping[str, str]] = {}
    """Why a problem without `default_passengers` takes no "passengers" or "demand" model."""
    evaluator_type: ClassVar[type[Evaluator]] = Evaluator
    """What scores genomes for solvers. A problem with shortcuts for them names a subclass."""

    def __init__(
        self, city: City, *, objectives: Sequence[str] | None = None, **parameters: Any
    ) -> None:
        if not isinstance(city, City):
            raise InputError(f'a problem needs a city, like to.load("mandl"), not {city!r:.60}')
        self.city = city
        self.own_parts = Parts()
        self._of_city: dict[str, Any] = {}
        self._objectives_given = (objectives,) if isinstance(objectives, str) else objectives
        self.objectives = tuple(self._objectives_given or self.default_objectives)
        stated = {key: value for key, value in parameters.items() if value is not None}
        offered = {**city.defaults.get(self.name, {}), **stated}
        self.parameters: Parameters = self.parameter_type.checked(offered)  # type: ignore[assignment]
        self.parameters = self.parameters.checked({**offered, **self.derive(self.parameters)})
        self.objectives = self._known(self.objectives)
        for name in sorted(set(self.maximised) - {*self.metrics, *built_in(self).maximised}):
            log.warning(
                "warning: %s maximises an %s", self.name, unknown("metric", name, self.metrics)
            )
        self.check()
        self._is_made = True

    # What a subclass must write.

    @abstractmethod
    def decode(self, genome: Genome) -> RouteSet:
        """Return the routes that a genome stands for, always the same ones.

        Parameters
        ----------
        genome
            Any immutable, hashable value, such as a tuple of tuples of stops. A subclass never sees
            a user's variables in it. They are taken out before, and put on the routes after.

        Returns
        -------
        RouteSet
            The routes. Fixed routes that they leave out are added afterwards.
        """

    @abstractmethod
    def assess(self, routes: RouteSet) -> Design:
        """Return the metrics and violations of any routes, for the search and the report alike.

        With scenarios it is called for each, and ``self.city`` is then that scenario's.

        Parameters
        ----------
        routes
            The network. ``routes.variables`` holds the values of a user's variables.

        Returns
        -------
        Design
            Write ``Design(routes, {"metric": value}, {"constraint": excess})``. Its routes may be
            completed with what the given ones lack, such as headways.
        """

    @abstractmethod
    def default_operators(self) -> Operators[Genome]:
        """Return the functions that draw, cross, mutate and repair genomes.

        Returns
        -------
        Operators
            A sampling, and any of the others.
        """

    # What a subclass may write.

    @staticmethod
    def formulate(parameters: Any) -> Statement:
        """Return the problem's formal statement.

        Parameters
        ----------
        parameters
            The values of the parameters, some of which may be unset.

        Returns
        -------
        Statement
            Its sets, variables, objectives and constraints. `statement` adds any metric that it
            leaves out, and all that a user has set.
        """
        return Statement()

    def derive(self, given: Parameters) -> Mapping[str, Any]:
        """Work out from the city the parameters that the user has left open.

        Parameters
        ----------
        given
            The parameters, with None for those that are open.

        Returns
        -------
        dict
            Their values, by name.
        """
        return {}

    def check(self) -> None:
        """Refuse a request that no design can meet.

        It is called again for a problem with a new limit or fixed route, and for each scenario.

        Raises
        ------
        InputError
            If no design can exist, or the city lacks what the model needs.
        """

    def default_passengers(self) -> Passengers | None:
        """Return the model of how people travel, if users may swap it and let demand respond.

        `assess` then takes its figures from ``self.travel_models.journeys(routes)``, and passes
        these journeys on to the design.

        Returns
        -------
        callable or None
            A passenger model, or None to refuse `with_passengers` and `with_demand`.
        """
        return None

    def encode(self, routes: RouteSet) -> Genome:
        """Return the genome that is nearest to some routes, so that a search can start there.

        Parameters
        ----------
        routes
            The network to start from.

        Returns
        -------
        object
            A genome, which is then repaired.

        Raises
        ------
        InputError
            If the problem takes no warm start, which is the default.
        """
        raise InputError(f"the problem {self.name} cannot start from given routes")

    def key(self, genome: Genome) -> Hashable:
        """Say which genomes are the same design, so that it is scored only once.

        Parameters
        ----------
        genome
            A genome.

        Returns
        -------
        object
            A hashable value that is equal for genomes of one design.
        """
        return genome

    def starting_genomes(self) -> Sequence[Genome]:
        """Return genomes that every search starts from, before any are drawn at random."""
        return ()

    def assess_fully(self, routes: RouteSet) -> Design:
        """Assess routes for the report, where the model has a form too slow for the search.

        Parameters
        ----------
        routes
            The network.

        Returns
        -------
        Design
            By default, what `assess` gives.
        """
        return self.assess(routes)

    def finish(self, genome: Genome) -> Design:
        """Take a last step with a design that the search has kept.

        Change the routes of ``super().finish(genome)``, and return their `score`. They keep the
        values of any variables.

        Parameters
        ----------
        genome
            The design's genome.

        Returns
        -------
        Design
            The design to report.
        """
        return self._evaluator.finish(genome)

    def proven_bounds(self, seconds: float = 0.1) -> dict[str, float]:
        """Prove how good any design can be.

        Parameters
        ----------
        seconds
            The time to spend. More gives closer bounds.

        Returns
        -------
        dict
            For each objective that can be bounded, a value that no feasible design beats. Only
            `Routing` has any.
        """
        return {}

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        """Return parameters that suit some routes, for scoring them when the user sets none."""
        return {}

    # What a user calls, beside the `with_` methods.

    def score(
        self, routes: Iterable[Any] | Design, variables: Mapping[str, Any] | None = None
    ) -> Design:
        """Score any routes, without a search.

        Parameters
        ----------
        routes
            A `RouteSet` or a design, or a list of routes. Each is a `Route`, a list of stop ids or
            a text like "1-2-3".
        variables
            Values by name, in place of those that the routes have. A variable of each route or stop
            takes a list in their order, or one value for all. One of each stop also takes a mapping
            by id. A variable without a value has its first choice, and a note says so.

        Returns
        -------
        Design
            The routes with all their metrics, and any constraints that they break.

        Raises
        ------
        InputError
            If a route cannot run in the city, or a variable is unknown or cannot take its value.
        """
        return self._evaluator.score_given(routes, variables or {})

    def baseline(self) -> Design | None:
        """Score the lines that run today.

        Returns
        -------
        Design or None
            Today's network, or None if the city has no lines.
        """
        return self.score(self.city.existing) if self.city.existing else None

    @cached_property
    def statement(self) -> Statement:
        """The formal statement, with all that a user has set, to print or show in a notebook."""
        return statement_of(self)

    @cached_property
    def operators(self) -> Operators[Genome]:
        """The operators that solvers use, with a user's own and with those on variables."""
        operators = replace(self.default_operators(), **self.own_parts.operators)
        return self._evaluator.with_values(operators)

    def backend(self, subproblem: str, name: str) -> Callable[..., Any]:
        """Return the function that solves an exact subproblem.

        Parameters
        ----------
        subproblem
            Its name, such as "frequencies".
        name
            The back end to take unless the user has set one, such as "highs".

        Returns
        -------
        callable
            It takes the subproblem's task, and gives its answer.

        Raises
        ------
        InputError
            If the subproblem or the back end is unknown.
        """
        return backend_of(self.own_parts.backends, subproblem, name)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if not hasattr(cls.decode, "takes_values") and cls.decode is not Problem.decode:
            cls.decode = _taking_values(cls.decode)  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return f"<{self.name} on {self.city.name}: {', '.join(self.objectives)}; {self.parameters}>"


def _taking_values(decode: Callable[[Any, Any], RouteSet]) -> Any:
    """Let a subclass's `decode` take the genome of a problem with variables, as users hold it."""

    @wraps(decode)
    def wrapper(self: Problem[Any, Any], genome: Any) -> RouteSet:
        if isinstance(genome, GenomeWithValues):
            return self._evaluator.routes_of(genome)
        return decode(self, genome)

    vars(wrapper)["takes_values"] = True
    return wrapper
