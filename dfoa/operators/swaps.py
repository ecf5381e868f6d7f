"""Swap sequences: the velocities of a discrete particle swarm. A swap is a pair of positions."""

import numpy as np

from dfoa.arrays import Cities
from dfoa.jit import kernel


def aligned(guide: Cities, tour: Cities) -> Cities:
    """`guide` slid round, and perhaps reversed, to agree with `tour` in the most positions."""
    position = np.argsort(tour)
    options = []
    for way in (guide, guide[::-1]):
        votes = np.bincount((position[way] - np.arange(len(tour))) % len(tour))
        options.append((int(votes.max()), np.roll(way, int(votes.argmax()))))
    return max(options, key=lambda option: option[0])[1]


@kernel
def swaps_towards(tour: Cities, guide: Cities) -> Cities:
    """The (k, 2) swaps that turn `tour` into `guide`, from left to right."""
    current, position = tour.copy(), np.empty_like(tour)
    for index in range(len(tour)):
        position[tour[index]] = index
    swaps, count = np.empty((len(tour), 2), np.int32), 0
    for index in range(len(tour)):
        source = position[guide[index]]
        if source != index:
            swaps[count, 0], swaps[count, 1] = index, source
            current[source], position[current[index]] = current[index], source
            count += 1
    return swaps[:count]


@kernel
def apply_swaps(tour: Cities, swaps: Cities) -> None:
    for index in range(len(swaps)):
        a, b = swaps[index, 0], swaps[index, 1]
        tour[a], tour[b] = tour[b], tour[a]
