"""Removes strings of customers from routes that lie near each other.

This is the adjacent string removal of Christiaens and Vanden Berghe (2020). A string frees both
load and space, so that the routes can trade customers when these are inserted again.
"""

from dfoa.cvrp.kernels.linked_routes import NOWHERE, Indexes, LinkedRoutes, beside, remove
from dfoa.jit import helper
from dfoa.tsp.kernels.tours.randomness import RandomState, below

MOST_STRINGS = 5
LONGEST_STRING = 6


@helper
def remove_strings(
    linked: LinkedRoutes,
    seed: int,
    neighbours: Indexes,
    longest: int,
    random: RandomState,
    removed: Indexes,
    gaps: Indexes,
) -> tuple[int, int]:
    """Fill `removed` with customers, and `gaps` with the node before each string. Count both."""
    wanted, one_a_route = 1 + below(random, MOST_STRINGS), below(random, 5) < 3
    count = strings = ruined = 0
    for rank in range(-1, neighbours.shape[1]):
        customer = seed if rank < 0 else neighbours[seed, rank]
        route = linked.nodes[customer].route
        bit = 1 << (route & 63)  # two routes that share a bit only make for another choice
        if route == NOWHERE or (one_a_route and ruined & bit):
            continue
        ruined |= bit
        size = linked.routes[route].size
        length, kept = 1 + below(random, min(size, longest)), 0
        if length > 1 and below(random, 2):  # a split string, whose middle stays
            while length + kept < size and (kept == 0 or below(random, 3)):
                kept += 1
        for _ in range(below(random, length + kept)):
            customer = _next_customer(linked, customer, False)
        gaps[strings] = linked.nodes[customer].previous
        middle = 1 + below(random, length - 1)
        for position in range(length + kept):
            following = _next_customer(linked, customer, True)
            if not middle <= position < middle + kept:
                remove(linked, customer)
                removed[count] = customer
                count += 1
            customer = following
        strings += 1
        if strings == wanted:
            break
    return count, strings


@helper
def _next_customer(linked: LinkedRoutes, customer: int, forward: bool) -> int:
    """A string may run through the depot, and so take both ends of a route."""
    node = beside(linked, customer, forward)
    return node if node < linked.cities else beside(linked, node, forward)
