"""A synthetic town the size of Changzhi's centre, with 12 lines, schools and communities.

Li, Zhao, Li and Ouyang publish no data for Changzhi, so all of this is drawn from one seed. Only
the number of lines and the rule that turns schools into trips are theirs.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Flags, Floats
from transitopt.models.city import City
from transitopt.models.demand import distance_bands
from transitopt.models.kernels.paths import Paths, without_loops
from transitopt.models.links import Links
from transitopt.models.routes import Route, RouteSet
from transitopt.models.zones import Zones

SEED = 1
COLUMNS = 17
ROWS = 21
SPACING_KM = 0.5
MAIN_COLUMNS = (2, 5, 8, 11, 14)
MAIN_ROWS = (2, 6, 10, 14, 18)
MAIN_KMH = 27
SIDE_KMH = 21
COMMUNITIES = 240
PRIMARY_SCHOOLS = 36
MIDDLE_SCHOOLS = 18

# Each line's ends and turns, as column and row. Most cross the centre, as in a town that grew.
LINES = (
    ((8, 0), (8, 20)),
    ((0, 10), (16, 10)),
    ((2, 2), (8, 2), (8, 14), (14, 14), (14, 18)),
    ((2, 18), (5, 18), (5, 10), (11, 10), (11, 2), (14, 2)),
    ((0, 6), (8, 6), (8, 14), (16, 14)),
    ((0, 14), (8, 14), (8, 6), (16, 6)),
    ((5, 0), (5, 10), (11, 10), (11, 20)),
    ((0, 10), (8, 10), (8, 18), (14, 18)),
    ((2, 2), (2, 10), (14, 10), (14, 14), (16, 14)),
    ((8, 20), (8, 10), (14, 10), (14, 2)),
    ((2, 18), (2, 14), (11, 14), (11, 6), (16, 6)),
    ((8, 0), (8, 6), (5, 6), (5, 14), (0, 14)),
)


def city() -> City:
    rng = np.random.default_rng(SEED)
    column, row = np.divmod(np.arange(COLUMNS * ROWS), ROWS)
    xy = (SPACING_KM * (np.c_[column, row] + rng.uniform(-0.2, 0.2, (len(row), 2)))).round(3)
    zones = _zones(rng)
    ends = [_stop(*line[end]) for line in LINES for end in (0, -1)]
    town = City(
        "synthetic-town",
        tuple(str(stop + 1) for stop in range(len(xy))),
        _streets(xy, rng),
        zones.demand_at(xy),
        xy=xy,
        terminals=np.isin(np.arange(len(xy)), ends),
        zones=zones,
        notes=("The town, its lines and its demand are synthetic.",),
        default_problem="bottom-up",
    )
    return replace(town, existing=_lines(town))


def _stop(column: int, row: int) -> int:
    return column * ROWS + row


def _streets(xy: Floats, rng: Generator) -> Links:
    """A grid of main and side streets. Some side streets that run east to west are missing."""
    stop = np.arange(len(xy)).reshape(COLUMNS, ROWS)
    one = np.r_[stop[:, :-1].ravel(), stop[:-1].ravel()]
    other = np.r_[stop[:, 1:].ravel(), stop[1:].ravel()]
    northward = other == one + 1
    main = np.where(northward, np.isin(one // ROWS, MAIN_COLUMNS), np.isin(one % ROWS, MAIN_ROWS))
    built: Flags = main | northward | (rng.random(len(one)) < 0.75)
    tail = np.r_[one[built], other[built]]
    head = np.r_[other[built], one[built]]
    main = np.tile(main[built], 2)
    km = np.hypot(*(xy[tail] - xy[head]).T).round(3)
    minutes = (60 * km / np.where(main, MAIN_KMH, SIDE_KMH)).round(2)
    return Links(tail, head, minutes, km, {"main_street": main.astype(float)})


def _zones(rng: Generator) -> Zones:
    """Communities, then schools, which thin out from the centre. A quarter of pupils ride."""
    schools = PRIMARY_SCHOOLS + MIDDLE_SCHOOLS
    size = SPACING_KM * np.array([COLUMNS - 1, ROWS - 1])
    xy = (size * rng.beta(2, 2, (COMMUNITIES + schools, 2))).round(3)
    primary = rng.integers(400, 1600, PRIMARY_SCHOOLS)
    pupils = np.r_[primary, rng.integers(1000, 3500, MIDDLE_SCHOOLS)]
    trips = np.zeros((len(xy), len(xy)))
    homes = slice(COMMUNITIES)
    places = slice(COMMUNITIES, None)
    trips[homes, places] = distance_bands(xy[homes], xy[places], pupils / 4)
    ids = [f"community-{n + 1}" for n in range(COMMUNITIES)]
    ids += [f"school-{n + 1}" for n in range(schools)]
    attributes = {"pupils": np.r_[np.zeros(COMMUNITIES), pupils]}
    return Zones(tuple(ids), xy, trips, attributes)


def _lines(town: City) -> RouteSet:
    main_streets = Paths(town, np.where(town.links.attributes["main_street"] > 0, 1, np.inf))
    routes = []
    for number, corners in enumerate(LINES, 1):
        turns = [_stop(*corner) for corner in corners]
        legs = map(main_streets.between, turns, turns[1:])
        stops = without_loops(stop for leg in legs for stop in leg)
        routes.append(Route(tuple(town.stops[s] for s in stops), 10.0, name=f"line {number}"))
    return RouteSet(routes)
