"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014) on an explicit state."""

import math

import numpy as np
from numpy.typing import NDArray

from dfoa.jit import helper

RandomState = NDArray[np.uint64]


def random_state(generator: np.random.Generator) -> RandomState:
    return generator.integers(2**64, size=1, dtype=np.uint64)


@helper
def below(state: RandomState, bound: int) -> int:
    """A whole number from 0 to `bound` - 1, for a bound under 2**32."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(((bits >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))  # type: ignore[return-value]


@helper
def exponential(state: RandomState) -> float:
    """With the mean 1. Times a temperature, it is how much worse annealing lets a solution get."""
    return -math.log((1 + below(state, 2**30)) / 2**30)
