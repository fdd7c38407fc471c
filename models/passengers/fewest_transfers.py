"""Passengers who avoid transfers, and share themselves among routes by frequency."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from transitopt.models.city import City
from transitopt.models.kernels.runs import pack
from transitopt.models.multilevel.skims import journeys_at
from transitopt.models.passengers.door_to_door import door_to_door
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.settings import LARGE, setting


class FewestTransfers(Part):
    """The frequency-share assignment, after Baaj and Mahmassani (1991).

    A trip makes as few transfers as it can, however slow that is. With more than two it has no
    path. At each stop where it boards, it takes the first bus of the routes that are nearly the
    quickest, and waits half their combined headway. Those are the routes within 50% of the least
    minutes on the last ride, and within 10% where a transfer is still to come, waits apart. Riding
    on past the end of a loop counts as a transfer.

    In a city with zones, a trip walks to and from the stops that make it quickest, or all the way.

    Parameters
    ----------
    transfer_min
        The minutes that each transfer adds, on top of its wait.
    headway_min
        The minutes between departures on routes that state none.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    transfer_min: float = setting(5.0, ge=0, le=LARGE)
    headway_min: float = setting(10.0, gt=0, le=LARGE)

    def __call__(self, city: City, routes: Iterable[Any]) -> Journeys:
        """Return the journeys on `routes`.

        Parameters
        ----------
        city
            The stops and links, and perhaps zones.
        routes
            A `RouteSet`, or what makes one.

        Returns
        -------
        Journeys
            With expected `minutes` of riding, waiting and penalties, whole `transfers`, `waits`
            and `loads`, and `walks` if the city has zones.

        Raises
        ------
        InputError
            If a route has a stop or a link that the city lacks.
        """
        running = RouteSet(routes)
        per_hour = np.array([60 / (route.headway_min or self.headway_min) for route in running])
        runs = pack(city, running)
        return door_to_door(city, journeys_at(runs, len(city.stops), per_hour, self.transfer_min))
