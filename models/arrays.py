"""Names for the array types that pass between the models."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A contiguous, read-only array. One that is so already is shared, not copied."""
    shareable = isinstance(values, np.ndarray) and not values.flags.writeable
    array = np.array(values, dtype=dtype, order="C", copy=None if shareable else True)
    array.flags.writeable = False
    return array
