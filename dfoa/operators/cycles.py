"""Tours as cycles, which have no first city and no direction."""

import numpy as np

from dfoa.arrays import Cities


def is_same_cycle(tour: Cities, other: Cities) -> bool:
    aligned = np.roll(other, -int((other == tour[0]).argmax()))
    return np.array_equal(tour, aligned) or np.array_equal(tour[1:], aligned[:0:-1])
