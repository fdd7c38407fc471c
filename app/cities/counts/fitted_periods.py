"""The demand of a city's periods, fitted to the counts of their dates and hours.

The demand is first fitted to all the first date's periods together. If the counts tell the hours,
each period is then fitted to its own, with that fit as the prior. Nobody can have been counted
where no bus ran, so with counts of whole days a pair of zones has its trips only in the periods in
which both zones have service within 0.8 km.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transitopt.cities.account import Account
from transitopt.cities.counts.count_fitter import CountFitter
from transitopt.cities.counts.counting import Counting
from transitopt.cities.counts.fitted_demand import fit_to_counts
from transitopt.cities.counts.reading import Counts
from transitopt.cities.demand.periods import account_for_periods, with_period_demand
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.cities.timetable.periods import assumed_ratios
from transitopt.formats.gtfs.lines import through_running
from transitopt.formats.gtfs.week import Week
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import listed
from transitopt.models.periods import Period, by_date
from transitopt.models.service.weights import Weights


class PeriodFitter(NamedTuple):
    """Fits demand on the lines that run in some of a week's periods."""

    week: Week
    network: StopNetwork
    account: Account

    def fit(self, city: City, counts: Sequence[Counts | None], tabled: Sequence[str]) -> City:
        """Return a city whose periods reproduce the counts, as far as these tell them apart.

        `counts` has those of each date, or None. `tabled` names the periods whose demand was
        given in a table, and so keep their shares of counts without hours.
        """
        first = counts[0]
        assert first
        city = self._with_mean_hour(city, first, by_date(city.periods)[0])
        assert city.zones
        trips = {p.name: p.demand(city.zones.demand) for p in city.periods if p.name in tabled}
        not_assumed = set(tabled)
        uncounted = []
        for periods, given in zip(by_date(city.periods), counts, strict=True):
            if given is None:
                fitted = {}
            elif given.by_window:
                fitted = self._by_period(city, given, periods)
                not_assumed.update(fitted)
            elif given is first:
                # The mean hour is fitted to these already.
                continue
            else:
                fitted = self._by_day(city, given, periods, periods[0].name in tabled)
            trips.update(fitted)
            uncounted += [period.name for period in periods if period.name not in fitted]
        if uncounted:
            basis = "--demand or else " if tabled else ""
            self.account.warnings.append(
                f"{first.file} has no counts for {listed(uncounted, len(uncounted))}. Trips in "
                f"those hours are assumed to follow {basis}today's bus departures."
            )
        only_where_served = not (first.by_window or tabled)
        city = with_period_demand(city, self.network, trips, only_where_served)
        return account_for_periods(city, not_assumed, only_where_served, self.account)

    def _with_mean_hour(self, city: City, counts: Counts, first_date: Sequence[Period]) -> City:
        """Return a city whose zones are split, and fitted to all the first date's counts."""
        timetable = self.week.lines_in(first_date)
        network = self.network.with_lines_of(timetable)
        fitted = fit_to_counts(_running(city, network), counts, timetable, network, self.account)
        return replace(fitted, existing=city.existing, through=city.through)

    def _by_day(
        self, city: City, counts: Counts, periods: Sequence[Period], is_tabled: bool
    ) -> dict[str, Floats]:
        """Return the trips an hour in each of a date's periods, from counts of the whole date."""
        assert city.zones
        trips = self._fitted(city, counts, periods)
        if trips is None:
            return {}
        if not is_tabled:
            ratios = assumed_ratios(city, periods, only_where_served=True)
            shared = {period.name: trips * ratios[period.name] for period in periods}
            return {name: some for name, some in shared.items() if some.any()}
        prior = _mean_hour(city, periods)
        growth = trips / np.where(prior > 0, prior, np.inf)
        return {period.name: period.demand(city.zones.demand) * growth for period in periods}

    def _by_period(
        self, city: City, counts: Counts, periods: Sequence[Period]
    ) -> dict[str, Floats]:
        """Return the trips an hour in those of a date's periods that have counts of their own."""
        fitted = {}
        for period in periods:
            own = counts._replace(table=counts.by_window[period.window])
            if (trips := self._fitted(city, own, [period])) is not None:
                fitted[period.name] = trips
        return fitted

    def _fitted(self, city: City, counts: Counts, periods: Sequence[Period]) -> Floats | None:
        """Return the trips in the mean hour of some periods, or None if no count tells of them."""
        assert city.zones
        timetable = self.week.lines_in(periods)
        network = self.network.with_lines_of(timetable)
        if not (counts.table["count"].any() and network.lines):
            return None
        zones = replace(city.zones, demand=_mean_hour(city, periods))
        counting = Counting.of(counts, timetable, network)
        running = replace(_running(city, network), zones=zones)
        fitter = CountFitter(running, counting, timetable, Weights(**city.fit["weights"]))
        matched = (counting.counts.fault == "").to_numpy()
        if not (counting.counts["count"][matched].any() and fitter.prior(matched).any()):
            return None
        hours = f"{timetable.date:%a} {timetable.window}"
        share = counting.counts["count"][matched].sum() / counting.counts["count"].sum()
        self.account.tell(
            "Counts", f"{hours} is fitted to its own counts, of which {share:.1%} are on its lines."
        )
        return fitter.fitted(matched)


def _mean_hour(city: City, periods: Sequence[Period]) -> Floats:
    """Return the trips between a city's zones in the mean hour of some of its periods."""
    assert city.zones
    trips = [period.demand(city.zones.demand) for period in periods]
    return np.average(trips, axis=0, weights=[period.window.minutes for period in periods])


def _running(city: City, network: StopNetwork) -> City:
    """Return a city in which only the lines of a network run."""
    return replace(city, existing=network.routes, through=tuple(through_running(network.lines)))
