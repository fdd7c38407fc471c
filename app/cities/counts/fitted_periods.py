"""The demand of a city's periods, fitted to the counts of their dates and hours."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from transitopt.cities.account import Account
from transitopt.cities.counts.counting import Counting
from transitopt.cities.counts.fitted_demand import CountFitter, fit_to_counts
from transitopt.cities.counts.reading import Counts
from transitopt.cities.network import Network
from transitopt.cities.period_demand import account_for_periods, with_period_demand
from transitopt.cities.period_service import assumed_ratios, by_date
from transitopt.formats.gtfs.lines import through_running
from transitopt.formats.gtfs.week import Week
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import listed
from transitopt.models.periods import Period


class PeriodFitter(NamedTuple):
    """Fits demand on the lines that run in some of a week's periods."""

    week: Week
    network: Network
    account: Account

    def fit(self, city: City, counts: Sequence[Counts | None], tabled: Sequence[str]) -> City:
        """Return a city whose periods reproduce the counts, as far as these tell them apart.

        `counts` has those of each date, or None. `tabled` names the periods whose demand was
        given in a table, and so keep their shares of counts without hours.
        """
        first = counts[0]
        assert first
        dates = by_date(city.periods)
        city = self._with_mean_hour(city, first, dates[0])
        assert city.zones
        mean = city.zones.demand
        known = {p.name: p.demand(mean) for p in city.periods if p.name in tabled}
        shared: dict[str, Floats] = {}
        uncounted = []
        for periods, given in zip(by_date(city.periods), counts, strict=True):
            if given is first and not first.by_window:
                continue
            fitted = self._on_date(city, given, periods) if given else {}
            uncounted += [period.name for period in periods if period.name not in fitted]
            (known if given and given.by_window else shared).update(fitted)
        if uncounted:
            self.account.warnings.append(
                f"{first.file} has no counts for {listed(uncounted, 15)}. Trips in those hours "
                "are taken to follow --demand if it gives them, and else today's bus departures."
            )
        is_by_day = not first.by_window and dates[0][0].name not in tabled
        city = with_period_demand(city, self.network, known | shared, is_by_day)
        return account_for_periods(city, known.keys() - shared, is_by_day, self.account)

    def _with_mean_hour(self, city: City, counts: Counts, first_date: Sequence[Period]) -> City:
        """Return a city whose zones are split, and fitted to all the first date's counts."""
        timetable = self.week.lines_in(first_date)
        network = self.network.with_lines_of(timetable)
        fitted = fit_to_counts(_running(city, network), counts, timetable, network, self.account)
        return replace(fitted, existing=city.existing, through=city.through)

    def _on_date(self, city: City, counts: Counts, periods: Sequence[Period]) -> dict[str, Floats]:
        """Return the trips an hour of those of a date's periods that have counts, by name."""
        if not counts.by_window:
            trips = self._fitted(city, counts, periods)
            ratios = assumed_ratios(city, periods, only_where_served=True)
            return {} if trips is None else {p.name: trips * ratios[p.name] for p in periods}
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
        prior = sum(p.demand(city.zones.demand) * p.window.minutes for p in periods)
        zones = replace(city.zones, demand=prior / sum(p.window.minutes for p in periods))
        counting = Counting.of(counts, timetable, network)
        fitter = CountFitter(replace(_running(city, network), zones=zones), counting, timetable)
        matched = (counting.counts.fault == "").to_numpy()
        if not (counting.counts["count"][matched].any() and fitter.prior(matched).any()):
            return None
        hours = f"{timetable.date:%a} {timetable.window}"
        share = counting.counts["count"][matched].sum() / counting.counts["count"].sum()
        self.account.tell(
            "Counts", f"{hours} is fitted to its own counts, of which {share:.1%} are on its lines."
        )
        return fitter.fitted(matched)


def _running(city: City, network: Network) -> City:
    """Return a city in which only the lines of a network run."""
    return replace(city, existing=network.routes, through=tuple(through_running(network.lines)))
