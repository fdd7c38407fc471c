"""How a search counts a gain that is uneven over the day.

The mean over all trips would pay for the evening with the peak. Nor does it see that an even
headway gives a period's busiest hour fewer buses than it has today. So a design counts as the
geometric mean of two times: its perceived time, and today's less the gain by the clock of the hours
that gain least.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints

SOFTNESS = 0.015
"""An hour that gains this much less than another counts e times as much for each trip."""
LEAST_HOUR_SHARE = 0.25
"""However few its trips, what an hour lacks of this share of the others' gain counts in full."""


class HourlyGains(NamedTuple):
    """For each hour: a design's gain by the clock as a share, its period, and its share of trips."""

    gain: Floats
    period: Ints
    trip_shares: Floats

    def least(self, further: Floats | None = None) -> float:
        """Return a smooth minimum of the gains, if each period gained a `further` share."""
        gain = self.gain if further is None else self.gain + further[self.period]
        worst = gain.min()
        smooth = worst - SOFTNESS * np.log(self.trip_shares @ np.exp((worst - gain) / SOFTNESS))
        return float(smooth - max(min(LEAST_HOUR_SHARE * smooth, smooth) - worst, 0))
