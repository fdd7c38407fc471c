"""How people weigh walking, waiting and changing against riding, when riders are forecast."""

from typing import NamedTuple

from transitopt.models.city import City
from transitopt.models.service.market import Travellers, TravelMarket

PUBLISHED_RANGES = {
    "walk_weight": (1.5, 2.0),
    "wait_weight": (1.5, 2.5),
    "transfer_min": (2.0, 10.0),
}
"""As they are reported from the UK's Transport Analysis Guidance, unit M3.2."""


class Weights(NamedTuple):
    """The defaults are the middles of the published ranges.

    Attributes
    ----------
    walk_weight, wait_weight
        The minutes of riding that a minute of walking, and one of waiting, are worth.
    transfer_min
        The minutes that a transfer adds to its walk and wait.
    """

    walk_weight: float = 1.75
    wait_weight: float = 2.0
    transfer_min: float = 6.0

    @classmethod
    def of(cls, city: City, travellers: Travellers) -> "Weights":
        """Return those that a user has set, or else those of the fit to counts, or else the usual.

        The travellers' own defaults count as not set, since they weigh nothing.
        """
        fitted = city.fit.get("weights", {})
        given = travellers.model_dump(include=set(cls._fields), exclude_defaults=True)
        return cls(**fitted | given)

    def applied_to(self, market: TravelMarket) -> TravelMarket:
        """Return a market's trips for people with these weights.

        The minutes at which a trip is unserved grow with the weights, so that none is lost by them.
        """
        unserved_min = market.travellers.unserved_min * max(self.walk_weight, self.wait_weight, 1)
        return market.felt_with(**self._asdict(), unserved_min=unserved_min)

    def __str__(self) -> str:
        return (
            f"a minute of walking counts as {self.walk_weight:g} of riding, one of waiting as "
            f"{self.wait_weight:g}, and a transfer as {self.transfer_min:g} more"
        )


UNWEIGHTED = Weights(walk_weight=1.0, wait_weight=1.0, transfer_min=5.0)
"""Those by which a search counts time, and so those of a fit whose counts cannot tell others."""
