"""When lines that only have headways set out."""

from typing import Any

_GOLDEN = (5**0.5 - 1) / 2


def phase(run: Any) -> Any:
    """The first departure of each run, by its number, as a share of its headway.

    Lines that all set out together would run in bunches, which is unfair to a network of many.
    """
    return run * _GOLDEN % 1
