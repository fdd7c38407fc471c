"""Between longitude and latitude and a flat plane in km."""

from dataclasses import dataclass

import numpy as np

from transitopt.models.arrays import Floats

KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class Plane:
    """An equirectangular projection around a point, good to about 0.5% across a city."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Floats) -> "Plane":
        lon, lat = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
        return cls(float(lon), float(lat))

    def to_km(self, lonlat: Floats) -> Floats:
        return (lonlat - (self.lon, self.lat)) * self._scale

    def to_lonlat(self, xy: Floats) -> Floats:
        return xy / self._scale + (self.lon, self.lat)

    @property
    def _scale(self) -> Floats:
        return KM_PER_DEGREE * np.array([np.cos(np.radians(self.lat)), 1.0])
