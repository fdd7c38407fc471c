"""How a search counts a gain that is uneven over the day.

The mean over all trips would pay for the evening with the peak. Nor does it see that an even
headway gives a period's busiest hour fewer buses than it has today. So a design counts as a
geometric mean of two times: its perceived time, and today's less the gain by the clock of the busy
hours that gain least.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints

CLOCK_SHARE = 0.75
"""The weight of the second time. With a half, the evening still gains twice as much as the peak."""
SOFTNESS = 0.01
"""A busy hour that gains this much less than another counts e times as much for each trip."""
LEAST_HOUR_SHARE = 0.15
"""What any hour's gain lacks of this share of the busy hours' counts against a design in full."""
UNSERVED_WEIGHT = 5.0
"""The points of gain that a design loses for each percent more of unserved trips in any hour."""
UNSERVED_MARGIN = 0.0015
"""It gains as much for serving more in every hour, up to this share of the trips. The margin keeps
it from leaving more unserved under a slightly different demand."""


class HourlyGains(NamedTuple):
    """A design's gains by the clock. Each array has an entry for each hour."""

    gain: Floats
    """As a share of today's time."""
    more_unserved: Floats
    """Than today, as a share of the hour's trips."""
    period: Ints
    share: Floats
    """Of all trips."""
    weight: Floats
    """The busy hours of each period share its part of all trips. The others have none."""

    def least(self, further: Floats | None = None) -> float:
        """Return a smooth minimum of the busy hours' gains, if each period gained `further`."""
        gain = self.gain if further is None else self.gain + further[self.period]
        worst = gain.min()
        spread = self.weight @ np.exp(np.maximum((worst - gain) / SOFTNESS, -500))
        return float(worst - SOFTNESS * np.log(spread))

    def counted(self) -> float:
        """Return that minimum, less a price for the slowest hour and the worst served one."""
        least = self.least()
        lacking = max(min(LEAST_HOUR_SHARE * least, least) - float(self.gain.min()), 0)
        return least - lacking - self._unserved_price()

    def emphasis(self) -> Floats:
        """Return for each period what a minute saved there adds to `balanced`, over the mean's."""
        pull = self.weight * np.exp(np.maximum((self.gain.min() - self.gain) / SOFTNESS, -500))
        share = np.bincount(self.period, self.share)
        least = np.bincount(self.period, pull) / pull.sum() / np.maximum(share, 1e-9)
        return CLOCK_SHARE * least + 1 - CLOCK_SHARE

    def mean(self) -> float:
        """Return the gain over all trips, less a price for the worst served hour."""
        return float(self.share @ self.gain) - self._unserved_price()

    def balanced(self) -> float:
        """Return the gain that is `counted` and the mean, in the proportions of `balanced_min`."""
        return CLOCK_SHARE * self.counted() + (1 - CLOCK_SHARE) * self.mean()

    def _unserved_price(self) -> float:
        return UNSERVED_WEIGHT * max(float(self.more_unserved.max()), -UNSERVED_MARGIN)


def balanced_min(perceived_min: float, today_min: float, gain: float) -> float:
    """Return what a design counts as, from its perceived time and today's, and its least gain."""
    return perceived_min ** (1 - CLOCK_SHARE) * (today_min * max(1 - gain, 0)) ** CLOCK_SHARE
