"""A city's periods in its folder: a list in instance.json, and their patterns in periods.npz."""

import datetime as dt
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from transitopt.formats import agency_file
from transitopt.formats.gtfs.clock import Window
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.periods import Period
from transitopt.outputs.kinds import INSTANCE

NAME = "periods.npz"
_ZONE_IDS = "zone_ids"
_REBUILD = "undo the edit, or build the city again"


class PeriodEntry(BaseModel):
    """One of the `periods` of instance.json."""

    model_config = ConfigDict(extra="forbid")

    date: dt.date
    window: str
    demand_factor: float = Field(1.0, gt=0, allow_inf_nan=False)

    @classmethod
    def of(cls, period: Period) -> "PeriodEntry":
        date = dt.date.fromisoformat(period.date)
        return cls(date=date, window=str(period.window), demand_factor=period.demand_factor)


def has_patterns(city: City) -> bool:
    """Return whether some period's trips go to other places than those of the mean hour."""
    return any(period.demand_pattern is not None for period in city.periods)


def write_patterns(city: City, path: Path) -> None:
    """Write the periods' patterns of demand, with the ids of the zones that they are for."""
    arrays = {_ZONE_IDS: np.array(city.zones.ids if city.zones else (), str)}
    for period in city.periods:
        if period.demand_pattern is not None:
            arrays[_key(period)] = period.demand_pattern
    np.savez_compressed(path, **arrays)  # type: ignore[arg-type]


def read_periods(
    entries: Sequence[PeriodEntry], folder: Path, city: City, had_patterns: bool
) -> tuple[Period, ...]:
    """Return the periods of the city that was read from a folder.

    `had_patterns` says whether the folder was written with periods.npz. Raises InputError if the
    periods do not fit each other, the zones or the agency's trips.
    """
    periods = _in_order(entries)
    _check_trips(periods, city)
    if not (had_patterns or (folder / NAME).is_file()):
        return tuple(periods)
    patterns = _read_patterns(folder / NAME, city)
    periods = [replace(p, demand_pattern=patterns.pop(_key(p), None)) for p in periods]
    if patterns:
        raise InputError(
            f"{NAME} has demand for a period that {INSTANCE.record} lacks; {_REBUILD} with "
            "other --periods"
        )
    return tuple(periods)


def _key(period: Period) -> str:
    return f"{period.date}_{period.window}".replace(":", "")


def _in_order(entries: Sequence[PeriodEntry]) -> list[Period]:
    dates = list(dict.fromkeys(entry.date for entry in entries))
    periods: list[Period] = []
    for entry in entries:
        try:
            window = Window.of(entry.window)
        except InputError as error:
            raise InputError(f"{INSTANCE.record}: a period has the {error}") from None
        period = Period(str(entry.date), window, dates.index(entry.date), entry.demand_factor)
        if periods and period.on_axis.start < periods[-1].on_axis.end:
            raise InputError(
                f"{INSTANCE.record}: the period {period.name} starts before {periods[-1].name} "
                "ends; list the periods date by date, in order and without overlaps"
            )
        periods.append(period)
    return periods


def _check_trips(periods: Sequence[Period], city: City) -> None:
    agency = city.agency
    if agency is None:
        raise InputError(
            f"{INSTANCE.record} has periods, which need the trips in {agency_file.NAME}; restore "
            "that file, or build the city again"
        )
    starts = agency.call_minute[agency.trip_start[:-1]]
    is_inside = np.array([period.on_axis.holds(starts) for period in periods])
    are_all_served = is_inside.any(axis=1).all()
    is_outside = ~is_inside.any(axis=0)
    loses_trips = agency.as_built and (agency.as_built.trip_line[is_outside] >= 0).any()
    if loses_trips or not are_all_served:
        raise InputError(
            f"{INSTANCE.record}: the periods are not those for which {agency_file.NAME} holds "
            f"today's lines; {_REBUILD} with other --periods"
        )


def _read_patterns(path: Path, city: City) -> dict[str, np.ndarray]:
    try:
        with np.load(path) as stored:
            patterns = dict(stored)
        zone_ids = tuple(patterns.pop(_ZONE_IDS).tolist())
        is_sound = all(np.isfinite(p).all() and (p >= 0).all() for p in patterns.values())
    except (OSError, KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        is_sound = False
    if not is_sound:
        raise InputError(f"{path} is missing or damaged; build the city again")
    is_square = all(pattern.shape == (len(zone_ids),) * 2 for pattern in patterns.values())
    if not (city.zones and city.zones.ids == zone_ids and is_square):
        raise InputError(
            f"{NAME} is for other zones than those of zones.csv, or another order; {_REBUILD}"
        )
    return patterns
