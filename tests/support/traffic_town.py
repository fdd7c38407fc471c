"""Towns small enough to work by hand, with traffic columns on their links."""

import numpy as np

from transitopt import City
from transitopt.models.links import Links


def town(km, trips, **columns):
    """Stops are letters: `town({"AB": 2}, {"AB": 100}, lanes=1)`. Buses make 20 km/h.

    Streets run both ways, and the links as written come first. A column is one value for all
    streets, or one for each.
    """
    stops = sorted(set("".join(km)))
    one, other = ([stops.index(street[end]) for street in km] for end in (0, 1))
    lengths = np.tile(list(km.values()), 2)
    attributes = {name: np.tile(np.broadcast_to(v, len(km)), 2) for name, v in columns.items()}
    demand = np.zeros((len(stops), len(stops)))
    for (origin, destination), count in trips.items():
        demand[stops.index(origin), stops.index(destination)] = count
    links = Links(one + other, other + one, 3 * lengths, lengths, attributes)
    return City("town", tuple(stops), links, demand)
