"""How a search counts a gain that is uneven over the day.

The mean over all trips would pay for the evening with the peak. Nor does it see that an even
headway gives a period's busiest hour fewer buses than it has today. So a design counts as a
geometric mean of two times: its perceived time, and today's less the gain by the clock of the
periods and busy hours that gain least.
"""

from typing import NamedTuple, Self

import numpy as np

from transitopt.models.arrays import Floats, Ints

CLOCK_SHARE = 0.75
"""The weight of the second time. With a half, the evening still gains twice as much as the peak."""
SOFTNESS = 0.005
"""A time that gains this much less than another counts e times as much for each trip."""
LEAST_HOUR_SHARE = 0.15
"""What any hour's gain lacks of this share of the least one counts against a design in full."""
SLOWER_WEIGHT = 2.0
"""The further points that a design loses for each percent by which its worst hour is slower."""
MOST_SLOWER_PRICE = 0.01
"""The most that it loses so. Without a bound, a search of Cairns gains a quarter less."""
UNSERVED_WEIGHT = 5.0
"""The points of gain that a design loses for each percent more of unserved trips in any hour."""
UNSERVED_MARGIN = 0.0005
"""It gains as much for serving more in every hour, up to this share of the trips. The margin keeps
it from leaving more unserved under a slightly different demand."""
SERVED_BY_GAIN = 0.012
"""The share of trips that is expected to come within reach, for each share of time saved. At 0.03,
a search may double the evening's gain in pursuit of a few trips, at the cost of the peaks."""


class HourlyGains(NamedTuple):
    """A design's gains by the clock. Each array has an entry for each hour."""

    gain: Floats
    """As a share of today's time."""
    more_unserved: Floats
    """Than today, as a share of the hour's trips."""
    period: Ints
    share: Floats
    """Of all trips."""
    busy_share: Floats
    """The same, if the busy hours of each period had all its trips."""
    prices_slower: bool = False
    """Whether an hour that is slower than today has a further price."""

    def after(self, further: Floats) -> Self:
        """Return the gains to expect if each period saved a `further` share of its time."""
        saved = further[self.period]
        more_unserved = self.more_unserved - SERVED_BY_GAIN * saved
        return self._replace(gain=self.gain + saved, more_unserved=more_unserved)

    def counted(self) -> float:
        """Return a smooth minimum of the gains of the periods and of their busy hours.

        The slowest and the worst served of all hours have a price besides.
        """
        period_share = np.bincount(self.period, self.share)
        period_gain = np.bincount(self.period, self.gain) / np.bincount(self.period)
        gains = np.concatenate([period_gain, self.gain])
        shares = np.concatenate([period_share, self.busy_share]) / 2
        worst = gains.min()
        spread = shares @ np.exp(np.maximum((worst - gains) / SOFTNESS, -500))
        least = worst - SOFTNESS * np.log(spread)
        lacking = max(min(LEAST_HOUR_SHARE * least, least) - worst, 0)
        return float(least - lacking - self._slower_price() - self._unserved_price())

    def mean(self) -> float:
        """Return the gain over all trips, less a price for the worst served hour."""
        return float(self.share @ self.gain) - self._unserved_price()

    def balanced(self) -> float:
        """Return the gain that is `counted` and the mean, in the proportions of `balanced_min`."""
        return CLOCK_SHARE * self.counted() + (1 - CLOCK_SHARE) * self.mean()

    def emphasis(self) -> Floats:
        """Return for each period what a passenger's minute there is worth, where the mean is 1."""
        shares = np.bincount(self.period, self.share)
        steps = SOFTNESS * np.eye(len(shares))
        slopes = np.array([self.after(s).balanced() - self.after(-s).balanced() for s in steps])
        return slopes / slopes.sum() / np.maximum(shares, 1e-9)

    def _slower_price(self) -> float:
        if not self.prices_slower:
            return 0.0
        loss = max(-float(self.gain.min()), 0)
        return min(SLOWER_WEIGHT * loss, MOST_SLOWER_PRICE)

    def _unserved_price(self) -> float:
        return UNSERVED_WEIGHT * max(float(self.more_unserved.max()), -UNSERVED_MARGIN)


def balanced_min(perceived_min: float, today_min: float, gain: float) -> float:
    """Return what a design counts as, from its perceived time and today's, and its least gain."""
    return perceived_min ** (1 - CLOCK_SHARE) * (today_min * max(1 - gain, 0)) ** CLOCK_SHARE
