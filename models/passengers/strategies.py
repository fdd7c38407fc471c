"""Passengers who board the first bus of any line that is worth taking."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from transitopt.models.city import City
from transitopt.models.memo import Memo
from transitopt.models.passengers.door_to_door import CITIES_KEPT, walking_key
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import model_of
from transitopt.models.service.market import Travellers
from transitopt.models.service.model import Operation, ServiceModel
from transitopt.models.service.skims import journeys_of
from transitopt.models.settings import LARGE, setting


def _as_for_travellers(name: str) -> Any:
    """A field with the default and the limits that it has in the service model."""
    return copy.copy(Travellers.model_fields[name])


class OptimalStrategies(Part):
    """Optimal strategies (Spiess and Florian 1989), from door to door.

    At a stop, a passenger boards the first vehicle of the set of lines that makes the expected
    minutes least, and waits half their combined headway. Passengers stay aboard past the end of a
    loop, and where today's buses run through as another line. Nobody minds crowding.

    In a city with zones, people walk to, from and between stops, or all the way. Distances are
    straight lines, and a walk is 1.3 times as long. Without zones, nobody walks.

    Parameters
    ----------
    walk_weight, wait_weight
        The minutes of riding that a minute of walking, and one of waiting, is worth.
    transfer_min
        The minutes that each transfer adds, on top of its walk and wait.
    walk_kmh
        The speed of walking, in km/h.
    access_km
        The longest walk between a zone and a stop. A zone with none so near uses its nearest.
    transfer_km
        The longest walk between two stops.
    max_walk_km
        The longest trip that may be walked all the way.
    unserved_min
        The minutes of a trip that has no path, or that would take longer. So no journey's minutes
        are infinite. Such a trip has no transfer, wait or walk, and loads no route.
    headway_min
        The minutes between departures on routes that state none.

    Raises
    ------
    InputError
        If an option is unknown or out of range.
    """

    walk_weight: float = _as_for_travellers("walk_weight")
    wait_weight: float = _as_for_travellers("wait_weight")
    transfer_min: float = _as_for_travellers("transfer_min")
    walk_kmh: float = _as_for_travellers("walk_kmh")
    access_km: float = _as_for_travellers("access_km")
    transfer_km: float = _as_for_travellers("transfer_km")
    max_walk_km: float = _as_for_travellers("max_walk_km")
    unserved_min: float = _as_for_travellers("unserved_min")
    headway_min: float = setting(10.0, gt=0, le=LARGE)

    def __call__(self, city: City, routes: Iterable[Any]) -> Journeys:
        """Return the journeys on `routes`.

        Parameters
        ----------
        city
            The stops and links, and perhaps zones.
        routes
            A `RouteSet`, or what makes one. A route's `hop_minutes` replace the links' times.

        Returns
        -------
        Journeys
            With weighted `minutes`, mean `transfers`, `waits` and `walks` in plain minutes, and
            `loads`. They are computed in single precision.

        Raises
        ------
        InputError
            If a route has a stop or a link that the city lacks.
        """
        running = RouteSet(
            route if route.headway_min else replace(route, headway_min=self.headway_min)
            for route in RouteSet(routes)
        )
        return journeys_of(self._model(city), running)

    @cached_property
    def _cache_of_models(self) -> Memo[Any, ServiceModel]:
        return Memo(CITIES_KEPT)

    def _model(self, city: City) -> ServiceModel:
        def built(_: object) -> ServiceModel:
            travellers = self.options
            del travellers["headway_min"]
            # With `frequencies_only`, the model keeps each route's own running times.
            return model_of(city, Operation(frequencies_only=True, **travellers))

        # The options are in the key since `model_copy` hands the cache to a copy with others.
        return self._cache_of_models.get((walking_key(city), self._key()), built)
