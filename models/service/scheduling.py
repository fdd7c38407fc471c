"""The exact subproblems of a plan: headways, the minutes at which lines set out, and blocks."""

from typing import NamedTuple

from transitopt.models.arrays import Floats, Ints


class Meeting(NamedTuple):
    """Two runs whose departures should lie `wanted` seconds apart, as far as their headways allow.

    With headways whose greatest common divisor is `period`, the later of the two is late by
    `(offset[other] - offset[one] - wanted) mod period` at best.
    """

    one: int
    other: int
    wanted: int
    period: int
    weight: float
    """The cost of each second."""
    either_way: bool = False
    """Whether being early costs the same. If not, it is a connection missed."""


class Duties(NamedTuple):
    """Trips that buses are to drive one after another."""

    origin: Ints
    destination: Ints
    leaves: Floats
    free: Floats
    """When its bus may go on: after arriving, and its layover."""
    empty_min: Floats
    """The minutes of driving empty between each two places."""
