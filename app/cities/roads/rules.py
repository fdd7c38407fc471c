"""What OpenStreetMap's tags say about a road, for a bus."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from transitopt.cities.roads.clearances import BUS, SIDES, Tags, amount, fits_a_bus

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
_NEVER_ROADS = {
    *("proposed", "planned", "construction", "abandoned", "razed"),
    *("platform", "bus_stop", "steps", "elevator", "corridor", "rest_area", "services"),
}
"""Values of `highway` that no tag opens to buses."""
_NOT_THROUGH = {"parking_aisle", "driveway", "drive-through", "emergency_access", "alley"}
_OPEN = {"yes", "designated", "permissive", "official"}
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military"}
_VEHICLES = ("bus", "psv", "motor_vehicle", "vehicle", "access")
"""The keys that say whether a bus may pass, from the one that counts most."""
_CLOSED_ABOVE = re.compile(r"(\w+)\s*@\s*\(?\s*(\w+)\s*>=?\s*([\d.,]+\s*[a-z]*)\s*\)?")
"""A condition on the vehicle alone, such as "no @ (weight > 7.5)"."""
_NUMBER = re.compile(r"\d+(\.\d+)?")
KM_PER_MILE = 1.609344
_BARRIERS = {
    *("bollard", "block", "jersey_barrier", "chain", "planter", "debris", "log", "fence", "wall"),
    *("cycle_barrier", "motorcycle_barrier", "kissing_gate", "stile", "turnstile", "horse_stile"),
    *("full-height_turnstile", "guard_rail", "barrier_board", "wicket_gate", "tank_trap"),
}
"""Those that stop a bus unless their tags let it through. Gates and bus traps do not."""
_TRAPS = ("bus_trap", "sump_buster")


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
    directions = [side for side in SIDES if _may_drive(tags, side)]
    usable = [side for side in directions if fits_a_bus(tags, side) and not _too_large(tags, side)]
    if not usable:
        return None
    each_way = number_in(tags.get("lanes")) / len(directions) or kind.lanes
    lanes = dict.fromkeys(SIDES, 0.0)
    for side in usable:
        lanes[side] = max(1.0, number_in(tags.get(f"lanes:{side}")) or each_way)
    return Road(speed_kmh, kind.group, kind.reluctance, lanes["forward"], lanes["backward"])


def number_in(value: str | None) -> float:
    """The number with which a tag starts ("50 mph", "2;3"), or 0."""
    found = _NUMBER.match(value or "")
    return float(found[0]) if found else 0.0


def stops_a_bus(node: Tags) -> bool:
    """Whether a node of a road is a barrier, a locked gate, or too low or narrow."""
    if not any(fits_a_bus(node, side) for side in SIDES):
        return True
    if "barrier" not in node:
        return False
    access = _access(node, _VEHICLES[: 2 if node["barrier"] in _TRAPS else None])
    closed = node["barrier"] in _BARRIERS or node.get("locked") == "yes"
    return closed if access is None else not access


def turn_rule(relation: Tags) -> str | None:
    """The "no" or "only" of a turn restriction, if it binds buses at any time of the day."""
    kind, _, vehicle = relation.get("type", "").partition(":")
    if kind != "restriction" or vehicle not in ("", *_VEHICLES):
        return None
    if {"bus", "psv"} & _values(relation.get("except", "")):
        return None
    keys = [f"restriction:{vehicle}" for vehicle in _VEHICLES[:-1]] + ["restriction"]
    stated = (relation.get(key + when) for key in keys for when in ("", ":conditional"))
    rule = re.match(r"(no|only)_(?!\w+_on_red)", next(filter(None, stated), ""))
    return rule[1] if rule else None


def _class_of(tags: Tags) -> RoadClass | None:
    highway = tags.get("highway", "").removesuffix("_link")
    if not highway or highway in _NEVER_ROADS or tags.get("area") == "yes":
        return None
    kind = CLASSES.get(highway)
    if kind is None and _is_for_waiting(tags):
        return None
    if _access(tags, _VEHICLES[:2]):
        return kind if kind and kind.reluctance <= 1.1 else _BUS_STREET
    return None if tags.get("service") in _NOT_THROUGH else kind


def _is_for_waiting(tags: Tags) -> bool:
    """Whether it is a platform or station, on which `bus=yes` says what stops there."""
    return (
        tags.get("public_transport") in ("platform", "station", "stop_position", "stop_area")
        or tags.get("railway") in ("platform", "platform_edge")
        or tags.get("amenity") == "bus_station"
    )


def _too_large(tags: Tags, side: str) -> bool:
    """Whether a conditional access tag closes one direction to vehicles of a bus's size."""
    for key in (key for name in _VEHICLES for key in (f"{name}:{side}", name)):
        for condition in tags.get(f"{key}:conditional", "").split(";"):
            if match := _CLOSED_ABOVE.fullmatch(condition.strip()):
                access, quantity, most = match.groups()
                if access in _CLOSED and amount(most) < BUS.get(f"max{quantity}", 0):
                    return True
        if _access(tags, [key]):
            return False
    return False


def _may_drive(tags: Tags, side: str) -> bool:
    """`side` is forward or backward, in the direction in which the way is drawn."""
    vehicles = _VEHICLES[: 2 if tags["highway"].startswith("bus") else None]
    if _access(tags, [key for name in vehicles for key in (f"{name}:{side}", name)]) is False:
        return _has_bus_lane(tags, side) and _access(tags, _VEHICLES[:2]) is not False
    against = ("-1", "reverse") if side == "forward" else ("yes", "true", "1")
    if for_buses := tags.get("oneway:bus") or tags.get("oneway:psv"):
        return for_buses not in (*against, "reversible")
    circular = tags.get("junction") in ("roundabout", "circular")
    usual = "yes" if circular or tags["highway"] == "motorway" else "no"
    oneway = tags.get("oneway:motor_vehicle") or tags.get("oneway", usual)
    if oneway not in against:
        return oneway != "reversible"
    busways = [tags.get(f"busway{kerb}", "") for kerb in ("", ":left", ":right", ":both")]
    both_kerbs = busways[1] == busways[2] == "lane" or busways[3] == "lane"
    return both_kerbs or any(b.startswith("opposite") for b in busways) or _has_bus_lane(tags, side)


def _has_bus_lane(tags: Tags, side: str) -> bool:
    return any(
        number_in(tags.get(f"lanes:{vehicle}:{side}")) > 0
        or _OPEN & _values(tags.get(f"{vehicle}:lanes:{side}", ""))
        or tags.get(f"{vehicle}:{side}") in _OPEN
        for vehicle in _VEHICLES[:2]
    )


def _access(tags: Tags, keys: Sequence[str]) -> bool | None:
    """What the first of these keys that is there says: open, closed, or neither."""
    values = next((_values(tags[key]) for key in keys if key in tags), set())
    return True if values & _OPEN else False if values and values <= _CLOSED else None


def _values(text: str) -> set[str]:
    return {value.strip() for value in re.split(r"[;|,]", text)} - {""}
