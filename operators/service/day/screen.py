"""Whether a move saves time over all the periods, at little more than the cost of timing one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.service.screen import Screen
from transitopt.models.service.timed_transfers import Connected, connected
from transitopt.operators import draw
from transitopt.operators.service.day.balance import HourlyGains, balanced_min
from transitopt.operators.service.day.lines import DayNetwork, levels_in
from transitopt.operators.service.day.space import DaySpace, PeriodLines

SAMPLES = (32, 96)
"""Each period draws its own destinations, so together they need fewer than one window does."""
WAIT_EXPONENT = 0.4
USUAL_WAIT_MIN = 15
SHORTEST_WAIT_MIN = 5
"""In a rough screen, a wait is multiplied by its ratio to the usual one, to this power, down to the
shortest. The assignment takes lines on one street to be evenly spaced, though infrequent ones that
meet at a pulse run in bunches. This makes one frequent line better than two such. With an exponent
of 0.2, Madison's peaks gain about a point less by the clock."""


@dataclass(eq=False)
class InPeriod:
    """A network in one period, with what is known of it. Networks that are alike there share it."""

    key: frozenset[int]
    lines: PeriodLines
    lost: int
    """The protected stops and places that lose their service."""
    lacking: int
    """The lines that hubs lack for their pulses."""
    minutes: list[float] = field(default_factory=list)
    """Its mean on as many of the samples as it has been timed on."""
    network: Connected | None = None


@dataclass(eq=False)
class InPeriods:
    """A network in all periods, and how it differs from the one from which it was drawn."""

    periods: list[InPeriod]
    before: list[InPeriod]
    changed: list[int]
    """The first of these is timed first, and stands for the others."""


class DayScreen:
    """The mean minutes of networks on ever larger samples, as `Screen` gives them for a window."""

    def __init__(
        self, space: DaySpace, gains: HourlyGains | None, is_rough: bool, rng: Generator
    ) -> None:
        """With the `gains` of the first network that it views, it favours the least of them.

        A rough screen overlooks timed transfers, and counts long waits as longer.
        """
        self._space = space
        self._weights = space.model.trip_shares
        self._gains = gains
        self._is_rough = is_rough
        self._first: list[InPeriod] = []
        self._screens = [[Screen(p.market, rng, [size]) for size in SAMPLES] for p in space.periods]
        self.no_limits = np.full(len(SAMPLES), np.inf)

    def viewed(self, network: DayNetwork, like: InPeriods | None, rng: Generator) -> InPeriods:
        """Return a network period by period, with what is known of one that is much `like` it."""
        space = self._space
        periods = []
        changed = []
        for k, period in enumerate(space.periods):
            levels = levels_in(network, k)
            key = frozenset(map(id, levels))
            if like and like.periods[k].key == key:
                periods.append(like.periods[k])
                continue
            lines = space.lines_in(levels, k)
            lost = period.lost(lines.rides)
            lacking = space.lacking_at_hubs(levels, k)
            timed = _rough(lines) if self._is_rough else lines
            timed = timed._replace(rides=period.as_felt(timed.rides))
            periods.append(InPeriod(key, timed, lost, lacking))
            changed.append(k)
        if len(changed) > 1:
            changed.insert(0, changed.pop(draw(np.take(self._weights, changed), rng)))
        self._first = self._first or periods
        return InPeriods(periods, like.periods if like else periods, changed)

    def minutes(self, networks: Sequence[InPeriods], limits: Sequence[Floats]) -> Floats:
        """Return each one's minutes on each sample, infinite from the first beyond its limit."""
        totals = np.full((len(networks), len(SAMPLES)), np.inf)
        for row, (network, most) in enumerate(zip(networks, limits, strict=True)):
            if self._hoped(network) >= most[0]:
                continue
            for sample in range(len(SAMPLES)):
                if most[sample] <= 0:
                    break
                each = [self._timed(k, period, sample) for k, period in enumerate(network.periods)]
                if not (total := self._counted(each, sample)) < most[sample]:
                    break
                totals[row, sample] = total
        return totals

    def _hoped(self, network: InPeriods) -> float:
        """Its minutes on the first sample, if all its changed periods fared as the first does."""
        before = [self._timed(k, period, 0) for k, period in enumerate(network.before)]
        if network.changed:
            lead = network.changed[0]
            factor = self._timed(lead, network.periods[lead], 0) / (before[lead] or 1)
            before = [m * factor if k in network.changed else m for k, m in enumerate(before)]
        return self._counted(before, 0)

    def _counted(self, minutes: list[float], sample: int) -> float:
        """One figure for a network's minutes in the periods."""
        mean = float(self._weights @ minutes)
        if not self._gains:
            return mean
        first = [self._timed(k, period, sample) for k, period in enumerate(self._first)]
        return balanced_min(mean, 1.0, self._gains.after(1 - np.divide(minutes, first)).counted())

    def _timed(self, k: int, period: InPeriod, sample: int) -> float:
        if len(period.minutes) <= sample:
            market = self._space.periods[k].market
            period.network = period.network or connected(market, *period.lines)
            (minutes,) = self._screens[k][sample].minutes_of(period.network)
            period.minutes.append(minutes / market.total)
        return period.minutes[sample]


def _rough(lines: PeriodLines) -> PeriodLines:
    rate = lines.rides.rate
    factor = (np.minimum(rate, 1 / SHORTEST_WAIT_MIN) * USUAL_WAIT_MIN) ** WAIT_EXPONENT
    return PeriodLines(lines.rides._replace(rate=(rate * factor).astype(np.float32)), None)
