"""Each period's demand as a multiple of the city's mean hour: known, or else assumed."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.cities.timetable.periods import SERVED_KM, Ratio, assumed_ratios, bus_starts
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import counted, listed
from transitopt.models.periods import Period, by_date

DECIMALS = 6
"""Of the mean hour's trips, where they are worked out from those of the periods."""


def with_period_demand(
    city: City,
    network: StopNetwork,
    known: Mapping[str, Floats],
    only_where_served: bool = False,
    trips_per_hour: float | None = None,
) -> City:
    """Return a city whose periods have their demand, and whose zones have their mean hour.

    Parameters
    ----------
    known
        The trips an hour between the zones in some periods, by their names. Those of the others
        follow the buses' departures from stops.
    only_where_served
        Whether those others have trips only between zones that then have service.
    trips_per_hour
        The total to which a mean hour that follows from `known` trips is scaled.
    """
    assert city.zones
    first_date = by_date(city.periods)[0]
    ratios = assumed_ratios(city, first_date, only_where_served)
    mean = city.zones.demand
    if known:
        exact = mean
        if given := [period for period in first_date if period.name in known]:
            trips = np.sum([known[p.name] * p.window.minutes for p in given], axis=0)
            exact = trips / sum(ratios[p.name] * p.window.minutes for p in given)
        scale = trips_per_hour / exact.sum() if trips_per_hour else 1.0
        # A period's trips are a multiple of the mean hour's, so every pair with any needs a trace.
        has_trips = np.any([trips > 0 for trips in known.values()], axis=0)
        mean = np.maximum((scale * exact).round(DECIMALS), has_trips * 10.0**-DECIMALS)
        for period in city.periods:
            if period.name in known:
                usual = mean / scale if period.day else exact
                ratio = np.ones_like(mean) * ratios[period.name]
                ratios[period.name] = np.divide(known[period.name], usual, ratio, where=usual > 0)
    zones = replace(city.zones, demand=mean) if known else city.zones
    return replace(
        city,
        zones=zones,
        demand=zones.demand_at(network.sites.xy, network.for_demand),
        periods=tuple(_with_ratio(period, ratios[period.name], mean) for period in city.periods),
    )


def _with_ratio(period: Period, ratio: Ratio, mean_hour: Floats) -> Period:
    """Return a period with a ratio to the mean hour, as a factor and perhaps a pattern."""
    if not isinstance(ratio, np.ndarray):
        return replace(period, demand_factor=float(ratio), demand_pattern=None)
    factor = float((ratio * mean_hour).sum() / mean_hour.sum())
    pattern = (ratio / factor).astype(np.float32)
    is_alike = np.allclose(pattern[mean_hour > 0], 1)
    return replace(period, demand_factor=factor, demand_pattern=None if is_alike else pattern)


def account_for_periods(
    city: City, known: Collection[str], only_where_served: bool, account: Account
) -> City:
    """List the periods in the account, and return the city with a note on what is assumed.

    `known` names the periods whose demand comes from a table or from counts of their own hours.
    """
    assert city.agency and city.zones
    starts = bus_starts(city.agency)
    for period in city.periods:
        departures = counted(int(period.on_axis.holds(starts).sum()), "departure")
        trips = period.demand_factor * city.zones.demand.sum()
        account.tell("Periods", f"{period.name} has {departures} and {trips:,.0f} trips an hour.")
    inside = sum(int(period.on_axis.holds(starts).sum()) for period in city.periods)
    if outside := len(starts) - inside:
        text = f"Outside the periods, {counted(outside, 'departure')} will stay as today."
        account.tell("Periods", text)
    assumed = [period.name for period in city.periods if period.name not in known]
    if not assumed or len(city.periods) == 1:
        return city
    which = listed(assumed, 4) if known else "each period"
    note = f"The share of trips in {which} is assumed: it follows today's bus departures."
    account.tell("Periods", note, "Those are the departures an hour from all stops in the area.")
    if only_where_served:
        account.tell(
            "Periods",
            "Nobody can have been counted where no bus ran, so a zone is assumed to have trips "
            f"only in the periods with service within {SERVED_KM:g} km, or at its nearest stop.",
        )
    return replace(city, notes=(*city.notes, note))
