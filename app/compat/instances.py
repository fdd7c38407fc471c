"""Instances as they were when an earlier release made results on them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from transitopt import datasets
from transitopt.models.city import City


def as_stored(city: City, fingerprint: str | None) -> City:
    """Return a bundled city as it was for a result with this fingerprint, if it has changed."""
    names = (name for name in datasets.names() if name.startswith(f"{city.source}-"))
    earlier = next(
        (one for one in map(datasets.load, names) if one.fingerprint == fingerprint), None
    )
    return replace(earlier, source=city.source) if earlier else city


def was_on_merged_stops(parameters: Mapping[str, Any]) -> bool:
    """Return whether these are the parameters of a `service` that knew only merged stops."""
    return "layover_percent" in parameters and "max_vehicle_hours" not in parameters


def as_scored(city: City, parameters: Mapping[str, Any]) -> City:
    """Return a city on which a result with these parameters has the figures that it stores."""
    if city.agency and was_on_merged_stops(parameters):
        return replace(city, agency=replace(city.agency, drives=None))
    return city
