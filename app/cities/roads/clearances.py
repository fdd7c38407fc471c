"""Whether a city bus is within the limits of size and weight that OpenStreetMap gives."""

import re
from collections.abc import Iterator, Mapping

Tags = Mapping[str, str]

_SECTION = {"maxheight": 3.2, "maxwidth": 2.5}
BUS = {
    **_SECTION,
    "maxlength": 12.0,
    **dict.fromkeys(("maxweight", "maxactualweight", "maxgcweight"), 12.0),
    **dict.fromkeys(("maxweightrating", "maxgcweightrating"), 18.0),
    **dict.fromkeys(("maxunladenweight", "maxemptyweight"), 11.0),
    **dict.fromkeys(("maxaxleload", "maxbogieweight"), 8.0),
}
"""In metres and tonnes: a single-decker of twelve metres. Its rating is its permitted weight."""
SIDES = ("forward", "backward")
"""Along and against the direction in which a way is drawn."""
_FOR_BUSES = (":bus", ":psv")
_FOR_ALL = (":motor_vehicle", ":vehicle", ":legal", "")
LIMIT_KEYS = tuple(limit + scope for limit in BUS for scope in ("", ":physical", *_FOR_BUSES))
"""The keys by which a node without a barrier may stop a bus."""
_UNITS = {"": 1, "m": 1, "cm": 0.01, "ft": 0.3048, "'": 0.3048, "in": 0.0254, '"': 0.0254}
_UNITS |= {"t": 1, "kg": 0.001, "st": 0.90718, "lt": 1.01605, "lbs": 0.00045359, "lb": 0.00045359}
_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+|['\"]|)")
_THOUSANDS = re.compile(r",(?=\d{3}\s*(kg|lb))")
_LIFTED = re.compile(r"none\s*@[^@]*\b(bus|psv)\b")


def fits_a_bus(tags: Tags, side: str) -> bool:
    """Whether a bus that drives "forward" or "backward" is within all limits of a way or node.

    A limit for buses overrules one for all vehicles, and a limit for the direction overrules one
    for both. Limits for other vehicles, such as `maxweight:hgv`, do not bind a bus.
    """
    for limit in BUS.keys() & {key.partition(":")[0] for key in tags}:
        scopes = _FOR_BUSES if _is_exempt(tags, limit, side) else _FOR_BUSES + _FOR_ALL
        signed = _allowed(tags, [limit + scope for scope in scopes], side)
        physical = _allowed(tags, [f"{limit}:physical"], side)
        if min(signed, physical) < BUS[limit]:
            return False
    return True


def _is_exempt(tags: Tags, limit: str, side: str) -> bool:
    """A weight or length limit is often meant for lorries, and says that buses may pass."""
    conditions = (tags.get(f"{key}:conditional", "") for key in (limit, f"{limit}:{side}"))
    access = {tags.get(key) for key in ("bus", "psv", f"bus:{side}", f"psv:{side}")}
    is_invited = bool(access & {"yes", "designated"})
    return any(map(_LIFTED.search, conditions)) or (is_invited and limit not in _SECTION)


def _allowed(tags: Tags, keys: list[str], side: str) -> float:
    """The most that any lane allows. A lane left blank falls under the next, more general tag."""
    amounts = []
    for value in _stated(tags, keys, side):
        lanes = [lane.strip() for lane in value.split("|")]
        amounts += [amount(lane) for lane in lanes if lane]
        if all(lanes):
            return max(amounts)
    return float("inf")


def _stated(tags: Tags, keys: list[str], side: str) -> Iterator[str]:
    """The values of these keys that hold in one direction, from the most specific."""
    for key in keys:
        for suffix in (f":lanes:{side}", f":{side}", ":lanes", ""):
            if key + suffix in tags:
                yield tags[key + suffix]


def amount(text: str) -> float:
    """Of "3.5", "3,5 t" or 12'6"; infinite where no number is given, as in "default" and "none"."""
    first = _THOUSANDS.sub("", text.lower().split(";")[0])
    total = 0.0
    for position, (number, unit) in enumerate(_PART.findall(first)):
        implied = "in" if position else ""
        total += float(number.replace(",", ".")) * _UNITS.get(unit or implied, 1)
    return total or float("inf")
