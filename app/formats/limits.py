"""The largest inputs that are read. Each is checked before memory is spent on it."""

from transitopt.models.errors import InputError

MOST_STOPS = 15_000
"""Demand is a dense matrix, which takes 1.8 GB at this size."""
MOST_ZONES = 15_000
MOST_BYTES = 2_000_000_000
"""For one file, after unpacking."""


def require_at_most(count: int, most: int, what: str, where: str, remedy: str) -> None:
    if count > most:
        raise InputError(f"{where}: {count:,} {what} are more than the limit of {most:,}; {remedy}")
