"""report.html: a template, a style sheet, scripts and the result's data, all in one file."""

import inspect
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment

from transitopt import problems
from transitopt.models.city import City
from transitopt.models.service.fit_quality import CHECKS
from transitopt.reports.findings import Findings
from transitopt.reports.geometry import Chart
from transitopt.reports.page_data import page_data

_SCRIPTS = ("dom.js", "map.js", "front.js", "zones.js", "tables.js", "answers.js", "report.js")


def render(city: City, found: Findings, run: str) -> str:
    """The page. `run` says in a few words how the result was made."""
    chart = Chart(city)
    # Only a built-in problem is looked up: a stored result may not make us import a module.
    kind = problems.find(found.problem) if found.problem in problems.names() else None
    fields = kind.parameter_type.model_fields if kind else {}
    meanings = {name: field.description or "" for name, field in fields.items()}
    data = page_data(chart, found)
    pages = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return pages.from_string(_asset("report.html")).render(
        title=found.title,
        summary=(inspect.getdoc(kind) or "").partition("\n")[0] if kind else "",
        run=run,
        answers=data["zones"] and found.baseline and "gain_percent" in found.baseline.metrics,
        fit=city.fit,
        checks=CHECKS,
        notes=[*found.notes, *chart.notes],
        assumptions=list(_assumptions(city, found)),
        parameters=[(k, _text(v), meanings.get(k, "")) for k, v in found.parameters.items()],
        version=version("transitopt"),
        style=_asset("report.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
        data=data,
    )


def _assumptions(city: City, found: Findings) -> Iterator[str]:
    yield "Every figure is a model's estimate, not a count."
    if demand := found.parts.get("demand"):
        yield f"The trips that are made are modelled, by {demand}."
    else:
        yield "Demand is fixed: nobody starts or stops travelling because the lines change."
    if found.baseline:
        yield "The existing network is scored by the same model as the solutions."
    if {"date", "window"} <= city.timetable.keys():
        when = f"{city.timetable['date']}, {city.timetable['window']}"
        yield f"Existing lines are those of the timetable for {when}."
    stated = found.solutions[0].details.get("assumptions", ())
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
