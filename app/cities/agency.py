"""What a city keeps of the agency's feed and of the roads, so that a design can be planned."""

import numpy as np

from transitopt.cities.laying import LONGEST_GAP_KM, hops_of
from transitopt.cities.roads import Roads
from transitopt.cities.sites import Sites
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.modes import mode_of
from transitopt.models.agency import Agency
from transitopt.models.geo import along_km, simplified


def agency_of(timetable: Timetable, sites: Sites, roads: Roads | None) -> Agency:
    """Trips are cut where they leave the area, as the city's lines are."""
    inside = sites.of_feed >= 0
    number, trips = np.cumsum(inside) - 1, []
    for route, kind, stops, minutes in timetable.trips:
        calls, km = np.flatnonzero(inside[stops]), along_km(timetable.lonlat[stops])
        leaves = (np.diff(calls) > 1) & (np.diff(km[calls]) > LONGEST_GAP_KM) & (not mode_of(kind))
        for stretch in (s for s in np.split(calls, np.flatnonzero(leaves) + 1) if len(s) > 1):
            trips += [(route, kind, number[stops[stretch]], row) for row in minutes[:, stretch]]
    driven = hops_of([line for line in timetable.lines if line.mode is None])
    hops = {ends: hop for ends, hop in driven.items() if inside[list(ends)].all()}
    courses = [simplified(hop.course) for hop in hops.values()]
    return Agency(
        np.array(timetable.stops)[inside],
        np.array(timetable.stop_names)[inside],
        timetable.lonlat[inside],
        np.array(sites.ids)[sites.of_feed[inside]],
        np.array([trip[0] for trip in trips], str),
        np.array([trip[1] for trip in trips], int),
        np.cumsum([0, *(len(trip[2]) for trip in trips)]),
        np.concatenate([np.zeros(0, int), *(trip[2] for trip in trips)]),
        np.concatenate([np.zeros(0), *(trip[3] for trip in trips)]),
        number[np.array([*hops], int).reshape(-1, 2)],
        np.array([hop.minutes for hop in hops.values()]),
        np.cumsum([0, *map(len, courses)]),
        np.vstack([np.zeros((0, 2)), *courses]),
        roads.as_arrays() if roads else {},
    )
