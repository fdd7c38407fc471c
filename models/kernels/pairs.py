"""Square arrays with a value for every two places, as kernels may safely read them."""

import numpy as np
from numpy.typing import ArrayLike

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError


def square_trips(trips: ArrayLike, places: int) -> Floats:
    """Return a float64 copy of `trips`, which must have a row and a column for each place."""
    table = np.array(trips, np.float64, order="C")
    if table.shape != (places, places):
        raise InputError(
            f"trips must be {places} by {places}, like the journeys, not of shape {table.shape}"
        )
    return table
