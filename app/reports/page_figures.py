"""The figures by which the page compares a design with today's network."""

from collections.abc import Mapping
from typing import Any

from transitopt.problems.design import Design
from transitopt.problems.service.gain import SUMMARY

_FROM_THE_METRICS = {
    "buses": "fleet",
    "vehicle_hours": "vehicle_hours",
    "vehicle_km": "vehicle_km",
    "cost": "operating_cost",
    "jobs_45_min": "jobs_45_min",
}


def figures_of(design: Design, today: Design | None) -> Mapping[str, Any] | None:
    """Return a design's comparison with today, or None if its problem measures no gain.

    A result of an earlier release has no comparison. It gets as much of one as its gain and its
    metrics tell, with amounts for an hour, which the key `is_hourly` says.
    """
    if today is None:
        return None
    if "comparison" in design.details:
        return design.details["comparison"]
    if "gain_percent" not in design.metrics:
        return None
    gain = design.details.get("gain", {})
    figures = {"is_hourly": True, "gain_percent": design.metrics["gain_percent"]}
    figures |= {name: gain[key] for key, name in SUMMARY.items() if key in gain}
    for name, metric in _FROM_THE_METRICS.items():
        if metric in design.metrics and metric in today.metrics:
            figures[name] = design.metrics[metric]
            figures[f"{name}_today"] = today.metrics[metric]
    by_period = gain.get("by_period", {}).items()
    periods = [{"name": name, "gain_percent": percent} for name, percent in by_period]
    return {**figures, "periods": periods}
