"""A made-up town with every kind of line and awkward names, and a result for it, worked by hand.

A - B - C        Links take 2 minutes across and 3 down. A railway joins A and F.
|   |   |
D - E - F
"""

from dataclasses import replace

import numpy as np

import transitopt as to
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.zones import Zones

MARKUP = '</script><img src="x" onerror="document.title=1"><b>Quay</b>'
FORMULA = "=SUM(1,2)"
NAMES = (MARKUP, "Praça $x^$", FORMULA, 'Two\r\nlines, "quoted"', "", "招远")
NOTE = "The town & its <i>demand</i> are synthetic."
LONLAT = np.array(
    [(8.5 + 0.01 * east, 47.41 - 0.01 * south) for south in (0, 1) for east in (0, 1, 2)]
)
BEND = [8.505, 47.412]
"""The street between A and B passes here."""

RAIL = to.Route(("A", "F"), 15, name="S1", mode="rail", hop_minutes=((2.5,), (3.0,)), fixed=True)
TODAY = [
    to.Route(("A", "B", "C"), 20, name="1"),
    to.Route(("A", "D", "E", "F"), 30, name="@home"),
    RAIL,
]
AMPLE = [
    to.Route(("A", "B", "C"), 7.5, name="1"),
    to.Route(("B", "C", "F", "E", "B"), 12, name="Loop around the old town"),
    to.Route(("A", "D", "E"), 45.25, back=("E", "B", "A"), name="+2"),
    to.Route(("F", "E", "D"), 150, back=()),
    RAIL,
]
LEAN = [to.Route(("D", "A", "B", "C", "F"), 20, name="<u>U</u>"), RAIL]


def town():
    pairs = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    tail, head = np.array([*pairs, *(pair[::-1] for pair in pairs)]).T
    minutes = np.where(abs(tail - head) == 1, 2.0, 3.0)
    shapes = [LONLAT[[a, b]] for a, b in zip(tail, head, strict=True)]
    shapes[0] = np.array([LONLAT[0], BEND, LONLAT[1]])
    shapes[len(pairs)] = shapes[0][::-1]
    xy = Plane.around(LONLAT).to_km(LONLAT)
    trips = [[0, 50, 10, 0], [20, 0, 10, 0], [5, 5, 0, 0], [0, 0, 0, 0]]
    zones = Zones(("west", "=east", "south", "empty"), xy[[0, 2, 4, 5]], trips)
    return to.City(
        "river<side>",
        tuple("ABCDEF"),
        Links(tail, head, minutes, 0.375 * minutes, shapes=tuple(shapes)),
        zones.demand_at(xy),
        lonlat=LONLAT,
        stop_names=NAMES,
        zones=zones,
        existing=to.RouteSet(TODAY),
        notes=(NOTE,),
        timetable={"timezone": "Europe/Zurich", "date": "2025-03-18", "window": "07:00-09:00"},
    )


def result(city=None, **changes):
    """Two designs and today's network. The figures are made up, not computed."""
    city = city or town()
    made = to.Result(
        problem="service",
        parameters={"fleet": 6.0},
        solver="anneal",
        seed=1,
        evaluations=100,
        seconds=1.0,
        objectives=("average_travel_time", "fleet"),
        solutions=(_design(AMPLE, 15, 6, [14, 12, 26]), _design(LEAN, 22, 2, [23, 20, 20])),
        baseline=_design(TODAY, 20, 5, [20, 20, 20]),
        labels={"average_travel_time": "door-to-door time (min)", "fleet": "buses"},
        notes=city.notes,
        instance=to.Result.describe(city),
        city=city,
    )
    return replace(made, **changes)


def _design(routes, minutes, fleet, zone_minutes):
    details = {
        "zone_minutes": [*zone_minutes, None],
        "route_boardings": [111.0 * (line + 1) for line in range(len(routes))],
        "assumptions": ["People walk at <5 km/h."],
    }
    metrics = {"average_travel_time": float(minutes), "fleet": float(fleet)}
    return to.Design(to.RouteSet(routes), metrics, details=details)
