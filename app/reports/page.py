"""The page of a search, a plan or a comparison: template, style, scripts and data in one file."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment

from transitopt import problems
from transitopt.models.city import City
from transitopt.models.service.fit_quality import CHECKS, in_words
from transitopt.problems.service.supply import Supply
from transitopt.reports.findings import Findings
from transitopt.reports.geometry import Chart
from transitopt.reports.page_data import comparison_data, search_data

_SCRIPTS = (
    *("dom.js", "words.js", "network.js", "fates.js", "map.js", "drawing.js", "network_view.js"),
    *("line_cards.js", "lookup.js", "finder.js", "board.js", "comparison.js", "zones.js"),
    *("front.js", "metrics.js", "address.js", "page.js"),
)
"""In the order in which they run. Each may use what an earlier one defines."""


class Operations(NamedTuple):
    """What a plan adds to the page."""

    figures: Mapping[str, Any]
    """Those of plan.json."""
    sentences: Sequence[str]
    violations: Mapping[str, float]
    """The size of each limit that it breaks."""


def render_search(city: City, found: Findings, run: str, gaps: Sequence[str]) -> str:
    """Return report.html.

    `run` says in a few words how the result was made, and `gaps` what is proven of its objectives.
    """
    chart = Chart(city)
    # Only a built-in problem is looked up: a stored result may not make us import a module.
    kind = problems.find(found.problem) if found.problem in problems.names() else None
    fields = kind.parameter_type.model_fields if kind else {}
    meanings = {name: field.description or "" for name, field in fields.items()}
    data = search_data(chart, found)
    return _rendered(
        city,
        data,
        title=found.title,
        notes=[*found.notes, *chart.notes],
        assumptions=list(_assumptions_of_a_search(found)),
        summary=(inspect.getdoc(kind) or "").partition("\n")[0] if kind else "",
        run=run,
        gaps=gaps,
        parameters=[(k, _text(v), meanings.get(k, "")) for k, v in found.parameters.items()],
    )


def render_comparison(
    today: Supply,
    proposal: Supply,
    figures: Mapping[str, Any],
    title: str,
    notes: Sequence[str],
    operations: Operations | None = None,
) -> str:
    """Return compare.html, or with `operations` plan.html.

    Parameters
    ----------
    today, proposal
        The two networks, each with the model that knows its stops and trips.
    figures
        Their comparison, as compare.json holds it.
    title
        The page's heading.
    notes
        Sentences that every reader should see. They are on the first screen.
    operations
        For a plan, what it takes to run it.
    """
    city = today.model.city
    chart = Chart(city)
    violations = operations.violations if operations else {}
    return _rendered(
        city,
        comparison_data(chart, today, proposal, figures, violations),
        title=title,
        notes=[*notes, *chart.notes],
        assumptions=["Today's network and the proposal are judged by the same model."],
        operations=operations,
    )


def _rendered(city: City, data: Mapping[str, Any], assumptions: list[str], **parts: Any) -> str:
    figures = data["designs"][0]["figures"]
    general = ["Every figure is a model's estimate, not a count."]
    if {"date", "window"} <= city.timetable.keys():
        when = f"{city.timetable['date']}, {city.timetable['window']}"
        general.append(f"Existing lines are those of the timetable for {when}.")
    tabled = tuple(CHECKS.values())
    pages = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.from_string(_asset("page.html")).render(
        data=data,
        is_for_a_board=figures is not None,
        assumptions=[*general, *assumptions, *(figures or {}).get("assumptions", ())],
        fit=city.fit,
        checks=CHECKS,
        on_the_fit=[words for words in in_words(city.fit) if not words.startswith(tabled)],
        version=version("transitopt"),
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
        **parts,
    )


def _assumptions_of_a_search(found: Findings) -> Iterator[str]:
    details = found.solutions[0].details
    if demand := found.parts.get("demand"):
        yield f"The trips that are made are modelled, by {demand}."
    elif "comparison" in details:
        yield "Travel times are for the trips that are made today. Only riders respond to service."
    else:
        yield "Demand is fixed: nobody starts or stops travelling because the lines change."
    if found.baseline:
        yield "The existing network is scored by the same model as the solutions."
    stated = details.get("assumptions", ())
    if isinstance(stated, Mapping):
        yield from (f"{name}: {_text(value)}" for name, value in stated.items())
    else:
        yield from [stated] if isinstance(stated, str) else stated


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.7g}"
    return "not set" if value is None else str(value)


def _asset(name: str) -> str:
    return (files("transitopt.reports") / "assets" / name).read_text(encoding="utf-8")
