"""What OpenStreetMap's tags say about a road, for a bus."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

FAST, MAIN, LOCAL = range(3)
GROUPS = ("motorways and trunk roads", "main streets", "local streets")
"""The groups of road whose speeds are calibrated apart."""


class RoadClass(NamedTuple):
    speed_kmh: float
    """A bus's speed between stops, before calibration."""
    group: int
    lanes: float
    """In each direction, where the road has no tag."""
    reluctance: float
    """What a minute here weighs when a way is chosen: the preference for main streets."""


CLASSES = {
    "motorway": RoadClass(70, FAST, 2, 1.0),
    "trunk": RoadClass(50, FAST, 2, 1.0),
    "busway": RoadClass(35, MAIN, 1, 1.0),
    "bus_guideway": RoadClass(35, MAIN, 1, 1.0),
    "primary": RoadClass(35, MAIN, 2, 1.0),
    "secondary": RoadClass(30, MAIN, 1, 1.0),
    "tertiary": RoadClass(28, MAIN, 1, 1.1),
    "unclassified": RoadClass(25, LOCAL, 1, 1.3),
    "residential": RoadClass(22, LOCAL, 1, 1.4),
    "road": RoadClass(22, LOCAL, 1, 1.4),
    "service": RoadClass(15, LOCAL, 1, 1.6),
    "living_street": RoadClass(12, LOCAL, 1, 1.6),
}
_BUS_STREET = RoadClass(22, LOCAL, 1, 1.0)
_UNBUILT = {"proposed", "construction", "abandoned", "razed", "platform", "bus_stop"}
_NOT_THROUGH = {"parking_aisle", "driveway", "drive-through", "emergency_access", "alley"}
_OPEN = {"yes", "designated", "permissive", "official"}
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_CONTRAFLOW = ("busway", "busway:left", "busway:right")
_NUMBER = re.compile(r"\d+(\.\d+)?")
KM_PER_MILE = 1.609344


class Road(NamedTuple):
    speed_kmh: float
    group: int
    reluctance: float
    lanes_forward: float
    """0 where a bus may not drive in the direction in which the way is drawn."""
    lanes_backward: float


def road_for_buses(tags: Tags) -> Road | None:
    """How a bus may use a way, or None if it may not."""
    kind = _class_of(tags)
    if kind is None:
        return None
    limit = number_in(tags.get("maxspeed"))
    if "mph" in tags.get("maxspeed", ""):
        limit *= KM_PER_MILE
    speed_kmh = min(kind.speed_kmh, limit or kind.speed_kmh)
    forward, backward = _directions(tags)
    each_way = number_in(tags.get("lanes")) / (forward + backward) or kind.lanes
    lanes = (number_in(tags.get(f"lanes:{side}")) or each_way for side in ("forward", "backward"))
    ahead, behind = (max(1.0, count) for count in lanes)
    return Road(speed_kmh, kind.group, kind.reluctance, ahead * forward, behind * backward)


def number_in(value: str | None) -> float:
    """The number with which a tag starts ("50 mph", "2;3"), or 0."""
    found = _NUMBER.match(value or "")
    return float(found[0]) if found else 0.0


def _class_of(tags: Tags) -> RoadClass | None:
    highway = tags.get("highway", "").removesuffix("_link")
    if not highway or highway in _UNBUILT or tags.get("area") == "yes":
        return None
    kind = CLASSES.get(highway)
    for_buses = tags.get("bus") or tags.get("psv")
    if for_buses in _OPEN:
        return kind if kind and kind.reluctance <= 1.1 else _BUS_STREET
    if for_buses in _CLOSED:
        return None
    if highway.startswith("bus"):
        return kind
    for_all = tags.get("motor_vehicle") or tags.get("vehicle") or tags.get("access")
    return None if for_all in _CLOSED or tags.get("service") in _NOT_THROUGH else kind


def _directions(tags: Tags) -> tuple[bool, bool]:
    oneway = tags.get("oneway:bus") or tags.get("oneway:psv")
    if not oneway:
        if any(tags.get(key, "").startswith("opposite") for key in _CONTRAFLOW):
            return True, True
        circular = tags.get("junction") in ("roundabout", "circular")
        oneway = tags.get("oneway", "yes" if circular or tags["highway"] == "motorway" else "no")
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")
