"""Random numbers inside kernels: SplitMix64 (Steele et al. 2014), whose state is one integer."""

import math

import numpy as np

from transitopt.models.arrays import Ints
from transitopt.models.kernels.tick_lanes import part


@part
def _bits(dice: Ints) -> int:
    """32 random bits."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (dice[0] ^ (dice[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@part
def below(dice: Ints, bound: int) -> int:
    return _bits(dice) * bound >> 32


@part
def exponential(dice: Ints) -> float:
    return -math.log((_bits(dice) + 1) * 2.0**-32)
