"""Routes as each customer's two neighbours, the form in which solutions trade edges.

Row c has the stops before and after customer c, in either order if the problem is symmetric. The
depot may have any number of edges, so its row says nothing: it holds the depot twice.
"""

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.jit import helper, kernel

BEFORE, AFTER = 0, 1


@kernel
def links_of(tour: Cities, cities: int) -> Cities:
    """Of a stored tour, which begins with the depot."""
    links, depot = np.empty((cities, 2), np.int32), tour[0]
    for position in range(len(tour)):
        links[tour[position - 1], AFTER] = tour[position]
        links[tour[position], BEFORE] = tour[position - 1]
    links[depot, BEFORE] = links[depot, AFTER] = depot
    return links


@kernel
def tour_of(links: Cities, depot: int, symmetric: bool) -> Cities:
    """The routes, with the depot before each."""
    tour, is_placed = np.empty(2 * len(links), np.int32), np.zeros(len(links), np.bool_)
    filled = 0
    for first in range(len(links)):
        is_first = links[first, BEFORE] == depot or (symmetric and links[first, AFTER] == depot)
        if is_first and first != depot and not is_placed[first]:
            tour[filled] = depot
            filled += 1
            came_from, city = depot, first
            while city != depot:
                tour[filled], is_placed[city] = city, True
                filled += 1
                came_from, city = city, onward(links, came_from, city)
    return tour[:filled]


@helper
def onward(links: Cities, came_from: int, customer: int) -> int:
    return int(links[customer, BEFORE] + links[customer, AFTER] - came_from)


@helper
def lies_between(links: Cities, customer: int, one: int, other: int) -> bool:
    a, b = links[customer, BEFORE], links[customer, AFTER]
    return bool((a + b == one + other) & (min(a, b) == min(one, other)))


@kernel
def difference(links: Cities, others: Cities) -> int:
    """How many customers have other neighbours in one solution than in the other."""
    count = 0
    for city in range(len(links)):
        count += not lies_between(links, city, others[city, BEFORE], others[city, AFTER])
    return count
