"""A network as it is run: its lines, with the model that knows their stops and trips."""

from collections import defaultdict
from typing import NamedTuple

from transitopt.models.arrays import Flags, Floats
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.model import ServiceModel


class Supply(NamedTuple):
    """Today's lines and a design share one model. Another feed has one of its own.

    The cities of both have the same zones, trips and periods. A stop that is the same in both has
    the same id.
    """

    model: ServiceModel
    routes: RouteSet

    def periods(self) -> list["Supply"]:
        """Return what runs in each of the city's periods, or in its one window."""
        model = self.model
        if not isinstance(model, DayModel):
            return [self]
        return [Supply(m, model.in_period(self.routes, k)) for k, m in enumerate(model.periods)]

    def by_number(self, values: Floats | Flags) -> dict[str, float]:
        """Return a value of each route summed by the number that the public knows it by.

        A route without a name goes by its position from 1.
        """
        sums: dict[str, float] = defaultdict(float)
        for position, (route, value) in enumerate(zip(self.routes, values, strict=True), 1):
            sums[route.number or str(position)] += float(value)
        return dict(sums)
