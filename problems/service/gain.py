"""A design's gain on today's network, by the clock, and what it rests on."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.clock import MOST_ORIGINS, RiddenTimes, Riders
from transitopt.models.service.model import ServiceModel
from transitopt.models.service.timetable import LONGEST_MIN, connections
from transitopt.problems.service.reporting import NOTICEABLE_MIN

RANDOM_DEMANDS = 20
SPREAD = 0.5
"""The standard deviation of the logarithm by which a zone's trips may be wrong."""
SUMMARY = {
    "percent": "gain_percent",
    "minutes_before": "minutes_today",
    "minutes_after": "minutes",
    "trips_compared_share": "trips_compared_share",
    "unserved_share_before": "unserved_share_today",
    "unserved_share_after": "unserved_share",
    "trips_losing_service_share": "trips_losing_service_share",
}
"""What results and plans call each of the `ridden_figures` that they hold."""


class Clock:
    """Rides any lines and today's by the same rules. Without lines today, nothing is gained."""

    def __init__(self, model: ServiceModel, today: RouteSet) -> None:
        self.model = model
        self.today = today

    @cached_property
    def riders(self) -> Riders:
        model = self.model
        most = MOST_ORIGINS * (2 if isinstance(model, AgencyModel) else 1)
        return Riders(model.market, model.riding, most)

    def compared(self, routes: RouteSet) -> RiddenTimes:
        after = self._before if self.today and routes == self.today else self._minutes(routes)
        return RiddenTimes.of(self._before if self.today else after, after)

    def against(self, other: "Clock") -> RiddenTimes:
        """Return the comparison with the lines that run today in a city with the same trips."""
        return RiddenTimes.of(self._before, other._before)

    def rows_in(self, periods: Sequence[int]) -> slice:
        """Return where the riders of some periods in a row stand among all of them."""
        return slice(None)

    def metrics(self, compared: RiddenTimes) -> dict[str, float]:
        trips = self.riders.trips
        return {"clock_min": compared.means(trips)[1], "gain_percent": compared.gain_percent(trips)}

    def summary(self, compared: RiddenTimes) -> dict[str, float]:
        """Return the gain in percent, the minutes behind it, and the shares of trips left out."""
        figures = ridden_figures(compared, self.riders.trips)
        return {name: figures[source] for name, source in SUMMARY.items()}

    def case(self, compared: RiddenTimes, by_headways: float) -> dict[str, Any]:
        """`by_headways` is the gain of today's lines at their best headways."""
        summary = self.summary(compared)
        others = {name: compared.gain_percent(other) for name, other in self._other_demands()}
        drawn = [compared.gain_percent(other) for other in self._random_demands()]
        others |= {"least of random errors": min(drawn), "most of random errors": max(drawn)}
        return {
            **summary,
            "by_frequencies": by_headways,
            "by_lines": summary["percent"] - by_headways,
            "other_demands": others,
        }

    @cached_property
    def _before(self) -> Floats:
        return self._minutes(self.today)

    @property
    def _usual_minutes(self) -> Floats:
        """Today's, for each origin and destination, at one of the moments of leaving."""
        return self._before[:, :, WIDTH // 2]

    def _minutes(self, routes: RouteSet) -> Floats:
        return self.riders.minutes(connections(self.model.timetable(routes), self.model.riding))

    def _other_demands(self) -> Iterator[tuple[str, Floats]]:
        riders = self.riders
        zones = self.model.city.zones
        minutes = self._usual_minutes.clip(max=LONGEST_MIN)
        relative = minutes / (np.average(minutes, weights=riders.trips) or 1)
        yield "shorter trips", riders.trips * np.exp(-relative)
        yield "longer trips", riders.trips * relative
        leaving = riders.trips.sum(axis=1, keepdims=True)
        elsewhere = riders.origins[:, None] != np.arange(minutes.shape[1])
        yield "distance no object", leaving * riders.market.trip_ends[1] * elsewhere
        if zones and "population" in zones.attributes and riders.market.xy is not None:
            pull = np.nan_to_num(zones.attributes["population"]) * np.exp(-relative) * elsewhere
            if pull.any():
                yield "trips to homes", leaving * pull / pull.sum(axis=1, keepdims=True).clip(1e-9)

    def _random_demands(self) -> Iterator[Floats]:
        riders = self.riders
        rng = np.random.default_rng(0)
        for _ in range(RANDOM_DEMANDS):
            errors = np.exp(SPREAD * rng.standard_normal(len(riders.market.demand)))
            yield riders.trips * errors[riders.origins, None] * errors


def ridden_figures(compared: RiddenTimes, trips: Floats) -> dict[str, float]:
    """Return what some trips take by the clock, after and today. Shares are in percent."""
    before, after = compared.means(trips)
    unserved_before, unserved_after = compared.unserved_shares(trips)
    slower, quicker = compared.changed_shares(trips, NOTICEABLE_MIN)
    return {
        "gain_percent": compared.gain_percent(trips),
        "minutes": after,
        "minutes_today": before,
        "trips_compared_share": float(100 * np.vdot(trips, compared.share) / trips.sum()),
        "unserved_share": unserved_after,
        "unserved_share_today": unserved_before,
        "trips_losing_service_share": compared.lost_share(trips),
        "slower_share": slower,
        "quicker_share": quicker,
    }


def in_a_sentence(summary: Mapping[str, Any]) -> str:
    """Return the gain, and beside it the trips that lose their service."""
    percent = summary["percent"]
    return (
        f"Door to door, by the clock, the same trips take {summary['minutes_after']:.1f} minutes "
        f"against {summary['minutes_before']:.1f} today: a {'gain' if percent >= 0 else 'loss'} of "
        f"{abs(percent):.1f}%. Of all trips, {summary['trips_losing_service_share']:.1f}% lose "
        f"their service, and {summary['unserved_share_after']:.1f}% have none within two hours, "
        f"against {summary['unserved_share_before']:.1f}% today."
    )


def in_words(case: Mapping[str, Any]) -> Iterator[str]:
    others = [case["percent"], *case["other_demands"].values()]
    yield in_a_sentence(case)
    yield (
        f"Today's lines at new frequencies, with all the buses allowed, would gain "
        f"about {case['by_frequencies']:.1f}% by a quick estimate, and this design adds "
        f"{case['by_lines']:.1f} points. "
        f"Under other plausible demand the gain is {min(others):.1f}% to {max(others):.1f}%."
    )
