"""Who gains and who loses by a proposal: each group of residents, each zone and each stop."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.service import groups
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.clock import RiddenTimes
from transitopt.models.service.coverage import km_to_service, losers
from transitopt.problems.service import reporting
from transitopt.problems.service.day import combining
from transitopt.problems.service.gain import ridden_figures
from transitopt.problems.service.supply import Supply

if TYPE_CHECKING:
    from transitopt.problems.service.outcomes import Outcomes

OF_TIME = ("gain_percent", "minutes", "minutes_today", "slower_share", "trips_losing_service_share")


class Distances(NamedTuple):
    """The straight km from the homes of each zone to the nearest stop, on the first date."""

    any_service: Floats
    frequent_service: Floats

    @classmethod
    def to(cls, supply: Supply) -> "Distances":
        """Frequent service is that of the mean hour of the window, or of the date's periods."""
        city = supply.model.city
        market = supply.model.market
        assert city.zones
        first_date = [period for period in city.periods if period.day == 0]
        in_periods = supply.periods()[: len(first_date) or 1]
        lines = [model.lines(routes) for model, routes in in_periods]
        per_hour = np.average(
            [groups.departures_per_hour(market, some) for some in lines],
            axis=0,
            weights=[model.window.minutes for model, _ in in_periods],
        )
        served = np.unique(np.concatenate([some.runs.stop for some in lines]))
        homes = city.zones.homes_xy
        return cls(
            groups.km_to_nearest(homes, market.stops.xy[served]),
            groups.km_to_nearest(homes, market.stops.xy[groups.is_frequent(per_hour)]),
        )

    def of(self, people: Floats) -> dict[str, float]:
        """Return some people's mean metres, and the percent of them who live near."""
        lives = people > 0

        def mean(values: Floats | Flags) -> float:
            return float(np.average(values[lives], weights=people[lives]))

        return {
            "stop_m": 1000 * mean(self.any_service),
            "frequent_stop_m": 1000 * mean(self.frequent_service),
            "near_stop_share": 100 * mean(self.any_service <= groups.NEAR_KM),
            "near_frequent_share": 100 * mean(self.frequent_service <= groups.NEAR_KM),
        }


def by_group(
    outcomes: "Outcomes",
    proposal: Supply,
    ridden: RiddenTimes,
    jobs: tuple[Mapping[str, float], Mapping[str, float]],
) -> list[dict[str, Any]]:
    """Return the figures of everyone, and then of each group that has any members.

    A group makes the trips from each zone in proportion to its share of the zone's residents.
    `jobs` has the figures of access, after and today.
    """
    people = outcomes.people
    riders = outcomes.clock.riders
    distances = {}
    if outcomes.model.market.xy is not None:
        distances = {"": Distances.to(proposal), "_today": outcomes.judge.distances_today}
    rows = []
    for name, members in [(None, people.everyone), *people.groups.items()]:
        if not members.any():
            continue
        trips = riders.trips
        if name is not None:
            share = members / np.where(people.everyone > 0, people.everyone, np.inf)
            trips = trips * share[riders.origins, None]
        times = ridden_figures(ridden, trips) if trips.any() else dict.fromkeys(OF_TIME)
        is_counted = people.are_residents and members.sum() <= people.everyone.sum()
        row = {
            "name": groups.EVERYONE if name is None else name,
            "people": float(members.sum()) if is_counted else None,
            **{figure: times[figure] for figure in OF_TIME},
        }
        for suffix, access in zip(("", "_today"), jobs, strict=True):
            if access:
                row["jobs_45_min" + suffix] = access["jobs_45_min" + (f"_{name}" if name else "")]
        for suffix, km in distances.items():
            row |= {figure + suffix: value for figure, value in km.of(members).items()}
        rows.append(row)
    return rows


def zone_minutes(supply: Supply) -> list[float | None]:
    """Return the mean perceived minutes of the trips from each zone, or None where none start.

    They are the search's own, since the clock rides only a sample of zones in each hour and leaves
    out the trips that lose their service.
    """
    each = [reporting.zone_minutes(model.appraise(routes)) for model, routes in supply.periods()]
    if isinstance(supply.model, DayModel):
        return combining.zone_minutes(supply.model, each)
    return each[0]


def residents_who_lose(outcomes: "Outcomes", proposal: Supply) -> dict[str, float]:
    """Return the residents who lose their stop, and who walk further, each in its worst period."""
    if "population" not in outcomes.attributes:
        return {}
    residents = np.nan_to_num(outcomes.attributes["population"])
    sides = zip(outcomes.judge.km_today, km_by_period(proposal), strict=True)
    each = [losers(residents, before, after, outcomes.given.access_km) for before, after in sides]
    lost, further = np.max(each, axis=0)
    return {"residents_lost": lost, "residents_further": further}


def km_by_period(supply: Supply) -> list[Floats]:
    """Return for each period the straight line from each zone to the nearest stop with service."""
    return [km_to_service(model.market, model.lines(routes)) for model, routes in supply.periods()]


def lost_stops(today: Supply, proposal: Supply) -> list[str]:
    """Return the ids of the stops that have service in some period today, and in none after."""
    kept = set(_stops_in_service(proposal))
    return [stop for stop in _stops_in_service(today) if stop not in kept]


def _stops_in_service(supply: Supply) -> list[str]:
    calls = np.concatenate([model.runs(routes).stop for model, routes in supply.periods()])
    return [supply.model.market.stops.ids[stop] for stop in np.unique(calls)]
