"""Bundled instances as they were when an earlier release made results on them."""

from dataclasses import replace

from transitopt import datasets
from transitopt.models.city import City


def as_stored(city: City, fingerprint: str | None) -> City:
    """Return a bundled city as it was for a result with this fingerprint, if it has changed."""
    names = (name for name in datasets.names() if name.startswith(f"{city.source}-"))
    earlier = next(
        (one for one in map(datasets.load, names) if one.fingerprint == fingerprint), None
    )
    return replace(earlier, source=city.source) if earlier else city
