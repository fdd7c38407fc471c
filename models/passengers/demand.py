"""How many trips are made by bus, given the minutes that they take."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator
from scipy.spatial import KDTree
from scipy.special import expit

from transitopt.models.arrays import Floats, frozen
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Paths
from transitopt.models.passengers.part import Part
from transitopt.models.settings import LARGE, setting

LEAST_RATIO = 0.01
"""A journey counts as at least this share of today's minutes, or an instant one would draw
infinitely many trips."""


def _square_minutes(value: Any) -> Floats | None:
    """An option's minutes between all places, as an array that cannot change."""
    if value is None:
        return None
    if hasattr(value, "columns"):
        raise ValueError(
            "should be an array in the order of the stops or zones, since a table's labels cannot "
            "be read here: give table.loc[ids, ids].to_numpy()"
        )
    try:
        minutes = frozen(np.array(value, float), np.float64)
    except (TypeError, ValueError):
        raise ValueError("should be a square array of minutes") from None
    if minutes.ndim != 2 or minutes.shape[0] != minutes.shape[1]:
        raise ValueError(f"should be a square array of minutes, not of shape {minutes.shape}")
    for row, column in np.argwhere(~(minutes >= 0))[:1]:
        raise ValueError(
            f"has {minutes[row, column]:g} in row {row}, column {column}; "
            "give minutes of 0 or more, and inf where there is no path"
        )
    return minutes


_Minutes = Annotated[Any, BeforeValidator(_square_minutes)]


class FixedDemand(Part):
    """Every trip is made, whatever the service. One without a path stays, as an unserved trip."""

    def __call__(self, trips: ArrayLike, minutes: ArrayLike) -> Floats:
        """Return the trips that are made.

        Parameters
        ----------
        trips
            The trips between every two places.
        minutes
            The minutes of their journeys, which play no part.

        Returns
        -------
        numpy.ndarray
            The same `trips`.
        """
        return np.asarray(trips, float)


class ElasticDemand(Part):
    """Demand with a constant elasticity about today: ``trips * (minutes / today) ** elasticity``.

    Today's minutes give today's trips, and a journey without a path has none. Where today's
    journey has no path or takes no time, there is nothing to compare with, so any path carries
    the trips as they are given. A journey counts as at least a hundredth of today's minutes.

    Parameters
    ----------
    elasticity
        The percent by which trips change when their minutes rise by one percent, from -10 to 0.
        Balcombe et al. (2004, TRL Report 593) give -0.4 to -0.6 for the time in the bus.
    today
        The minutes between every two places today, by the same passenger model; infinite where
        there is no path. If it is left out, a problem takes those of the city's existing lines.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or `today` is not a square array of minutes.
    """

    elasticity: float = setting(-0.5, ge=-10, le=0)
    today: _Minutes = None

    def on(self, city: City, today: Callable[[], ArrayLike]) -> Self:
        """Return this model with today's minutes filled in, if they were left out.

        Parameters
        ----------
        city
            The city whose trips it will be given.
        today
            A function that gives the minutes on today's lines. It is called only if need be.

        Returns
        -------
        ElasticDemand
            A model that is ready to be called.

        Raises
        ------
        InputError
            If what `today` gives is not a square array of minutes.
        """
        if self.today is not None:
            return self
        return type(self)(**self.options | {"today": today()})

    def __call__(self, trips: ArrayLike, minutes: ArrayLike) -> Floats:
        """Return the trips that are made.

        Parameters
        ----------
        trips
            Today's trips by bus between every two places.
        minutes
            The minutes of their journeys; infinite where there is no path.

        Returns
        -------
        numpy.ndarray
            The trips at those minutes. All are finite.

        Raises
        ------
        InputError
            If `today` is not known, or the arrays differ in shape.
        """
        if self.today is None:
            raise InputError(
                "ElasticDemand needs today's minutes: give today=, an array such as "
                "QuickestPath()(city, city.existing).minutes"
            )
        trips, minutes = _like(self, "today", trips, minutes)
        has_path = np.isfinite(minutes)
        comparable = has_path & np.isfinite(self.today) & (self.today > 0)
        ratio = np.divide(minutes, self.today, out=np.ones_like(minutes), where=comparable)
        return np.where(has_path, trips * np.maximum(ratio, LEAST_RATIO) ** self.elasticity, 0.0)


class CarLogit(Part):
    """A binary logit of the bus against the car (McFadden 1974). The trips are those by both.

    The bus's share is ``1 / (1 + exp(scale_per_min * (minutes + bus_penalty_min - car_minutes)))``.
    It is 0 where the bus has no path, and otherwise 1 where the car has none. Roads are not
    congested. The defaults are not calibrated: fit the penalty to the bus's share today.

    Parameters
    ----------
    scale_per_min
        How sharply travellers respond. At 0.1, ten minutes more by bus divide its odds by 2.7.
    bus_penalty_min
        The minutes that stand for all else that counts against the bus, such as its fare.
        They are negative where more counts against the car, such as parking.
    car_minutes
        The minutes by car between every two places; infinite where there is no path. If it is left
        out, a problem takes the quickest times along the city's links, which are a bus's times.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or `car_minutes` is not a square array of minutes.
    """

    scale_per_min: float = setting(0.1, gt=0, le=LARGE)
    bus_penalty_min: float = setting(0.0, ge=-LARGE, le=LARGE)
    car_minutes: _Minutes = None

    def on(self, city: City, today: Callable[[], ArrayLike] | None = None) -> Self:
        """Return this model with the car's minutes filled in, if they were left out.

        Parameters
        ----------
        city
            The city along whose links cars drive, one-way links too. If it has zones, each is
            at its nearest stop that has a link.
        today
            Not used. It lets a problem prepare every demand model alike.

        Returns
        -------
        CarLogit
            A model that is ready to be called.
        """
        if self.car_minutes is not None:
            return self
        return type(self)(**self.options | {"car_minutes": _driving_minutes(city)})

    def __call__(self, trips: ArrayLike, minutes: ArrayLike) -> Floats:
        """Return the trips that are made by bus.

        Parameters
        ----------
        trips
            The trips by bus and car together, between every two places.
        minutes
            The minutes of their journeys by bus; infinite where there is no path.

        Returns
        -------
        numpy.ndarray
            The bus's part of `trips`.

        Raises
        ------
        InputError
            If `car_minutes` is not known, or the arrays differ in shape.
        """
        if self.car_minutes is None:
            raise InputError(
                "CarLogit needs the minutes by car: give car_minutes=, an array, or take them "
                "from a city's links with CarLogit().on(city)"
            )
        trips, minutes = _like(self, "car_minutes", trips, minutes)
        has_path = np.isfinite(minutes)
        saved_min = self.car_minutes - np.where(has_path, minutes, 0.0) - self.bus_penalty_min
        return np.where(has_path, trips * expit(self.scale_per_min * saved_min), 0.0)


def _like(part: Part, option: str, trips: ArrayLike, minutes: ArrayLike) -> tuple[Floats, Floats]:
    """The trips and minutes as arrays, which must have the shape of one of the part's options."""
    shape = getattr(part, option).shape
    for name, values in (("trips", trips), ("minutes", minutes)):
        if np.shape(values) != shape:
            raise InputError(
                f"{type(part).__name__}: {option} has shape {shape}, but the {name} have shape "
                f"{np.shape(values)}; give a row and a column for each place of the journeys, "
                "which are the stops or the zones"
            )
    return np.asarray(trips, float), np.asarray(minutes, float)


def _driving_minutes(city: City) -> Floats:
    minutes = Paths(city, two_way=False).matrix
    if city.zones is None or city.xy is None:
        return minutes
    # A railway station may be a stop without a road.
    on_roads = np.union1d(city.links.tail, city.links.head)
    if not len(on_roads):
        on_roads = np.arange(len(city.stops))
    nearest = on_roads[KDTree(city.xy[on_roads]).query(city.zones.xy)[1]]
    return minutes[np.ix_(nearest, nearest)]
