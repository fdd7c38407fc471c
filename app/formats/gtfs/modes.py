"""GTFS route types, and the modes that they stand for."""

from transitopt.models.agency import is_bus_type
from transitopt.models.routes import Route

_BUS = 3
_MODES = {0: "tram", 1: "metro", 2: "rail", 4: "ferry", 5: "tram", 7: "funicular", 12: "monorail"}
_EXTENDED_MODES = {1: "rail", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 10: "ferry"}
_ROUTE_TYPES = {
    **{"tram": 0, "light-rail": 0, "metro": 1, "subway": 1, "rail": 2, "ferry": 4},
    **{"funicular": 7, "trolleybus": 11, "monorail": 12, "other": 1700},
}
RAIL_REPLACEMENT = "rail replacement bus"
SPECIAL_BUSES = {
    **dict.fromkeys((707, 708, 709), "special needs bus"),
    **dict.fromkeys((206, 207, 710), "sightseeing bus"),
    **dict.fromkeys((203, 205, 711), "special or shuttle bus"),
    **dict.fromkeys((712, 713), "school bus"),
    714: RAIL_REPLACEMENT,
}
"""The extended route types of buses that serve one purpose, and so are no fleet to share out."""


def mode_of(route_type: int, has_usual_buses: bool = True) -> str | None:
    """None for a bus, a coach or a trolleybus that may be redesigned.

    Where no usual bus runs, as on a campus, special ones are the network, unless they replace rail.
    """
    special = SPECIAL_BUSES.get(route_type)
    if special and (has_usual_buses or special == RAIL_REPLACEMENT):
        return special
    if is_bus_type(route_type):
        return None
    return _MODES.get(route_type) or _EXTENDED_MODES.get(route_type // 100, "other")


def is_on_demand(route_type: int) -> bool:
    """A demand-responsive bus, or a taxi other than a shared one on a route."""
    return route_type == 715 or (route_type // 100 == 15 and route_type != 1501)


def usual_type(mode: str | None) -> int:
    return _ROUTE_TYPES.get(mode or "", _BUS)


def type_of(route: Route) -> int:
    return usual_type(route.mode) if route.route_type is None else route.route_type
