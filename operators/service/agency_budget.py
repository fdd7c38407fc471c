"""The buses and hours of a network on an agency's stops, and headways that fit them."""

import math
from collections.abc import Callable, Sequence, Sized

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.operators.service.agency_courses import Level, levels_of, stepped
from transitopt.operators.service.lines import TOLERANCE, Limits, Line, Lines, buses_of

NEARLY_ALL = 0.9
"""A network that uses this share of the budget may use it all. A leaner one stays about as lean."""
LEAN_GROWTH = 0.02
"""The share of the budget that one burst may add to such a leaner network."""
SHARPNESS = 40
"""Of a smooth maximum, in which the looser of the budget's two parts counts a little too."""
SLACK = 0.08
"""Beyond this share of the budget, leaving more unspent earns no credit."""
MANY_LINES = 40
"""On a network of more lines than this, one step of a headway is a small part of the budget."""
OVERDRAFT = 0.02
"""The share by which a burst on such a network may exceed the budget until its end."""
SAVED_WORTH = 0.75
OVERDRAWN_WORTH = 1.15
"""On such a network, a whole step of a headway gains less for its hours than a small one would,
and a step back loses more. A burst that ignored this would save hours, and spend them at a loss."""


def has_many_lines(network: Sized) -> bool:
    return len(network) > MANY_LINES


class WholeBudget:
    """The whole buses and the vehicle-hours that a network shares with the `kept` lines."""

    def __init__(self, model: AgencyModel, limits: Limits, kept: RouteSet) -> None:
        self._own = model.own
        self._most_hours = limits.whole_hours
        self._most_buses = limits.whole_fleet
        running = [model.running(route) for route in kept if not route.fixed]
        self._kept_own = [line.own.number for line in running if line.own]
        usage = model.usage(kept)
        self._kept_buses = usage.fleet - model.own.fleet(self._kept_own)
        self._kept_hours = usage.hours

    def hours_left(self, network: Sequence[Line]) -> float:
        """Return the vehicle-hours an hour that a network leaves unspent."""
        return self._most_hours - self._hours(levels_of(network))

    def fits(self, network: Sequence[Line]) -> bool:
        """Return whether a network is within both parts of the budget."""
        levels = levels_of(network)
        is_within_hours = self._hours(levels) <= self._most_hours + TOLERANCE
        return is_within_hours and self._buses_of(levels) <= self._most_buses + TOLERANCE

    def is_nearly_spent(self, network: Sequence[Line]) -> bool:
        return self._used(network) >= NEARLY_ALL

    def has_small_steps(self, network: Lines) -> bool:
        """Return whether one step of a headway is a small part of the budget."""
        return has_many_lines(network)

    def pricing(self, network: Lines, worth: float) -> Callable[[Lines], float]:
        """Return a factor on the minutes of the networks near one, which credits what is unspent.

        Headways come in steps, so one move seldom spends just what it saves. `worth` is the share
        of the minutes that a share of the budget saves. Beyond any overdraft it is infinite.
        """
        used = self._used(network)
        allowed = max(used, 1.0) if used >= NEARLY_ALL else used + LEAN_GROWTH
        slack = max(SLACK, 2 / max(self._fleet(network), 1))

        has_many = used >= NEARLY_ALL and self.has_small_steps(network)
        most = allowed + OVERDRAFT * has_many + TOLERANCE

        def price_of(moved: Lines) -> float:
            shares = self._shares(moved)
            if max(shares) > most:
                return math.inf
            spent = float(np.logaddexp(*np.multiply(shares, SHARPNESS))) / SHARPNESS
            unspent = min(1 - spent / allowed, slack)
            credit = worth * unspent * (1 - unspent / slack / 2)
            if has_many:
                credit *= SAVED_WORTH if unspent > 0 else OVERDRAWN_WORTH
            return 1 - credit

        return price_of

    def cut(self, lines: Lines, wishes: Lines, free: Sequence[int], least: Floats) -> Lines:
        """Return lines within the budget, as far as longer headways on the `free` ones can do it.

        Those come first that have most beyond their wish, and beyond their `least` buses.
        """
        network = list(lines)

        def surplus(k: int) -> tuple[bool, float]:
            fewer = stepped(network[k], -1).buses
            return fewer >= least[k], math.sqrt(fewer * network[k].buses) / wishes[k].buses

        order = {k: surplus(k) for k in free}
        while order and not self.fits(network):
            k = max(order, key=order.__getitem__)
            before = network[k]
            used = self._used(network)
            network[k] = stepped(before, -1)
            if network[k] == before or self._used(network) > used:
                network[k] = before
                del order[k]
            else:
                order[k] = surplus(k)
        return tuple(network)

    def spent(self, lines: Lines, wishes: Lines, free: Sequence[int], buses: float) -> Lines:
        """Return lines with shorter headways on the `free` ones, while the budget and `buses` last.

        Those come first that lack most of their wish.
        """
        network = list(lines)

        def lack(k: int) -> float:
            return wishes[k].buses / math.sqrt(stepped(network[k], 1).buses * network[k].buses)

        order = {k: lack(k) for k in free}
        hours_left = self.hours_left(network)
        buses_left = buses - buses_of(network)
        while order:
            k = max(order, key=order.__getitem__)
            before = network[k]
            network[k] = stepped(before, 1)
            old, new = levels_of([before, network[k]])
            is_affordable = new.hours - old.hours <= hours_left + TOLERANCE
            if 0 < new.share - old.share <= buses_left and is_affordable and self.fits(network):
                hours_left -= new.hours - old.hours
                buses_left -= new.share - old.share
                order[k] = lack(k)
            else:
                network[k] = before
                del order[k]
        return tuple(network)

    def _hours(self, levels: Sequence[Level]) -> float:
        return self._kept_hours + sum([level.hours for level in levels])

    def _fleet(self, network: Sequence[Line]) -> float:
        return self._buses_of(levels_of(network))

    def _buses_of(self, levels: Sequence[Level]) -> float:
        own = [level.own for level in levels if level.own is not None]
        dedicated = sum([level.whole_buses for level in levels])
        return self._kept_buses + dedicated + self._own.fleet(self._kept_own + own)

    def _shares(self, network: Sequence[Line]) -> tuple[float, float]:
        levels = levels_of(network)
        hours = self._hours(levels) / max(self._most_hours, TOLERANCE)
        return hours, self._buses_of(levels) / max(self._most_buses, TOLERANCE)

    def _used(self, network: Sequence[Line]) -> float:
        return max(self._shares(network))
