"""Names for the array types that pass between the models."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

CACHE_LINES = 128
"""Bytes in two lines, since processors fetch them in pairs."""


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.int64) -> NDArray[Any]:
    """Zeros on cache lines of their own.

    No vector load then straddles two lines, and threads that write to such arrays do not slow
    each other down.
    """
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * CACHE_LINES, np.uint8)
    skip = -memory.ctypes.data % CACHE_LINES
    return memory[skip : skip + size].view(dtype).reshape(shape)


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A contiguous, read-only array. One that is so already is shared, not copied."""
    shareable = isinstance(values, np.ndarray) and not values.flags.writeable
    array = np.array(values, dtype=dtype, order="C", copy=None if shareable else True)
    array.flags.writeable = False
    return array
