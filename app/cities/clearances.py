"""Whether a city bus is within the limits of size and weight that OpenStreetMap gives."""

import re
from collections.abc import Mapping

BUS = {"maxheight": 3.2, "maxwidth": 2.5, "maxlength": 12.0, "maxweight": 12.0, "maxaxleload": 8.0}
"""In metres and tonnes: a single-decker of twelve metres."""
_WEIGHTS = ("maxweight", "maxaxleload")
_UNITS = {"": 1, "m": 1, "cm": 0.01, "ft": 0.3048, "'": 0.3048, "in": 0.0254, '"': 0.0254}
_UNITS |= {"t": 1, "kg": 0.001, "st": 0.90718, "lt": 1.01605, "lbs": 0.00045359}
_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+|['\"]|)")


def fits_a_bus(tags: Mapping[str, str]) -> bool:
    for key in (key for key in BUS if any(tag.startswith(key) for tag in tags)):
        stated = tags.get(f"{key}:bus") or tags.get(f"{key}:psv")
        if not stated and not _exempt(tags, key):
            stated = tags.get(key)
        if any(0 < _amount(text) < BUS[key] for text in (stated, tags.get(f"{key}:physical"))):
            return False
    return True


def _exempt(tags: Mapping[str, str], key: str) -> bool:
    """A weight or length limit is often meant for lorries, and says that buses may pass."""
    lifted = re.search(r"none\s*@.*\b(bus|psv)\b", tags.get(f"{key}:conditional", ""))
    invited = "designated" in (tags.get("bus"), tags.get("psv")) or "yes" in (
        tags.get("bus"),
        tags.get("psv"),
    )
    return bool(lifted) or (invited and key in (*_WEIGHTS, "maxlength"))


def _amount(text: str | None) -> float:
    """Of "3.5", "3,5 t" or 12'6"; 0 where no number is given, as in "default" and "none"."""
    parts = _PART.findall((text or "").lower().split(";")[0])
    inches = [(n, unit or "in" * (k > 0)) for k, (n, unit) in enumerate(parts)]
    return sum(float(number.replace(",", ".")) * _UNITS.get(unit, 1) for number, unit in inches)
