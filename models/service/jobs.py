"""The jobs that people can reach, by expected minutes without weights or penalties."""

from functools import cached_property

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.groups import People
from transitopt.models.service.market import Band, TravelMarket, Trips
from transitopt.models.service.strategies import Timetabled, expected_costs

WITHIN_MIN = (30, 45, 60)
NEAR_MIN = 15
"""A search for access counts the journeys within so many minutes of the limit. With fewer, a
sample of destinations holds too few of them."""


class Jobs:
    """For a city whose zones have jobs. Means are over residents, or else over trips."""

    def __init__(self, market: TravelMarket, jobs: Floats, people: People) -> None:
        self.market = market
        self.jobs = np.nan_to_num(jobs)
        self.people = {"": people.everyone} | {f"_{n}": some for n, some in people.groups.items()}

    @property
    def labels(self) -> dict[str, str]:
        return {
            f"jobs_{minutes}_min{group}": f"jobs within {minutes} min{group and ', '}{group[1:]}"
            for group in self.people
            for minutes in WITHIN_MIN
        }

    def reachable(self, lines: Timetabled) -> dict[str, float]:
        trips = self._to_jobs
        lines = lines.felt(wait_factor=1 / self.market.travellers.wait_weight)
        minutes = trips.matrix(expected_costs(self.market.by_the_clock, trips, lines))
        served = minutes < np.float32(self.market.travellers.unserved_min)
        jobs = [(served & (minutes <= most + 1e-3)) @ self.jobs[trips.ends] for most in WITHIN_MIN]
        means = (
            people @ some / (people.sum() or 1) for people in self.people.values() for some in jobs
        )
        return dict(zip(self.labels, map(float, means), strict=True))

    def market_of(self, position: int) -> TravelMarket:
        """Return trips whose minutes fall as the metric at a position among `labels` rises."""
        group, limit = divmod(position, len(WITHIN_MIN))
        pairs = np.outer([*self.people.values()][group], self.jobs)
        np.fill_diagonal(pairs, 0)
        # Perceived minutes are quicker to assign, and those of a long journey hold a transfer.
        minutes = WITHIN_MIN[limit] + self.market.travellers.transfer_min
        return self.market.reweighted(pairs, Band(minutes - NEAR_MIN, minutes + NEAR_MIN))

    @cached_property
    def _to_jobs(self) -> Trips:
        return self.market.by_the_clock.trips_to(np.flatnonzero(self.jobs))
