"""Zones where no file gives them: from an extract's buildings and streets, or a feed's stops."""

import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.roads.osm import Extract
from transitopt.cities.roads.rules import LOCAL, MAIN
from transitopt.formats.zone_tables import ZoneTable
from transitopt.models.arrays import Floats
from transitopt.models.geo import unwrapped, wrapped

CELL_KM = 0.4
MOST_CELLS = 2500
RESIDENTS_PER_STREET_KM = 100
JOBS_PER_RESIDENT = 0.4
WELL_MAPPED = 0.25
"""The map is trusted if it holds this share of what the length of the streets suggests."""


def mapped_places(extract: Extract, account: Account) -> tuple[ZoneTable, str]:
    """Points with residents, jobs and schools, and the words for where they come from.

    Many maps have all the streets and hardly a building. What is missing is then spread along
    the streets: residents along local ones, jobs along main ones.
    """
    roads = extract.roads
    places = extract.places
    local_km, main_km = (
        np.bincount(roads.tail, roads.km / 2 * (roads.group == group), len(roads.lonlat))
        for group in (LOCAL, MAIN)
    )
    mapped = dict(zip(("population", "jobs", "schools"), places[:, 2:].T, strict=True))
    residents = RESIDENTS_PER_STREET_KM * (local_km if local_km.any() else main_km).sum()
    jobs = JOBS_PER_RESIDENT * max(residents, mapped["population"].sum())
    filled = dict.fromkeys(mapped, np.zeros(len(local_km)))
    for name, expected, km in (("population", residents, local_km), ("jobs", jobs, main_km)):
        if mapped[name].sum() < WELL_MAPPED * expected:
            km = km if km.any() else local_km + main_km
            filled[name] = (expected - mapped[name].sum()) * km / km.sum()
    account.tell(
        "Zones",
        f"The extract's {len(places):,} buildings, schools and workplaces suggest "
        f"{mapped['population'].sum():,.0f} residents and {mapped['jobs'].sum():,.0f} jobs.",
    )
    guessed = [name for name in filled if filled[name].any()]
    if guessed:
        account.warnings.append(
            f"{extract.name} has few buildings, so {' and '.join(guessed)} were guessed from the "
            "length of its streets. Give --zones or --demand for a better estimate."
        )
    attributes = {name: np.r_[mapped[name], filled[name]] for name in mapped}
    used = sum(attributes.values(), np.zeros(1)) > 0
    lonlat = np.vstack([places[:, :2], roads.lonlat])[used]
    table = ZoneTable((), lonlat, {name: values[used] for name, values in attributes.items()})
    return table, "OpenStreetMap's " + ("streets and places" if guessed else "buildings")


def in_cells(points: ZoneTable, xy: Floats) -> ZoneTable:
    """Points summed over a square grid, which widens until its cells are few enough."""
    cell_km = CELL_KM
    while True:
        column, row = ((xy - xy.min(axis=0)) // cell_km).astype(np.int64).T
        cell = np.unique(column * (row.max() + 1) + row, return_inverse=True)[1]
        if cell.max() < MOST_CELLS:
            break
        cell_km *= 1.2
    centres = np.column_stack([np.bincount(cell, values) for values in unwrapped(points.lonlat).T])
    sums = {n: np.bincount(cell, v).astype(float).round(2) for n, v in points.attributes.items()}
    ids = tuple(f"z{number + 1}" for number in range(len(centres)))
    return ZoneTable(ids, wrapped(centres / np.bincount(cell)[:, None]).round(6), sums)
