"""Numba's `njit`, for machines on which nothing may be cached too."""

from collections.abc import Callable
from typing import Any

import numba


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:  # Neither the install nor the home folder can be written.
            return numba.njit(**options | {"cache": False})(function)

    return compiled
