"""Random numbers inside kernels: SplitMix64 (Steele et al. 2014), whose state is one integer."""

import math

import numpy as np

from transitopt.models.arrays import Ints
from transitopt.models.kernels.tick_lanes import kernel_part


@kernel_part
def _bits(rng_state: Ints) -> int:
    """32 random bits."""
    rng_state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng_state[0] ^ (rng_state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@kernel_part
def random_below(rng_state: Ints, bound: int) -> int:
    return _bits(rng_state) * bound >> 32


@kernel_part
def random_exponential(rng_state: Ints) -> float:
    return -math.log((_bits(rng_state) + 1) * 2.0**-32)
