"""Random numbers inside numba kernels, from a state of one 64-bit word that Python seeds.

The generator is SplitMix64, with its constants but without its last xor-shift.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import inlined

RandomState = NDArray[np.uint64]


def new_random_state(rng: np.random.Generator) -> RandomState:
    """Return a state for the kernels, seeded from Python's generator."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inlined
def uniform(random: RandomState) -> float:
    """Draw a number in [0, 1)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (random[0] ^ (random[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(random: RandomState, count: int) -> int:
    """Draw one of 0 … count − 1."""
    return int(uniform(random) * count)


@inlined
def mostly_small(random: RandomState, most: int) -> int:
    """Draw one of 1 … most, log-uniformly: 1, 2 to 3, 4 to 7 and so on are equally likely."""
    return int((most + 1.0) ** uniform(random))


@inlined
def either_way(random: RandomState, most: int) -> int:
    """Draw a distance as ``mostly_small`` does, with a random sign."""
    return mostly_small(random, most) * (2 * below(random, 2) - 1)


@inlined
def exponential(random: RandomState) -> float:
    """Draw an exponential number of mean 1, which is never 0."""
    return -math.log(1.0 - uniform(random)) + 1e-300


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw, in Python, a number whose logarithm is uniform between those of the two ends."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))
