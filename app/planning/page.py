"""plan.html: the plan's figures, and each line on a map, stop by stop."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.geo import Plane, simplified

MARGIN_M = 300


class Course(NamedTuple):
    """One direction of a line, with the minutes from its first stop to each."""

    stops: Ints
    minutes: Floats
    lonlat: Floats


def render(
    city: City,
    lines: Sequence[Sequence[Course]],
    figures: Mapping[str, Any],
    gain: Mapping[str, Any],
    headlines: Sequence[str],
) -> str:
    assert city.agency
    agency, plane = city.agency, Plane.around(city.agency.stop_lonlat)

    def metres(lonlat: Floats) -> Floats:
        return np.rint(plane.to_km(lonlat) * (1000, -1000)).astype(int)

    def path(lonlat: Floats) -> str:
        return "M" + "L".join(f"{x} {y}" for x, y in metres(simplified(lonlat, 0.004)).tolist())

    def way(course: Course) -> dict[str, Any]:
        about = agency.stop_ids[course.stops], agency.stop_names[course.stops], course.minutes
        return {
            "path": path(course.lonlat),
            "calls": [*zip(*about, metres(agency.stop_lonlat[course.stops]), strict=True)],
        }

    def drawn(line: Sequence[Course]) -> dict[str, Any]:
        points = metres(np.vstack([course.lonlat for course in line]))
        corner, size = points.min(axis=0) - MARGIN_M, np.ptp(points, axis=0) + 2 * MARGIN_M
        return {
            "box": " ".join(map(str, (*corner, *size))),
            "dot": size.max() / 250,
            "ways": [*map(way, line)],
        }

    assets = files("transitopt.reports") / "assets"
    template = Environment(autoescape=True, trim_blocks=True).from_string(
        (assets / "plan.html").read_text("utf-8")
    )
    return template.render(
        name=city.name,
        plan=figures,
        gain=gain,
        headlines=headlines,
        lines=[about | drawn(line) for about, line in zip(figures["lines"], lines, strict=True)],
        streets="".join(path(shape) for shape in city.links.shapes or () if len(shape)),
        style=(assets / "report.css").read_text("utf-8"),
    )
