"""Problems too small to kick or cross."""

from itertools import permutations

import numpy as np

from dfoa.arrays import Cities
from dfoa.operators.graph import NONE
from dfoa.operators.reduction import Reduction
from dfoa.problem import Problem

LEAST_NODES = 8


def best_of_all_tours(problem: Problem, reduction: Reduction) -> Cities:
    partners = [(node, other) for node, other in enumerate(reduction.partner) if other != NONE]
    tours = []
    for rest in permutations(range(1, reduction.size)):
        order = [0, *rest]
        if order[1:2] <= order[-1:] and all(_are_adjacent(order, *pair) for pair in partners):
            tours.append(reduction.cities(np.array(order, np.int32)))
    return min(tours, key=problem.length)


def _are_adjacent(order: list[int], a: int, b: int) -> bool:
    return abs(order.index(a) - order.index(b)) in (1, len(order) - 1)
