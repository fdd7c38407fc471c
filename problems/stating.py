"""A problem's formal statement: that of its formulation, with all that a user has set."""

import inspect
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from transitopt.models.errors import counted, listed
from transitopt.models.passengers.part import Part
from transitopt.models.variables import Variable
from transitopt.operators import name_of
from transitopt.problems.assumptions import built_in, own_methods
from transitopt.problems.limits import Limit
from transitopt.problems.statement import Statement, Term
from transitopt.problems.travel import RIDERS

if TYPE_CHECKING:
    from transitopt.problems.problem import Problem

ADDED = "added"
"""The source of a term that a user has set."""
_RIDERS = Term("The trips that are made.", r"\sum_{i,j} f_{ij}(d, t)", ADDED)


def statement_of(problem: "Problem[Any, Any]") -> Statement:
    """Return the statement of a problem as it is posed."""
    stated = completed(problem.formulate(problem.parameters), problem)
    parts = problem.own_parts
    figures = {**stated.objectives, **stated.metrics}
    if parts.demand:
        figures[RIDERS] = _RIDERS
    for name, measure in parts.metrics.items():
        figures[name] = Term(_about(measure, f"Computed by {_called(measure)}."), source=ADDED)
    objectives = {name: _with_sense(figures[name], name, problem) for name in problem.objectives}
    return replace(
        stated,
        variables={**stated.variables, **dict(_variables(parts.variables, stated))},
        encoding=stated.encoding + _encoding_of_values(parts.variables),
        model={**stated.model, **dict(_models(problem))},
        objectives=objectives,
        metrics={name: term for name, term in figures.items() if name not in objectives},
        constraints=_joined(dict(stated.constraints), _constraints(problem)),
    )


def completed(stated: Statement, problem: Any) -> Statement:
    """Return a formulation's statement with what a problem, or its class, has beside it."""
    known = {**stated.objectives, **stated.metrics}
    figures = {
        name: known.get(name, Term(f"{label[:1].upper()}{label[1:]}."))
        for name, label in problem.metrics.items()
    }
    chosen = problem.default_objectives
    return replace(
        stated,
        title=stated.title or problem.name,
        variables=stated.variables or {"routes": Term("The routes that a genome stands for.")},
        encoding=stated.encoding or "The method decode turns a genome into routes.",
        objectives={name: figures[name] for name in chosen if name in figures},
        metrics={name: term for name, term in figures.items() if name not in chosen},
    )


def _with_sense(term: Term, name: str, problem: "Problem[Any, Any]") -> Term:
    sense = "More is better." if name in problem.maximised else "Less is better."
    return term if sense in term.meaning else replace(term, meaning=f"{term.meaning} {sense}")


def _variables(variables: tuple[Variable, ...], stated: Statement) -> Iterator[tuple[str, Term]]:
    for number, variable in enumerate(variables, 1):
        whose = f"For each {variable.per}" if variable.per else "For the network"
        index = {"route": ",r", "stop": ",i", None: ""}[variable.per]
        meaning = f"{whose}, one of {listed(map(repr, variable.choices))}."
        formula = rf"z_{{{number}{index}}} \in Z_{{{number}}}"
        name = f"{variable.name} (added)" if variable.name in stated.variables else variable.name
        yield name, Term(meaning, formula, ADDED)


def _encoding_of_values(variables: tuple[Variable, ...]) -> str:
    if not variables:
        return ""
    said = f" Beside that it holds the values of {listed(v.name for v in variables)}."
    if any(variable.per == "route" for variable in variables):
        said += " A route's values stay with it through crossover, mutation and repair."
    return said


def _models(problem: "Problem[Any, Any]") -> Iterator[tuple[str, Term]]:
    parts = problem.own_parts
    if model := parts.passengers:
        meaning = f"The journeys' minutes t are those of {_called(model)}. {_about(model)}"
        yield "passengers", Term(meaning.strip(), source=ADDED)
    if respond := parts.demand:
        meaning = f"Means and loads are over the trips that {_called(respond)} gives. "
        yield "demand", Term((meaning + _about(respond)).strip(), r"f_{ij}(d, t)", ADDED)
    if scenarios := parts.scenarios:
        how = scenarios.combine_name
        meaning = (
            f"One network serves {counted(len(scenarios.cities), 'scenario')} s: "
            f"{listed(scenarios.cities)}. Each figure is the {how} of its values in them, and each "
            "constraint holds in all."
        )
        formulas = {"worst": r"\max_{s} F_{s}", "mean": r"\frac{1}{|S|} \sum_{s} F_{s}"}
        formula = formulas.get(how, "") if isinstance(scenarios.combine, str) else ""
        yield "scenarios", Term(meaning, formula, ADDED)
    if not inspect.isabstract(built_in(problem)):
        for method in sorted(own_methods(problem, ("decode", "assess", "assess_fully", "finish"))):
            meaning = f"{type(problem).__name__}.{method} may change what is stated here. "
            yield method, Term((meaning + _about(getattr(problem, method))).strip(), source=ADDED)


def _constraints(problem: "Problem[Any, Any]") -> Iterator[tuple[str, Term]]:
    parts = problem.own_parts
    if parts.fixed:
        names = listed(route.name or route for route in parts.fixed)
        yield "fixed_routes", Term(f"Every design has {names}.", "", ADDED, "encoding")
    for name, limit in parts.limits.items():
        yield name, Term(f"{limit}.", _bounds(limit), ADDED, "penalty")
    for name, excess in parts.constraints.items():
        meaning = f"{_called(excess)} gives zero or less. {_about(excess)}".strip()
        yield name, Term(meaning[0].upper() + meaning[1:], r"g(x) \leq 0", ADDED, "penalty")


def _joined(known: dict[str, Term], added: Iterator[tuple[str, Term]]) -> dict[str, Term]:
    """Constraints of one name are one violation, and so one term."""
    for name, term in added:
        if other := known.get(name):
            formula = r",\quad ".join(filter(None, (other.formula, term.formula)))
            source = ", ".join(dict.fromkeys(filter(None, (other.source, term.source))))
            term = Term(f"{other.meaning} Also: {term.meaning}", formula, source, "penalty")
        known[name] = term
    return known


def _bounds(limit: Limit) -> str:
    bounds = limit.bounds
    low = rf"{bounds['at_least']:.10g} \leq " if "at_least" in bounds else ""
    high = rf" \leq {bounds['at_most']:.10g}" if "at_most" in bounds else ""
    return f"{low}F(x){high}"


def _called(part: Any) -> str:
    """A built-in part with its options, or else a function's name."""
    if isinstance(part, Part):
        return repr(part)
    name = name_of(part)
    return "a function" if name == "<lambda>" else f"the function {name}"


def _about(part: Any, otherwise: str = "") -> str:
    """The first paragraph of a function's own docstring."""
    docstring = getattr(part, "func", part).__doc__ or ""
    return " ".join(inspect.cleandoc(docstring).split("\n\n")[0].split()) or otherwise
